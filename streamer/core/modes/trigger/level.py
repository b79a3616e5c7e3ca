"""The level trigger: one negative peak for each potential that crosses a level."""

import numpy as np

from streamer.core.baseline import Floor, recent_baseline
from streamer.core.delay_line import DelayLine
from streamer.core.settings import Settings
from streamer.core.timebase import samples_in

NOISE_MULTIPLE = 6.0  # Gaussian noise at 20 kHz passes this about once in 14 hours
LEVEL_INTERVAL = samples_in(100)
PEAK_BEFORE = samples_in(3)  # a positive level may be crossed after the negative peak
PEAK_AFTER = samples_in(10)  # the first phase of a polyphasic potential may cross this early
WAIT = samples_in(20)  # the automatic level sees this much signal beyond a crossing


class Trigger:
    def __init__(self, line: DelayLine, settings: Settings) -> None:
        self._line = line
        self._settings = settings
        self._scanned = self._level_due = line.end
        self.level = settings.trigger_uv or -np.inf
        self._floor, self._least = Floor(line), 0.0
        self._side = 1.0 if self.level > 0 else -1.0

    def new_peaks(self) -> list[int]:
        line, peaks = self._line, []
        self._scanned = max(self._scanned, line.unbroken_since + PEAK_BEFORE)
        while self._scanned < (stop := line.end - WAIT):
            self._follow_noise()
            beyond = self._side * line[self._scanned - 1 : stop] > self._side * self.level
            crossings = np.flatnonzero(beyond[1:] & ~beyond[:-1])
            if not len(crossings):
                self._scanned = stop
                break
            crossing = self._scanned + int(crossings[0])
            potential = line[crossing - PEAK_BEFORE : crossing + PEAK_AFTER]
            peak = crossing - PEAK_BEFORE + int(np.argmin(potential))
            ceiling = self._settings.trigger_max_uv
            if ceiling is None or (self._side * potential).max() <= abs(ceiling):
                peaks.append(peak)
            self._scanned = max(peak, crossing) + samples_in(self._settings.holdoff_ms)
        return peaks

    def _follow_noise(self) -> None:
        if self._settings.trigger_uv is not None:
            return
        line = self._line
        floor = self._floor.follow(line.step)
        if line.end >= self._level_due or floor > self._least:
            median, noise = recent_baseline(line)
            self._least = max(NOISE_MULTIPLE * noise, floor)
            self.level = min(0.0, median) - self._least
            self._level_due = line.end + LEVEL_INTERVAL
