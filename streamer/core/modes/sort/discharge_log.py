"""Telling of each discharge when its epoch is complete, and of labels that have changed since.

The log keeps what listeners were told of the recent firings. After each round of learning it is
given the firings as they stand now. It finds the first that differs, and sends one `Revision` that
replaces all from there on. Firings that have not been told yet simply wait in their new form.
"""

import bisect

import numpy as np

from streamer.core.delay_line import DelayLine
from streamer.core.events import Discharge, Event, Revision
from streamer.core.interpolation import MARGIN
from streamer.core.jit import jit_vectorised
from streamer.core.modes.sort.bank import Integers
from streamer.core.timebase import AFTER_PEAK, RATE_HZ, Samples, samples_in

SAME_TIME = samples_in(0.5)
SEAM = samples_in(20)


class DischargeLog:
    def __init__(self, line: DelayLine) -> None:
        self._line = line
        self._waiting: list[tuple[float, int]] = []
        self._told_peaks: list[float] = []
        self._told_units: list[int] = []

    def expect(self, peak: float, unit: int) -> None:
        bisect.insort(self._waiting, (peak, unit))

    def due(self, everything: bool = False) -> list[Event]:
        events: list[Event] = []
        last = np.inf if everything else self._line.end - AFTER_PEAK - MARGIN
        while self._waiting and self._waiting[0][0] <= last:
            peak, unit = self._waiting.pop(0)
            place = bisect.bisect(self._told_peaks, peak)
            self._told_peaks.insert(place, peak)
            self._told_units.insert(place, unit)
            if (epoch := self._line.epoch(peak)) is not None:
                _remove_mean(epoch)
            events.append(Discharge(peak / RATE_HZ, unit, epoch))
        return events

    def revise(self, revisable_from: float, peaks: Samples, units: Integers) -> list[Event]:
        """Take the firings as they stand now, in order, in place of those expected and told."""
        since = _quiet_moment_before(revisable_from, peaks)
        peaks, units = peaks[peaks >= since], units[peaks >= since]
        settled = bisect.bisect_left(self._told_peaks, since)
        del self._told_peaks[:settled], self._told_units[:settled]
        old, old_units = np.array(self._told_peaks), np.array(self._told_units)
        split = int(np.searchsorted(peaks, old[-1] + SAME_TIME if len(old) else since, "right"))
        self._waiting = list(zip(peaks[split:].tolist(), units[split:].tolist(), strict=True))
        both = min(len(old), split)
        differs = (abs(old[:both] - peaks[:both]) > SAME_TIME) | (old_units[:both] != units[:both])
        first = int(np.argmax(differs)) if differs.any() else both
        if first == len(old) == split:
            return []
        start = min(old[first : first + 1].tolist() + peaks[first:split][:1].tolist())
        while first and max(old[first - 1], peaks[first - 1]) >= start - SAME_TIME:
            first -= 1  # so that the start falls clearly between two firings
            start = min(old[first], peaks[first])
        self._told_peaks[first:] = peaks[first:split].tolist()
        self._told_units[first:] = units[first:split].tolist()
        start_s = max(0, start - SAME_TIME / 2) / RATE_HZ
        return [
            Revision(start_s, peaks[first:split] / RATE_HZ, units[first:split], len(old) - first)
        ]


def _quiet_moment_before(time: float, peaks: Samples) -> float:
    """A review moves firings a little, and none may cross where the comparison starts."""
    edges = np.r_[0, np.clip(peaks - time + 2 * SEAM, 0, SEAM), SEAM]
    widest = int(np.argmax(np.diff(edges)))
    return time - 2 * SEAM + edges[widest : widest + 2].mean()


@jit_vectorised
def _remove_mean(epoch: Samples) -> None:
    total = 0.0
    for n in range(len(epoch)):
        total += epoch[n]
    for n in range(len(epoch)):
        epoch[n] -= total / len(epoch)
