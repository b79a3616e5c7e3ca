"""A potential's main peak: the negative one, unless it has none to speak of."""

import numpy as np

from streamer.core.timebase import PEAK_INDEX, Samples, samples_in

PEAK_REACH = samples_in(10)  # further out, a trough is wander or another unit
SHALLOW = 1 / 3  # of the positive peak's height; a deeper negative one always counts
SPIKE = samples_in(4)  # a shallow one must be this near to the positive peak,
FLANK = samples_in(3)  # and within this time on both sides,
PROMINENT = 0.1  # the waveform must leave it by this share of the amplitude

_NEAR = slice(PEAK_INDEX - PEAK_REACH, PEAK_INDEX + PEAK_REACH)


def peak_shift(waveform: Samples) -> int:
    """How many samples after 40 % of the epoch the main peak stands."""
    low, high = _extremes(waveform)
    return (high if _lacks_negative_peak(waveform, low, high) else low) - PEAK_INDEX


def is_positive_going(waveform: Samples) -> bool:
    """A waveform that has been centred keeps the peak that was chosen for it."""
    low, high = _extremes(waveform)
    if PEAK_INDEX in (low, high):
        return high == PEAK_INDEX
    return _lacks_negative_peak(waveform, low, high)


def _extremes(waveform: Samples) -> tuple[int, int]:
    near = waveform[_NEAR]
    return _NEAR.start + int(near.argmin()), _NEAR.start + int(near.argmax())


def _lacks_negative_peak(waveform: Samples, low: int, high: int) -> bool:
    """Then its lowest point is noise, or lies anywhere on a slow wave after the potential."""
    amplitude = waveform[high] - waveform[low]
    least_baseline = waveform[low] + amplitude * SHALLOW / (1 + SHALLOW)
    if np.count_nonzero(waveform < least_baseline) <= len(waveform) // 2:  # the median is above it
        return False
    flank = min(waveform[low - FLANK : low].max(), waveform[low : low + FLANK].max())
    return abs(low - high) > SPIKE or bool(flank - waveform[low] < PROMINENT * amplitude)
