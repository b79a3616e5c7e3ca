"""Signs that the needle has moved, or that there is too much activity to sort."""

import numpy as np

from streamer.core.sorting.bank import BEFORE
from streamer.core.sorting.firings import UNKNOWN
from streamer.core.sorting.model import Model
from streamer.core.sorting.shapes import CORE, leftovers
from streamer.core.sorting.template import Template
from streamer.core.timebase import RATE_HZ, Samples

WATCHED = RATE_HZ
STILL_THERE = 1 / 3  # of the known units' discharges; a new unit may resemble an old one
STRANGE_MISFIT = 0.04  # of a template's energy, beyond four times its usual misfit
CLEAR_PEAK = 10.0  # noise SDs
LEAST_STRANGERS = 5

MOSTLY_UNEXPLAINED = 0.6
CROWD = 10  # unknown potentials a second
LOUD = 25.0  # µV of sharpened baseline: potentials have fused into one interference pattern


def needle_moved(model: Model, until: int) -> int | None:
    """When it moved, if the known units have gone while other potentials go on.

    A patient who relaxes leaves no potentials, so the units are kept for the next contraction.
    """
    since = until - WATCHED
    known = [t for t in model.templates if t.published and t.born < since and t.interval[0]]
    active = [t for t in known if _fired_since(model.train(t), since - 2 * WATCHED)] or known
    if not active:
        return None
    expected = sum(WATCHED / t.interval[0] for t in active)
    familiar = 0
    for template in known:
        familiar += len(_familiar(model, template, since))
        if familiar > STILL_THERE * expected:
            return None
    times = model.firings.times
    recent = times[np.searchsorted(times, since) :]
    peaks = abs(model.sharp.buffer[recent.astype(int) - model.sharp.origin])
    least = max(CLEAR_PEAK * model.noise, 0.5 * min(abs(t.shape).max() for t in active))
    old = [t for t in model.templates if t.born < since - WATCHED and t not in known]
    explained = familiar + sum(len(_familiar(model, t, since)) for t in old)
    if np.sum(peaks > least) - explained < LEAST_STRANGERS:
        return None
    return since + round(WATCHED * familiar / expected)


def _fired_since(train: Samples, time: int) -> bool:
    return len(train) >= LEAST_STRANGERS and bool(train[-LEAST_STRANGERS] > time)


def _familiar(model: Model, template: Template, since: int) -> Samples:
    """A template's firings since then that fit it about as well as they used to."""
    train = model.train(template)
    train = train[train > since]
    left = leftovers(model, train)[:, BEFORE - CORE : BEFORE + CORE]
    limit = 4 * template.misfit + STRANGE_MISFIT * template.energy + 4 * CORE * model.noise**2
    return train[np.einsum("ij,ij->i", left, left) < limit]


def is_crowded(model: Model, until: int) -> bool:
    """Whether most of the last second's activity is unexplained."""
    sharp, left = (line[until - WATCHED : until] for line in (model.sharp, model.residual))
    if left @ left <= MOSTLY_UNEXPLAINED * (sharp @ sharp):
        return False
    return bool(
        model.noise > LOUD or np.sum(model.firings.train(UNKNOWN) > until - WATCHED) >= CROWD
    )
