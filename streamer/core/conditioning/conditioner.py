"""The conditioning stages in order, and how they start, stop and cross a gap."""

import numpy as np

from streamer.core.conditioning.band import BandFilter
from streamer.core.conditioning.mains import MainsCanceller
from streamer.core.conditioning.resample import Resampler, core_index
from streamer.core.conditioning.wander import WanderCanceller
from streamer.core.events import Signal
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ, Samples, samples_in

SETTLING = samples_in(20)  # one mains period: its median is the offset, whatever rides on it
SHORT_GAP = samples_in(250)  # across less than this, the old filter state is the best guess


class Conditioner:
    """Call `resume` before each unbroken stretch and `flush` after it."""

    def __init__(self, rate_hz: float, settings: Settings) -> None:
        self._rate_hz = rate_hz
        self._band = BandFilter(settings.highpass_hz, settings.lowpass_hz)
        self.mains = None if settings.mains == "off" else MainsCanceller(settings.mains)
        self._wander = WanderCanceller() if settings.cancel_baseline else None
        self._resampler: Resampler | None = None
        self._first_samples: Samples | None = np.empty(0)
        self._next = 0
        self._offset = None if settings.highpass_hz else 0.0

    def resume(self, source_index: int) -> None:
        start = core_index(source_index, self._rate_hz)
        if start - self._next > SHORT_GAP:
            self._first_samples = np.empty(0)
        if self.mains:
            self.mains.skip(start - self._next)
        if self._rate_hz != RATE_HZ:
            self._resampler = Resampler(self._rate_hz, source_index)
        self._next = start

    def __call__(self, samples: Samples) -> Signal:
        if self._offset is None and len(samples):  # or a flat line would leave rounding noise
            self._offset = float(samples[0])
        samples = samples - (self._offset or 0.0)
        return self._filter(self._resampler(samples) if self._resampler else samples, SETTLING)

    def flush(self) -> Signal:
        return self._filter(self._resampler.flush() if self._resampler else np.empty(0), 1)

    def _filter(self, samples: Samples, needed_to_start: int) -> Signal:
        if self._first_samples is not None:
            samples = self._first_samples = np.concatenate([self._first_samples, samples])
            if len(samples) < needed_to_start:
                return Signal(self._next, np.empty(0))
            self._band.settle(float(np.median(samples[:SETTLING])))
            self._first_samples = None
        samples = self._band(samples)
        if self.mains:
            samples = self.mains(samples)
        if self._wander:
            samples = self._wander(samples)
        self._next += len(samples)
        return Signal(self._next - len(samples), samples)
