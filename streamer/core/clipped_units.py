"""Which units clipping has touched, from the firings as they are announced and revised."""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from streamer.core.events import Clipped, Discharge, Event, Health, Revision, Unit, UnitEnded
from streamer.core.measures.firing import LATEST

REACH_S = 0.004  # from the peak: the main phases, which set the amplitude
MOST_SPANS = 50_000  # the latest are kept: minutes of clipping on every discharge


class ClippedUnits:
    def __init__(self) -> None:
        self._spans_s = np.empty((0, 2))
        self._judged_until_s = 0.0
        self._firings: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=LATEST))

    def follow(self, event: Event) -> None:
        match event:
            case Discharge(time_s, unit):
                self._firings[unit].append(time_s)
            case Revision(start_s, times_s, units):
                for train in self._firings.values():
                    while train and train[-1] >= start_s:
                        train.pop()
                for time_s, unit in zip(times_s.tolist(), units.tolist(), strict=True):
                    self._firings[unit].append(time_s)
            case UnitEnded(unit, reason, heir) if reason != "closed":
                train = self._firings.pop(unit, deque())
                if heir:
                    self._firings[heir] = deque(sorted([*train, *self._firings[heir]]), LATEST)
            case Clipped(spans_s):
                spans_s = np.concatenate([self._spans_s[-MOST_SPANS:], spans_s])
                self._spans_s = spans_s[np.argsort(spans_s[:, 0], kind="stable")]
            case Health():
                self._judged_until_s = event.time_s

    def flagged(self, unit: Unit) -> Unit:
        if not len(self._spans_s):
            return unit
        times_s = np.array(self._firings.get(unit.id, ()))
        if not len(times_s := times_s[times_s < self._judged_until_s]):
            return unit
        begun = np.searchsorted(self._spans_s[:, 0], times_s + REACH_S)
        touched = (begun > 0) & (self._spans_s[begun - 1, 1] > times_s - REACH_S)
        return replace(unit, clipped_share=float(touched.mean()))

    def forget_units(self) -> None:
        self._firings.clear()
