"""The level and the noise of the signal between potentials."""

import numpy as np

from streamer.core.delay_line import DelayLine
from streamer.core.timebase import RATE_HZ, Samples

MAD_TO_SD = 1.4826
STRIDE = 13  # enough values for a median, and out of step with mains


def recent_baseline(line: DelayLine) -> tuple[float, float]:
    """The median and the robust standard deviation of the last unbroken second."""
    recent = line[max(line.unbroken_since, line.end - RATE_HZ) : line.end]
    return median_and_spread(recent[::STRIDE]) if len(recent) else (0.0, 0.0)


def median_and_spread(values: Samples) -> tuple[float, float]:
    middle = _median(values)
    return middle, MAD_TO_SD * _median(abs(values - middle))


def _median(values: Samples) -> float:
    ordered = np.sort(values)  # several times quicker than np.median on so few
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
