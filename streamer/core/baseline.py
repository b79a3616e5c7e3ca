"""The level and the noise of the signal between potentials."""

import numpy as np

from streamer.core.delay_line import DelayLine
from streamer.core.jit import jit
from streamer.core.timebase import RATE_HZ, Samples

MAD_TO_SD = 1.4826
STRIDE = 13  # enough values for a median, and out of step with mains


def recent_baseline(line: DelayLine) -> tuple[float, float]:
    """The median and the robust standard deviation of the last unbroken second."""
    recent = line[max(line.unbroken_since, line.end - RATE_HZ) : line.end]
    return median_and_spread(recent[::STRIDE].copy()) if len(recent) else (0.0, 0.0)


@jit
def median_and_spread(values: Samples) -> tuple[float, float]:
    median = float(np.median(values))
    return median, MAD_TO_SD * float(np.median(np.abs(values - median)))
