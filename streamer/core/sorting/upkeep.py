"""Keeping one template for each unit: merging, splitting, pruning and linking satellites."""

import itertools

import numpy as np

from streamer.core.sorting.bank import BEFORE
from streamer.core.sorting.discovery import adopt
from streamer.core.sorting.model import Model, Template
from streamer.core.sorting.rhythm import SLOWEST, clashes, locked_share, short_share
from streamer.core.sorting.shapes import CORE, difference, leftovers, refresh
from streamer.core.sorting.tune import T
from streamer.core.timebase import RATE_HZ, samples_in

SAME_SHAPE = T("SAME", 0.01)
SIMILAR_SHAPE = T("SIMILAR", 0.5)  # squared distance over mean energy
TRIAL = int(T("TRIAL", 1.5) * RATE_HZ)  # a new template has this long to show a train
SATELLITE_REACH, SATELLITE_JITTER = samples_in(30), samples_in(0.75)
LOCKED = 0.5  # by chance, about one firing in fifty stands at any one lag


def merge_duplicates(model: Model) -> bool:
    """Two similar templates whose firings never clash are one unit."""
    bank, templates = model.bank, list(model.templates)
    trains, energies = [model.train(t) for t in templates], [t.energy for t in templates]
    pairs = []
    for a, b in itertools.combinations(range(len(templates)), 2):
        distance, lag = difference(bank, a, b)
        pairs.append((2 * distance / (energies[a] + energies[b] + 1e-9), a, b, lag))
    merged: set[int] = set()
    for unlikeness, a, b, lag in sorted(pairs):
        if unlikeness > SIMILAR_SHAPE:
            break
        if merged & {a, b} or templates[a].parent or templates[b].parent:
            continue
        if len(trains[a]) < len(trains[b]):
            a, b, lag = b, a, -lag
        seen, expected = clashes(trains[a], trains[b])
        needed = T("NEED0", 1.0) + T("NEED1", 20.0) * unlikeness
        if seen <= T("CLASH", 0.25) * expected and (expected >= needed or unlikeness < T("SAME", 0.05)):
            times = model.take_train(templates[b]) - lag
            model.add_firings(templates[a], times[times < model.sharp.end - 250])
            model.remove(templates[b])
            templates[b].merged_into = templates[a]
            refresh(model, templates[a])
            merged |= {a, b}
    return bool(merged)


def split_mixture(model: Model) -> bool:
    """A template that fires too often for one unit is cut along its main variation."""
    for template in model.templates:
        train = model.train(template)[-80:]
        if len(train) < 20 or short_share(train) < 0.06:
            continue
        left = leftovers(model, train)[:, BEFORE - CORE : BEFORE + CORE : 2]
        left -= np.median(left, axis=0)
        size = np.linalg.norm(left, axis=1, keepdims=True)
        left *= np.minimum(1, np.median(size) / (size + 1e-9))  # overlaps must not set the direction
        side = left @ np.linalg.svd(left, full_matrices=False)[2][0]
        side = side > side.mean()
        if min(side.sum(), (~side).sum()) >= 8 and max(
            short_share(train[side]), short_share(train[~side])
        ) < 0.3 * short_share(train):
            adopt(model, train[side if side.mean() < 0.5 else ~side])
            refresh(model, template)
            return True
    return False


def prune(model: Model) -> bool:
    """Remove templates that have not shown a train."""
    failed = [t for t in model.templates if _has_failed(model, t)]
    for template in failed:
        model.remove(template)
    return bool(failed)


def _has_failed(model: Model, template: Template) -> bool:
    train = model.train(template)
    if len(train) < 4 or not template.energy:
        return True
    if model.sharp.end - template.born < TRIAL:
        return False
    return bool(np.mean(np.diff(train) < SLOWEST) < 0.5 or short_share(train) > T("JUNK", 0.3))


def link_satellites(model: Model) -> None:
    """A template that fires at a fixed lag from a larger one is a part of the same unit."""
    ranked = sorted(model.templates, key=lambda t: -t.energy)
    trains = [model.train(t) for t in ranked]
    for b, follower in enumerate(ranked):
        follower.parent = None
        for a in range(b):
            share = locked_share(trains[a], trains[b], SATELLITE_REACH, SATELLITE_JITTER)
            if share >= LOCKED and share * len(trains[b]) >= 5:
                follower.parent = ranked[a].parent or ranked[a]
                break
