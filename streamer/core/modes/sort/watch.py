"""Signs that the needle has moved, or that there is too much activity to sort."""

import numpy as np

from streamer.compiled.sorting import CORE, FAINT, MOST_TEMPLATES, UNKNOWN, usual_frequency_hz
from streamer.core.modes.sort.model import Model, Template
from streamer.core.modes.sort.parameters import LEARNING, Rhythm, Sharpening, Watch
from streamer.core.modes.sort.standing import is_unit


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

    def moved_at(self) -> int | None:
        until = self._model.labelled_until
        if not self.absent:
            self._suspect(until - Watch.SPAN)
            return None
        heirs = {template.heir for template in self.absent}
        self.absent = [template for template in self._model.templates if template in heirs]
        self._left_at = max(self._left_at, until - Watch.LONGEST_WAIT)
        if until - self._left_at < Watch.CONFIRMATION:
            return None
        old, new = self._firings_by_age(until - Watch.JUDGED)
        if (
            old > Watch.OLD_SHARE * (old + new)
            or self._presence(self.absent, until - Watch.SPAN) > Watch.RETURNED
        ):
            self.absent = []
        elif any(self._is_newcomer(template, until) for template in self._model.templates):
            return self._left_at
        return None

    def _suspect(self, since: int) -> None:
        model, clear = self._model, Watch.CLEAR_PEAK * self._model.noise
        known = [t for t in model.templates if t.published and t.born < since and t.interval]
        lately = model.labels[model.times.searchsorted(since - 2 * Watch.SPAN, "right") :]
        counts = np.bincount(lately - FAINT, minlength=MOST_TEMPLATES - FAINT)[-FAINT:].tolist()
        active = [t for t in known if counts[t.label] >= Watch.LEAST_STRANGERS] or known
        if not active or (presence := self._presence(active, since)) >= Watch.STILL_THERE:
            return
        times = model.times
        peaks = abs(model.sharp(since, model.end)[times[times >= since].astype(np.int64) - since])
        old = (t for t in model.templates if t in known or t.born < since - Watch.SPAN)
        explained = sum(self._familiar(t, since) for t in old if t.peak > clear)
        if np.sum(peaks > clear) - explained >= Watch.LEAST_STRANGERS:
            self.absent, self._left_at = active, since + round(Watch.SPAN * presence)

    def _presence(self, templates: list[Template], since: int) -> float:
        """The share of their usual discharges in a second, counted no further than matters.

        It is weighted by size, since the small units of any two places resemble each other.
        """
        steady = sorted((t for t in templates if t.interval), key=lambda t: -t.peak)
        usual, share = sum(t.peak * Watch.SPAN / t.interval for t in steady), 0.0
        for template in steady:
            if usual and share <= (Watch.RETURNED if self.absent else Watch.STILL_THERE):
                share += template.peak * self._familiar(template, since) / usual
        return share

    def _familiar(self, template: Template, since: int) -> int:
        """How many firings since then fit the template about as well as they used to."""
        model = self._model
        train = model.train(template)
        left = model.leftovers(train[train.searchsorted(since, "right") :])
        limit = (
            4 * (template.misfit + CORE * model.noise**2) + Watch.STRANGE_MISFIT * template.energy
        )
        return int(np.count_nonzero(np.einsum("ij,ij->i", left, left) < limit))

    def _firings_by_age(self, since: int) -> tuple[int, int]:
        """Those since then of templates that fired before the units went, and of the others."""
        counts = [0, 0]
        for template in self._model.templates:
            train = self._model.train(template)
            before = np.sum(train < self._left_at - Watch.SPAN / 2)
            new = template not in self.absent and before < Watch.LEAST_STRANGERS
            counts[int(new)] += int(np.sum(train > since))
        return counts[0], counts[1]

    def _is_newcomer(self, template: Template, until: int) -> bool:
        train = self._model.train(template)
        if template in self.absent or not is_unit(self._model, template, train):
            return False
        going_on = train[-1] > until - Rhythm.SLOWEST
        return bool(going_on and np.mean(train > self._left_at - Watch.SPAN / 2) >= Watch.NEW_SHARE)


def is_busy(model: Model) -> bool:
    """Whether there is so much to tell apart that short cuts would cost accuracy."""
    lately = model.labels[model.times.searchsorted(model.end - LEARNING) :]
    many = len(model.templates) >= Watch.BUSY_TEMPLATES
    return many or int(np.count_nonzero(lately < 0)) >= Watch.BUSY_UNEXPLAINED


def is_crowded(model: Model, edge_hz: float) -> bool:
    """Whether most of the last second's activity is unexplained."""
    until = min(model.labelled_until, model.end)
    sharp, left = model.sharp(until - Watch.SPAN, until), model.residual(until - Watch.SPAN, until)
    if left @ left <= Watch.MOSTLY_UNEXPLAINED * (sharp @ sharp):
        return False
    if 0 < usual_frequency_hz(left, Sharpening.BLOCK) < Watch.FUSED_HZ + edge_hz / 2:
        return True  # far slower than noise: the potentials have run into each other
    return bool(np.sum(model.train_of(UNKNOWN) > until - Watch.SPAN) >= Watch.CROWD)
