"""Templates that fire at a fixed lag from a larger one, and so are parts of the same unit."""

import numpy as np

from streamer.compiled.sorting import AFTER, BEFORE, CORE, FAINT
from streamer.core.modes.sort.discovery import adopt
from streamer.core.modes.sort.model import Model, Template
from streamer.core.modes.sort.parameters import Satellites
from streamer.core.modes.sort.rhythm import clashes
from streamer.core.timebase import Samples


def link_satellites(model: Model, absent: list[Template]) -> bool:
    """Set each template's parent. Returns whether a satellite was folded into its parent.

    An absent unit gets none: what its template catches are parts of the newcomers' potentials.
    """
    ranked = sorted(model.templates, key=lambda t: -t.energy)
    at_most = model.lags_between(Satellites.REACH, 2 * Satellites.JITTER).tolist()
    links, counts = [], np.bincount(model.labels - FAINT, minlength=len(ranked) - FAINT).tolist()
    for rank, follower in enumerate(ranked):
        follower.parent = None
        if follower in absent:
            continue
        least = max(Satellites.LEAST_LOCKED, Satellites.LOCKED * counts[follower.label - FAINT])
        for leader in (t for t in ranked[:rank] if at_most[t.label][follower.label] >= least):
            locked, lag = _commonest_lag(
                model.train(leader), model.train(follower), Satellites.JITTER
            )
            if locked >= least:
                follower.parent = leader.parent or leader
                links.append((leader, follower, lag))
                break
    return any(_fold(model, *link) for link in links)


def follows(leader: Samples, follower: Samples) -> bool:
    """Whether the shorter of two trains mostly stands at one lag from the other."""
    locked, _ = _commonest_lag(leader, follower, Satellites.JITTER)
    return locked >= Satellites.LOCKED * min(len(leader), len(follower))


def _fold(model: Model, leader: Template, follower: Template, lag: float) -> bool:
    """One template for both parts tells units apart better than two, where it can hold them."""
    leading, following = model.train(leader), model.train(follower)
    rigid, _ = _commonest_lag(leading, following, Satellites.RIGID_JITTER)
    if (
        rigid < Satellites.RIGID * len(following)
        or not CORE - BEFORE < lag < AFTER - CORE
        or any(t.parent is follower for t in model.templates)
    ):
        return False
    joined = abs(leading[:, None] + lag - following).min(axis=1) < Satellites.JITTER
    seen, expected = clashes(leading[~joined], leading[joined])
    mixture = seen > max(2, expected / 2)  # the follower belongs to one of two units
    if not mixture and joined.mean() < Satellites.RIGID:
        return False  # a part that is often blocked
    model.remove(follower)
    if mixture:
        adopt(model, leading[joined])
    model.refresh(leader)
    return True


def _commonest_lag(leader: Samples, follower: Samples, jitter: float) -> tuple[int, float]:
    """The most firings of the follower that stand at one lag from the leader's, and that lag."""
    lags = follower[:, None] - leader
    lags = np.sort(lags[abs(lags) < Satellites.REACH])
    if not len(lags):
        return 0, 0.0
    counts = lags.searchsorted(lags + 2 * jitter, "right") - np.arange(len(lags))
    first = int(counts.argmax())
    return int(counts[first]), float(lags[first + (counts[first] - 1) // 2])
