"""Keeping one template for each unit: merging, splitting and pruning."""

import math

import numpy as np

from streamer.compiled.sorting import MOST_TEMPLATES, NEIGHBOURS, REVISABLE, TOGETHER
from streamer.core.modes.sort.discovery import adopt
from streamer.core.modes.sort.model import Model, Template
from streamer.core.modes.sort.parameters import Upkeep
from streamer.core.modes.sort.rhythm import clashes, is_train, short_share
from streamer.core.modes.sort.standing import is_distinct
from streamer.core.timebase import Samples

TINY = 1e-30  # keeps a flat template from dividing by zero


def merge_duplicates(model: Model) -> bool:
    """Two similar templates whose firings never clash are one unit."""
    templates, (distances, lags) = list(model.templates), model.differences
    misfits, energies = np.array([(t.misfit, t.energy) for t in templates]).reshape(-1, 2).T
    distances = np.maximum(0, distances - Upkeep.JIGGLE_ALLOWED * (misfits[:, None] + misfits))
    unlikeness = 2 * distances / (energies[:, None] + energies + TINY)
    pairs = [(a, b) for a, b in np.argwhere(unlikeness <= Upkeep.SIMILAR_SHAPE).tolist() if a < b]
    merged: set[int] = set()
    trains = {label: model.train_of(label) for label in set().union(*pairs)}
    for a, b in sorted(pairs, key=unlikeness.item):
        due = templates[a].due or templates[b].due
        if not due or merged & {a, b} or templates[a].parent or templates[b].parent:
            continue
        if len(trains[a]) < len(trains[b]):
            a, b = b, a
        if (
            _same_unit_evidence(trains[a], trains[b])
            > Upkeep.DOUBT * unlikeness[a, b] - Upkeep.TRUST
        ):
            _merge(model, templates[a], templates[b], lags[a, b])
            merged |= {a, b}
    return bool(merged)


def _same_unit_evidence(first: Samples, second: Samples) -> float:
    """The log-odds, from the firing times alone, of one unit against two."""
    if not len(second):
        return -math.inf
    seen, if_two = clashes(first, second)
    if_one = Upkeep.STRAY * len(second)
    if_two = max(if_two, 2 * if_one if seen else if_one)
    evidence = if_two - if_one - seen * math.log(if_two / if_one)
    if seen > if_two / 2:
        return -math.inf
    return evidence + Upkeep.HANDOVER * (_hands_over(first, second) or _hands_over(second, first))


def _hands_over(earlier: Samples, later: Samples) -> bool:
    """Whether one train goes on at the same rate just where the other stops."""
    if min(len(earlier), len(later)) < 8 or later[1] < earlier[-4] or later[0] < earlier[0]:
        return False
    before, after = np.median(np.diff(earlier[-8:])), np.median(np.diff(later[:8]))
    return bool(later[0] - earlier[-1] < 4 * before and 0.75 < after / before < 1.33)


def _merge(model: Model, kept: Template, gone: Template, lag: float) -> None:
    times, own = model.take_train(gone) - lag, model.train(kept)
    new = own.searchsorted(times - TOGETHER) == own.searchsorted(times + TOGETHER)
    model.add_firings_of(kept.label, times[new])  # both may have had a part of one potential
    model.remove(gone)
    gone.merged_into = kept
    model.refresh(kept)


def split_mixture(model: Model) -> bool:
    """A template that fires too often for one unit is cut along its main variation."""
    for template in (t for t in model.templates if t.due):
        train = model.train(template)[-80:]
        if len(train) < Upkeep.LEAST_TO_JUDGE or short_share(train) < Upkeep.MIXTURE:
            continue
        left = model.leftovers(train)[:, ::2]
        left -= np.median(left, axis=0)
        size = np.linalg.norm(left, axis=1, keepdims=True)
        left *= np.minimum(1, np.median(size) / (size + TINY))  # or overlaps set the direction
        side = left @ np.linalg.svd(left, full_matrices=False)[2][0]
        side = side > side.mean()
        if min(side.sum(), (~side).sum()) >= 8 and max(
            short_share(train[side]), short_share(train[~side])
        ) < 0.3 * short_share(train):
            adopt(model, train[side if side.mean() < 0.5 else ~side])
            model.refresh(template)
            return True
    return False


def prune(model: Model) -> bool:
    """Remove templates that show no train. A silent unit is kept for as long as there is room."""
    failed = [t for t in model.templates if t.due and _has_failed(model, t)]
    if len(model.templates) >= MOST_TEMPLATES and not failed:
        failed = [t for t in model.templates if not len(model.train(t))][:1]
    for template in failed:
        model.remove(template)
    return bool(failed)


def _has_failed(model: Model, template: Template) -> bool:
    train, age = model.train(template), model.end - template.born
    judged = len(train) >= Upkeep.LEAST_TO_JUDGE and age > Upkeep.TRIAL
    if not template.energy or (judged and short_share(train) > Upkeep.JUNK):
        return True
    if len(train) <= NEIGHBOURS:
        return not template.published or age < REVISABLE // 2
    if age <= Upkeep.TRIAL or template.published:
        return False
    return not is_train(train) and not is_distinct(model, template)
