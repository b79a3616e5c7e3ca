"""Every epoch that the level triggers counts as one unit's."""

from collections.abc import Iterator

import numpy as np

from streamer.core.averaging.average import Average, shifted
from streamer.core.averaging.peak import PEAK_REACH, is_positive_going, peak_shift
from streamer.core.delay_line import DelayLine
from streamer.core.events import Discharge, Event, Unit
from streamer.core.interpolation import MARGIN, vertex
from streamer.core.measures.firing import LATEST
from streamer.core.modes.detector import Detector, SiteContext, unit_of
from streamer.core.modes.trigger.events import TriggerLevel
from streamer.core.modes.trigger.level import Trigger
from streamer.core.settings import Settings
from streamer.core.spool import Spool
from streamer.core.timebase import AFTER_PEAK, PEAK_INDEX, RATE_HZ, samples_in

MATCHED = samples_in(4)  # on each side of the peak: the main spike, and little of other units
LAG = samples_in(3)  # reaches a neighbouring phase that happened to be the deepest


class TriggerDetector(Detector):
    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        super().__init__(line, settings, context)
        self._trigger = Trigger(line, settings)
        self._average = Average(settings)
        self._waiting: list[float] = []
        self._peaks: Spool[float] = Spool(context.shelf)
        self._id = 0
        self._shown_level = 0.0
        self._changed = False

    def advance(self) -> list[Event]:
        events: list[Event] = []
        self._waiting += [self._align(peak) for peak in self._trigger.new_peaks()]
        while self._waiting and self._waiting[0] + AFTER_PEAK + MARGIN <= self._line.end:
            events += self._take(self._waiting.pop(0))
        if self._trigger.level != self._shown_level and np.isfinite(self._trigger.level):
            self._shown_level = self._trigger.level
            events.append(TriggerLevel(self._shown_level))
        return events

    def interrupt(self) -> list[Event]:
        events = self.advance()
        self._waiting.clear()
        return events

    def change(self, settings: Settings) -> None:
        self._average.change(settings)
        self._changed = True

    def changed_units(self) -> list[Unit]:
        changed, self._changed = self._changed, False
        return self.units() if changed else []

    def units(self) -> list[Unit]:
        if not self._peaks:
            return []
        return [
            unit_of(
                self._id,
                self._context,
                self._average,
                len(self._peaks),
                np.array(self._peaks.latest(LATEST)),
            )
        ]

    def firings(self) -> Iterator[tuple[float, int]]:
        shift = self._average.waveform()[1] if self._peaks else 0
        return (((peak + shift) / RATE_HZ, self._id) for peak in self._peaks)

    def _align(self, peak: int) -> float:
        """Move a peak to where the signal correlates best with the median epoch."""
        if not self._peaks:
            return peak
        median = self._average.window.median()
        if is_positive_going(median):  # the trigger's lowest point then lies anywhere
            stop = min(peak + PEAK_REACH, self._line.end - MATCHED - LAG)
            peak += int(np.argmax(self._line[peak - PEAK_REACH : stop])) - PEAK_REACH
        template = median[PEAK_INDEX - MATCHED : PEAK_INDEX + MATCHED]
        around = self._line[peak - MATCHED - LAG : peak + MATCHED + LAG]
        match = np.correlate(around, template - template.mean())
        best = 1 + int(np.argmax(match[1:-1]))
        return peak - LAG + best + vertex(*match[best - 1 : best + 2])

    def _take(self, peak: float) -> list[Event]:
        epoch = self._line.epoch(peak)
        if epoch is None:
            return []
        if not self._peaks and epoch[PEAK_INDEX + (shift := peak_shift(epoch))] > epoch[PEAK_INDEX]:
            self._waiting.insert(0, peak + shift)  # the first epoch places all the others
            return []
        self._id = self._id or next(self._context.unit_ids)
        self._peaks.append(peak)
        self._changed = True
        epoch = self._average.add(peak, epoch)
        shift = peak_shift(self._average.window.median())
        return [Discharge((peak + shift) / RATE_HZ, self._id, shifted(epoch, shift))]
