"""Streaming conversion of any rate to 20 kHz, with no shift in time.

Output n is the windowed-sinc interpolation of the input at time n / 20 kHz, so it does not
depend on how the input is cut. Each end of a stretch is extended with its last value.
"""

import math

import numpy as np

from streamer.compiled.conditioning import Resampler
from streamer.core.timebase import RATE_HZ, Samples

HALF_WIDTH = 24  # samples of the slower rate; this is also the wait, 1.2 ms for fast sources
CUTOFF = 0.46  # of the slower rate, so that the stop band starts at its Nyquist frequency
KAISER_BETA = 7.0  # about 70 dB of stop band
PHASES = 256  # kernel rows, interpolated linearly


def resampler_from(rate_hz: float) -> Resampler:
    if rate_hz == RATE_HZ:
        return Resampler(rate_hz)
    half = math.ceil(HALF_WIDTH * max(1.0, rate_hz / RATE_HZ))
    return Resampler(rate_hz, _kernel(half, CUTOFF * min(1.0, RATE_HZ / rate_hz)))


def _kernel(half: int, cutoff: float) -> Samples:
    distance = np.arange(1 - half, half + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distance / half) ** 2)))
    rows = np.sinc(2 * cutoff * distance) * window
    return rows / rows.sum(axis=1, keepdims=True)
