"""Signs that the needle has moved, or that there is too much activity to sort."""

import numpy as np

from streamer.core.modes.sort.firings import UNKNOWN
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.rhythm import SLOWEST
from streamer.core.modes.sort.shapes import CORE, leftovers
from streamer.core.modes.sort.sharpening import is_fused
from streamer.core.modes.sort.standing import is_unit
from streamer.core.modes.sort.template import Template
from streamer.core.timebase import RATE_HZ, Samples

WATCHED = RATE_HZ
STILL_THERE = 1 / 3  # of the known units' discharges; a new unit may resemble an old one
RETURNED = 0.75
STRANGE_MISFIT = 0.04  # of a template's energy, beyond four times its usual misfit
CLEAR_PEAK = 10.0  # noise SDs
LEAST_STRANGERS = 5
CONFIRMATION = 5 * RATE_HZ // 2  # units return sooner than this from a slip or a change of force
LONGEST_WAIT = 5 * RATE_HZ  # a new site starts at most this far in the past
JUDGED = 3 * RATE_HZ // 2
OLD_SHARE = 0.7  # of the firings then: after a real move, old templates catch fewer by chance
NEW_SHARE = 0.8  # of a newcomer's firings come after the old units have gone

MOSTLY_UNEXPLAINED = 0.6
CROWD = 10  # unknown potentials a second


class NeedleWatch:
    """The needle has moved if the known units go, stay away, and other units take their place.

    A patient who relaxes, or an amplifier that saturates, brings no other units. So the known
    ones are kept for their return.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.absent: list[Template] = []
        """While in doubt: the units that have gone. They must not learn the newcomers' shapes."""
        self._left_at = 0

    def moved_at(self, until: int) -> int | None:
        if not self.absent:
            self._suspect(until - WATCHED)
            return None
        heirs = {template.heir for template in self.absent}
        self.absent = [template for template in self._model.templates if template in heirs]
        self._left_at = max(self._left_at, until - LONGEST_WAIT)
        if until - self._left_at < CONFIRMATION:
            return None
        old, new = self._firings_by_age(until - JUDGED)
        if old > OLD_SHARE * (old + new) or self._presence(self.absent, until - WATCHED) > RETURNED:
            self.absent = []
        elif any(self._is_newcomer(template, until) for template in self._model.templates):
            return self._left_at
        return None

    def _suspect(self, since: int) -> None:
        model, clear = self._model, CLEAR_PEAK * self._model.noise
        known = [t for t in model.templates if t.published and t.born < since and t.interval[0]]
        active = [t for t in known if _fired_since(model.train(t), since - 2 * WATCHED)] or known
        if not active or (presence := self._presence(active, since)) >= STILL_THERE:
            return
        times = model.firings.times
        recent = times[np.searchsorted(times, since) :]
        peaks = abs(model.sharp.buffer[recent.astype(int) - model.sharp.origin])
        old = (t for t in model.templates if t in known or t.born < since - WATCHED)
        explained = sum(self._familiar(t, since) for t in old if t.peak > clear)
        if np.sum(peaks > clear) - explained >= LEAST_STRANGERS:
            self.absent, self._left_at = active, since + round(WATCHED * presence)

    def _presence(self, templates: list[Template], since: int) -> float:
        """The share of their usual discharges in a second.

        It is weighted by size, since the small units of any two places resemble each other.
        """
        steady = [t for t in templates if t.interval[0]]
        usual = sum(t.peak * WATCHED / t.interval[0] for t in steady)
        return sum(t.peak * self._familiar(t, since) for t in steady) / usual if usual else 0.0

    def _familiar(self, template: Template, since: int) -> int:
        """How many firings since then fit the template about as well as they used to."""
        model = self._model
        train = model.train(template)
        left = leftovers(model, train[train.searchsorted(since, "right") :], CORE, CORE)
        limit = 4 * (template.misfit + CORE * model.noise**2) + STRANGE_MISFIT * template.energy
        return int(np.count_nonzero(np.einsum("ij,ij->i", left, left) < limit))

    def _firings_by_age(self, since: int) -> tuple[int, int]:
        """Those since then of templates that fired before the units went, and of the others."""
        counts = [0, 0]
        for template in self._model.templates:
            train = self._model.train(template)
            before = np.sum(train < self._left_at - WATCHED / 2)
            new = template not in self.absent and before < LEAST_STRANGERS
            counts[int(new)] += int(np.sum(train > since))
        return counts[0], counts[1]

    def _is_newcomer(self, template: Template, until: int) -> bool:
        train = self._model.train(template)
        if template in self.absent or not is_unit(self._model, template, train):
            return False
        going_on = train[-1] > until - SLOWEST
        return bool(going_on and np.mean(train > self._left_at - WATCHED / 2) >= NEW_SHARE)


def _fired_since(train: Samples, time: int) -> bool:
    return len(train) >= LEAST_STRANGERS and bool(train[-LEAST_STRANGERS] > time)


def is_crowded(model: Model, until: int) -> bool:
    """Whether most of the last second's activity is unexplained."""
    sharp, left = (line[until - WATCHED : until] for line in (model.sharp, model.residual))
    if left @ left <= MOSTLY_UNEXPLAINED * (sharp @ sharp):
        return False
    fused = is_fused(model.edge_hz, left)
    return fused or bool(np.sum(model.firings.train(UNKNOWN) > until - WATCHED) >= CROWD)
