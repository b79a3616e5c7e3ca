"""The core's sample rate, the shape of an epoch, and the array type."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]

RATE_HZ = 20_000
SAMPLES_PER_MS = RATE_HZ // 1000
EPOCH_SAMPLES = 50 * SAMPLES_PER_MS
PEAK_INDEX = EPOCH_SAMPLES * 2 // 5
AFTER_PEAK = EPOCH_SAMPLES - PEAK_INDEX


def samples_in(duration_ms: float) -> int:
    return round(duration_ms * SAMPLES_PER_MS)
