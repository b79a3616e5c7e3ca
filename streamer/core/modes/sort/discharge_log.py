"""Telling of each discharge, and of labels that have changed since.

The log keeps what listeners were told of the recent firings. After each round of learning it is
given the firings as they stand now. It finds the first that differs, and sends one `Revision` that
replaces all from there on. Firings that have not been told yet simply wait in their new form.
"""

import bisect
import heapq
import itertools
from array import array

import numpy as np
from numpy.typing import NDArray

from streamer.core.delay_line import DelayLine
from streamer.core.events import Discharge, Event, Revision
from streamer.core.interpolation import MARGIN
from streamer.core.timebase import AFTER_PEAK, RATE_HZ, Samples, samples_in

SAME_TIME = samples_in(0.5)
SEAM = samples_in(20)


class DischargeLog:
    """With epochs, a discharge waits until its epoch is complete."""

    def __init__(self, line: DelayLine, with_epochs: bool) -> None:
        self._line, self._with_epochs = line, with_epochs
        self._wait = AFTER_PEAK + MARGIN if with_epochs else 0
        self._waiting: list[tuple[float, float, int]] = []  # a heap, by when each is due
        self._told_peaks, self._told_units = array("d"), array("q")

    def expect(self, labelled_at: int, peak: float, unit: int) -> None:
        heapq.heappush(self._waiting, (max(labelled_at, peak + self._wait), peak, unit))

    def due(self, now: float) -> list[Event]:
        events: list[Event] = []
        while self._waiting and self._waiting[0][0] <= now:
            _, peak, unit = heapq.heappop(self._waiting)
            place = bisect.bisect(self._told_peaks, peak)
            self._told_peaks.insert(place, peak)
            self._told_units.insert(place, unit)
            if (epoch := self._line.epoch(peak) if self._with_epochs else None) is not None:
                epoch -= epoch.sum() / len(epoch)
            events.append(Discharge(peak / RATE_HZ, unit, epoch))
        return events

    def revise(
        self, revisable_from: float, peaks: Samples, units: NDArray[np.int64]
    ) -> list[Event]:
        """Take the firings as they stand now, in order, in place of those expected and told."""
        since = _quiet_moment_before(revisable_from, peaks)
        recent = peaks.searchsorted(since)
        peaks, units = peaks[recent:], units[recent:]
        settled = bisect.bisect_left(self._told_peaks, since)
        del self._told_peaks[:settled], self._told_units[:settled]
        old, old_units = np.array(self._told_peaks), np.array(self._told_units)
        split = int(peaks.searchsorted(old[-1] + SAME_TIME if len(old) else since, "right"))
        untold = zip(peaks[split:].tolist(), units[split:].tolist(), strict=True)
        self._waiting = [(peak + self._wait, peak, unit) for peak, unit in untold]
        both = min(len(old), split)
        differs = (abs(old[:both] - peaks[:both]) > SAME_TIME) | (old_units[:both] != units[:both])
        first = int(differs.argmax()) if differs.any() else both
        if first == len(old) == split:
            return []
        start = min(old[first : first + 1].tolist() + peaks[first:split][:1].tolist())
        while first and max(old[first - 1], peaks[first - 1]) >= start - SAME_TIME:
            first -= 1  # so that the start falls clearly between two firings
            start = min(old[first], peaks[first])
        self._told_peaks[first:] = array("d", peaks[first:split].tobytes())
        self._told_units[first:] = array("q", units[first:split].tobytes())
        start_s = max(0, start - SAME_TIME / 2) / RATE_HZ
        return [
            Revision(start_s, peaks[first:split] / RATE_HZ, units[first:split], len(old) - first)
        ]


def _quiet_moment_before(time: float, peaks: Samples) -> float:
    """A review moves firings a little, and none may cross where the comparison starts."""
    low, high = time - 2 * SEAM, time - SEAM
    edges = [low, *peaks[peaks.searchsorted(low) : peaks.searchsorted(high)].tolist(), high]
    return sum(max(itertools.pairwise(edges), key=lambda pair: pair[1] - pair[0])) / 2
