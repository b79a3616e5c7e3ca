"""Streaming conversion of any rate to 20 kHz, with no shift in time.

Output n is the windowed-sinc interpolation of the input at time n / 20 kHz, so it does not
depend on how the input is cut. Each end of a stretch is extended with its last value.
"""

import math

import numpy as np

from streamer.core.jit import jit_vectorised
from streamer.core.timebase import RATE_HZ, Samples

HALF_WIDTH = 24  # samples of the slower rate; this is also the wait, 1.2 ms for fast sources
CUTOFF = 0.46  # of the slower rate, so that the stop band starts at its Nyquist frequency
KAISER_BETA = 7.0  # about 70 dB of stop band
PHASES = 256  # kernel rows, interpolated linearly


def core_index(source_index: int, rate_hz: float) -> int:
    """The first 20 kHz sample at or after a sample of the source."""
    return math.ceil(source_index * RATE_HZ / rate_hz)


class Resampler:
    """Converts one unbroken stretch that begins at the source's sample `start`."""

    def __init__(self, rate_hz: float, start: int) -> None:
        self._rate_hz = rate_hz
        self._half = math.ceil(HALF_WIDTH * max(1.0, rate_hz / RATE_HZ))
        self._kernel = _kernel(self._half, CUTOFF * min(1.0, RATE_HZ / rate_hz))
        self._held = np.empty(0)
        self._held_start = start - self._half
        self._input_end = start
        self._next = core_index(start, rate_hz)

    def __call__(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        before = self._held if len(self._held) else np.full(self._half, samples[0])
        self._held = np.concatenate([before, samples])
        self._input_end += len(samples)
        return self._convert_until(self._input_end - self._half - 1)

    def flush(self) -> Samples:
        if not len(self._held):
            return self._held
        self._held = np.concatenate([self._held, np.full(self._half + 1, self._held[-1])])
        return self._convert_until(self._input_end)

    def _convert_until(self, source_index: int) -> Samples:
        step = self._rate_hz / RATE_HZ
        out = np.empty(max(0, core_index(source_index, self._rate_hz) - self._next))
        _interpolate(self._held, self._held_start, self._next, step, self._kernel, out)
        self._next += len(out)
        spent = min(int(self._next * step), self._input_end) - self._half - self._held_start
        if spent > 0:
            self._held = self._held[spent:]
            self._held_start += spent
        return out


def _kernel(half: int, cutoff: float) -> Samples:
    distance = np.arange(1 - half, half + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distance / half) ** 2)))
    rows = np.sinc(2 * cutoff * distance) * window
    return rows / rows.sum(axis=1, keepdims=True)


@jit_vectorised
def _interpolate(
    held: Samples, held_start: int, first: int, step: float, kernel: Samples, out: Samples
) -> None:
    taps = kernel.shape[1]
    for n in range(len(out)):
        position = (first + n) * step
        whole = int(position)
        phase = (position - whole) * PHASES
        row = max(0, min(int(phase), PHASES - 1))
        begin = whole - held_start - taps // 2 + 1
        section, lower, upper = held[begin : begin + taps], kernel[row], kernel[row + 1]
        below = above = 0.0
        for tap in range(taps):
            below += section[tap] * lower[tap]
            above += section[tap] * upper[tap]
        out[n] = below + (phase - row) * (above - below)
