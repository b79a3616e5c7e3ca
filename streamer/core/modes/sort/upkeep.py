"""Keeping one template for each unit: merging, splitting and pruning."""

import itertools
import math

import numpy as np

from streamer.core.modes.sort.discovery import LEAST_MEMBERS, adopt
from streamer.core.modes.sort.model import REVISABLE, TINY, Model
from streamer.core.modes.sort.rhythm import clashes, is_train, short_share
from streamer.core.modes.sort.shapes import CORE, difference, leftovers, refresh
from streamer.core.modes.sort.standing import is_distinct
from streamer.core.modes.sort.template import Template
from streamer.core.timebase import RATE_HZ, Samples

DOUBT = 18.0  # nats of evidence that a merge needs, per unit of unlikeness
TRUST = 1.0  # nats that it is granted, so that equal shapes merge unless they clash
HANDOVER = 4.0  # nats
STRAY = 0.06  # the share of a unit's firings that clash with its own, as false ones do
SIMILAR_SHAPE = 0.9  # squared distance over mean energy
TRIAL = 5 * RATE_HZ // 2  # a new template has this long to show a train
JIGGLE_ALLOWED = 0.7  # of their misfits: so far apart may two samples of one unstable unit be
LEAST_TO_SPLIT, MIXTURE = 20, 0.06  # firings, and share of short intervals
JUNK = 0.3  # share of short intervals


def merge_duplicates(model: Model) -> bool:
    """Two similar templates whose firings never clash are one unit."""
    bank, templates = model.bank, list(model.templates)
    trains, energies = [model.train(t) for t in templates], [t.energy for t in templates]
    pairs = []
    for a, b in itertools.combinations(range(len(templates)), 2):
        distance, lag = difference(bank, a, b)
        distance = max(0.0, distance - JIGGLE_ALLOWED * (templates[a].misfit + templates[b].misfit))
        pairs.append((2 * distance / (energies[a] + energies[b] + TINY**2), a, b, lag))
    merged: set[int] = set()
    for unlikeness, a, b, lag in sorted(pairs):
        if unlikeness > SIMILAR_SHAPE:
            break
        if merged & {a, b} or templates[a].parent or templates[b].parent:
            continue
        if len(trains[a]) < len(trains[b]):
            a, b, lag = b, a, -lag
        if _same_unit_evidence(trains[a], trains[b]) > DOUBT * unlikeness - TRUST:
            _merge(model, templates[a], templates[b], lag)
            merged |= {a, b}
    return bool(merged)


def _same_unit_evidence(first: Samples, second: Samples) -> float:
    """The log-odds, from the firing times alone, of one unit against two."""
    if not len(second):
        return -math.inf
    seen, if_two = clashes(first, second)
    if_one = STRAY * len(second)
    if_two = max(if_two, 2 * if_one if seen else if_one)
    evidence = if_two - if_one - seen * math.log(if_two / if_one)
    if seen > if_two / 2:
        return -math.inf
    return evidence + HANDOVER * (_hands_over(first, second) or _hands_over(second, first))


def _hands_over(earlier: Samples, later: Samples) -> bool:
    """Whether one train goes on at the same rate just where the other stops."""
    if min(len(earlier), len(later)) < 8 or later[1] < earlier[-4] or later[0] < earlier[0]:
        return False
    before, after = np.median(np.diff(earlier[-8:])), np.median(np.diff(later[:8]))
    return bool(later[0] - earlier[-1] < 4 * before and 0.75 < after / before < 1.33)


def _merge(model: Model, kept: Template, gone: Template, lag: float) -> None:
    model.add_firings(kept, model.take_train(gone) - lag)
    model.remove(gone)
    gone.merged_into = kept
    refresh(model, kept)


def split_mixture(model: Model) -> bool:
    """A template that fires too often for one unit is cut along its main variation."""
    for template in model.templates:
        train = model.train(template)[-80:]
        if len(train) < LEAST_TO_SPLIT or short_share(train) < MIXTURE:
            continue
        left = leftovers(model, train, CORE, CORE)[:, ::2]
        left -= np.median(left, axis=0)
        size = np.linalg.norm(left, axis=1, keepdims=True)
        left *= np.minimum(
            1, np.median(size) / (size + TINY)
        )  # overlaps must not set the direction
        side = left @ np.linalg.svd(left, full_matrices=False)[2][0]
        side = side > side.mean()
        if min(side.sum(), (~side).sum()) >= 8 and max(
            short_share(train[side]), short_share(train[~side])
        ) < 0.3 * short_share(train):
            adopt(model, train[side if side.mean() < 0.5 else ~side])
            refresh(model, template)
            return True
    return False


def prune(model: Model, most: int) -> bool:
    """Remove templates that show no train. A silent unit is kept for as long as there is room."""
    failed = [t for t in model.templates if _has_failed(model, t)]
    if len(model.templates) >= most and not failed:
        failed = [t for t in model.templates if not len(model.train(t))][:1]
    for template in failed:
        model.remove(template)
    return bool(failed)


def _has_failed(model: Model, template: Template) -> bool:
    train, age = model.train(template), model.sharp.end - template.born
    if not template.energy or (len(train) >= 20 and age > TRIAL and short_share(train) > JUNK):
        return True
    if len(train) < LEAST_MEMBERS:
        return not template.published or age < REVISABLE // 2
    if age <= TRIAL or template.published:
        return False
    return not is_train(train) and not is_distinct(model, template)
