"""Templates that fire at a fixed lag from a larger one, and so are parts of the same unit."""

import numpy as np

from streamer.core.jit import jit
from streamer.core.modes.sort.bank import AFTER, BEFORE
from streamer.core.modes.sort.discovery import adopt
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.rhythm import clashes
from streamer.core.modes.sort.shapes import CORE, refresh
from streamer.core.modes.sort.template import Template
from streamer.core.order import ascending
from streamer.core.timebase import Samples, samples_in

REACH, JITTER = samples_in(30), samples_in(0.75)
LOCKED = 0.5  # by chance, about one firing in fifty stands at any one lag
LEAST_LOCKED = 5
RIGID_JITTER, RIGID = samples_in(0.1), 0.7  # steady enough to be a part of one template


def link_satellites(model: Model) -> bool:
    """Set each template's parent. Returns whether a satellite was folded into its parent."""
    ranked = sorted(model.templates, key=lambda t: -t.energy)
    trains = [model.train(t) for t in ranked]
    links = []
    for b, follower in enumerate(ranked):
        follower.parent = None
        for a in range(b):
            locked, lag = _commonest_lag(trains[a], trains[b], JITTER)
            if locked >= max(LEAST_LOCKED, LOCKED * len(trains[b])):
                follower.parent = ranked[a].parent or ranked[a]
                links.append((ranked[a], follower, lag))
                break
    return any(_fold(model, *link) for link in links)


def _fold(model: Model, leader: Template, follower: Template, lag: float) -> bool:
    """One template for both parts tells units apart better than two, where it can hold them."""
    leading, following = model.train(leader), model.train(follower)
    rigid = _commonest_lag(leading, following, RIGID_JITTER)[0] >= RIGID * len(following)
    if (
        not rigid
        or not CORE - BEFORE < lag < AFTER - CORE
        or any(t.parent is follower for t in model.templates)
    ):
        return False
    joined = abs(leading[:, None] + lag - following).min(axis=1) < JITTER
    seen, expected = clashes(leading[~joined], leading[joined])
    mixture = seen > max(2, expected / 2)  # the follower belongs to one of two units
    if not mixture and joined.mean() < RIGID:
        return False  # a part that is often blocked
    model.remove(follower)
    if mixture:
        adopt(model, leading[joined])
    refresh(model, leader)
    return True


@jit
def _commonest_lag(leader: Samples, follower: Samples, jitter: float) -> tuple[int, float]:
    """The most firings of the follower that stand at one lag from the leader's, and that lag."""
    lags, count, first = np.empty(2 * len(follower)), 0, 0
    for time in follower:
        while first < len(leader) and leader[first] < time - REACH:
            first += 1
        for at in range(first, min(first + 2, len(leader))):
            if leader[at] < time + REACH:
                lags[count] = time - leader[at]
                count += 1
    order, most, lag, oldest = ascending(lags[:count]), 0, 0.0, 0
    for newest in range(count):
        while lags[order[newest]] - lags[order[oldest]] > 2 * jitter:
            oldest += 1
        if newest - oldest >= most:
            most, lag = newest - oldest + 1, lags[order[(oldest + newest) // 2]]
    return most, lag
