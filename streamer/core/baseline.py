"""The level and the noise of the signal between potentials."""

import math

import numpy as np

from streamer.core.delay_line import DelayLine
from streamer.core.timebase import RATE_HZ, Samples

MAD_TO_SD = 1.4826
STRIDE = 13  # enough values for a median, and out of step with mains
LEAST_STEPS = 3.0  # of the converter, so that the last bit of a quiet one is no potential
LEAST_SHARE = 0.01  # of a recent peak: the filters leave less than this of a potential
FADING = RATE_HZ / 4  # samples in which that peak falls to 1/e, slower than the filters' tails


class Floor:
    """The least size of a potential where the signal has too little noise to set one."""

    def __init__(self, line: DelayLine) -> None:
        self._line, self._seen, self._peak = line, line.end, 0.0

    def follow(self, step: float) -> float:
        line = self._line
        new = line[max(self._seen, line.unbroken_since) : line.end]
        self._peak *= math.exp((self._seen - line.end) / FADING)
        self._peak, self._seen = float(abs(new).max(initial=self._peak)), line.end
        return max(LEAST_STEPS * step, LEAST_SHARE * self._peak)


def recent_baseline(line: DelayLine) -> tuple[float, float]:
    """The median and the robust standard deviation of the last unbroken second."""
    recent = line[max(line.unbroken_since, line.end - RATE_HZ) : line.end]
    return median_and_spread(recent[::STRIDE]) if len(recent) else (0.0, 0.0)


def median_and_spread(values: Samples) -> tuple[float, float]:
    middle = median(values)
    return middle, MAD_TO_SD * median(abs(values - middle))


def extremes(values: Samples) -> tuple[float, float]:
    return float(values[values.argmin()]), float(values[values.argmax()])  # quicker than min, max


def median(values: Samples) -> float:
    ordered = np.sort(values)  # several times quicker than np.median on so few
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
