"""Which units clipping has touched, from the firings as they are announced and revised."""

from dataclasses import replace

import numpy as np

from streamer.core.events import Clipped, Event, Health, Unit
from streamer.core.firings import Firings
from streamer.core.measures.firing import LATEST

REACH_S = 0.004  # from the peak: the main phases, which set the amplitude
KEPT_S = 120
MOST_SPANS = 50_000  # the latest are kept: minutes of clipping on every discharge


class ClippedUnits:
    def __init__(self) -> None:
        self._spans_s = np.empty((0, 2))
        self._judged_until_s = 0.0
        self._firings = Firings()

    def follow(self, event: Event) -> None:
        self._firings.follow(event)
        if isinstance(event, Clipped):  # `match` is several times slower, on every discharge
            spans_s = np.concatenate([self._spans_s[-MOST_SPANS:], event.spans_s])
            self._spans_s = spans_s[np.argsort(spans_s[:, 0], kind="stable")]
        elif isinstance(event, Health):
            self._judged_until_s = event.time_s
            self._firings.forget_before(event.time_s - KEPT_S)

    def flagged(self, unit: Unit) -> Unit:
        if not len(self._spans_s):
            return unit
        times_s, units = self._firings.between()
        times_s = times_s[units == unit.id][-LATEST:]
        if not len(times_s := times_s[times_s < self._judged_until_s]):
            return unit
        begun = np.searchsorted(self._spans_s[:, 0], times_s + REACH_S)
        touched = (begun > 0) & (self._spans_s[begun - 1, 1] > times_s - REACH_S)
        return replace(unit, clipped_share=float(touched.mean()))

    def forget_units(self) -> None:
        self._firings = Firings()
