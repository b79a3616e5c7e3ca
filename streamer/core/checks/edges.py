"""The potentials that stand out from a signal, each by its steepest edge. Quick, and no sorter."""

import numpy as np
from numpy.typing import NDArray

from streamer.core.baseline import median_and_spread
from streamer.core.jit import jit
from streamer.core.timebase import Samples, samples_in

SPAN = samples_in(0.1)
NOISE_MULTIPLE = 6.0
LEAST_SHARE = 0.001  # of the steepest edge, for a signal without noise
REACH = samples_in(4)  # edges nearer than this belong to one potential
BEFORE, AFTER = 2 * REACH, REACH // 2

Potentials = tuple[Samples, NDArray[np.bool_]]


def potentials_in(signal: Samples) -> Potentials:
    """A row from BEFORE to AFTER each one's steepest edge, and whether that edge rises."""
    if len(signal) < 4 * BEFORE:
        return np.empty((0, BEFORE + AFTER)), np.empty(0, bool)
    slope = signal[SPAN:] - signal[:-SPAN]
    size = abs(slope)
    limit = max(NOISE_MULTIPLE * median_and_spread(slope[::7])[1], LEAST_SHARE * size.max())
    at = np.flatnonzero(_steepest(size, limit))
    return signal[at[:, None] + SPAN // 2 + np.arange(-BEFORE, AFTER)], slope[at] > 0


@jit
def _steepest(size: Samples, limit: float) -> NDArray[np.bool_]:
    found = np.zeros(len(size), np.bool_)
    for n in range(BEFORE, len(size) - REACH):
        peak = size[n] > limit and size[n - 1] < size[n] >= size[n + 1]
        found[n] = peak and np.argmax(size[n - REACH : n + REACH]) == REACH
    return found
