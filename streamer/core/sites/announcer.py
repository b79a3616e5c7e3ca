"""Telling of each discharge when its epoch is complete, and of labels that have changed since."""

import bisect

import numpy as np

from streamer.core.delay_line import DelayLine
from streamer.core.events import Discharge, Event, Revision
from streamer.core.interpolation import MARGIN
from streamer.core.sorting.bank import Integers
from streamer.core.timebase import AFTER_PEAK, RATE_HZ, Samples, samples_in

SAME_TIME = samples_in(0.5)
SEAM = samples_in(20)


class Announcer:
    def __init__(self, line: DelayLine) -> None:
        self._line = line
        self._waiting: list[tuple[float, int]] = []
        self._told: list[tuple[float, int]] = []

    def expect(self, peak: float, unit: int) -> None:
        bisect.insort(self._waiting, (peak, unit))

    def due(self, everything: bool = False) -> list[Event]:
        events: list[Event] = []
        last = np.inf if everything else self._line.end - AFTER_PEAK - MARGIN
        while self._waiting and self._waiting[0][0] <= last:
            peak, unit = told = self._waiting.pop(0)
            bisect.insort(self._told, told)
            epoch = self._line.epoch(peak)
            events.append(
                Discharge(
                    peak / RATE_HZ,
                    unit,
                    epoch if epoch is None else epoch - epoch.sum() / len(epoch),
                )
            )
        return events

    def revise(self, revisable_from: float, peaks: Samples, units: Integers) -> list[Event]:
        """Take the firings as they stand now, in order, in place of those expected and told."""
        edges = np.r_[0, np.clip(peaks - revisable_from + 2 * SEAM, 0, SEAM), SEAM]
        widest = int(np.argmax(np.diff(edges)))  # a seam far from any firing, which might cross it
        since = revisable_from - 2 * SEAM + edges[widest : widest + 2].mean()
        peaks, units = peaks[peaks >= since], units[peaks >= since]
        del self._told[: bisect.bisect_left(self._told, (since, -1))]
        told_until = self._told[-1][0] + SAME_TIME if self._told else since
        split = int(np.searchsorted(peaks, told_until, "right"))
        firings = list(zip(peaks.tolist(), units.tolist(), strict=True))
        old, new, self._waiting = (
            np.array(self._told).reshape(-1, 2),
            firings[:split],
            firings[split:],
        )
        both = min(len(old), split)
        differs = (abs(old[:both, 0] - peaks[:both]) > SAME_TIME) | (old[:both, 1] != units[:both])
        first = int(np.argmax(differs)) if differs.any() else both
        if first == len(old) == split:
            return []
        start = min(old[first : first + 1, 0].tolist() + peaks[first:split][:1].tolist())
        while first and max(old[first - 1, 0], peaks[first - 1]) >= start - SAME_TIME:
            first -= 1  # so that the start falls clearly between two firings
            start = min(old[first, 0], peaks[first])
        self._told[first:] = new[first:]
        start_s = max(0, start - SAME_TIME / 2) / RATE_HZ
        return [
            Revision(start_s, peaks[first:split] / RATE_HZ, units[first:split], len(old) - first)
        ]
