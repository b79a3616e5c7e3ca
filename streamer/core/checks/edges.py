"""The potentials that stand out from a signal, each by its steepest edge. Quick, and no sorter."""

import numpy as np
from numpy.typing import NDArray

from streamer.compiled.measuring import steepest_edges
from streamer.core.baseline import median_and_spread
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
    signal = np.ascontiguousarray(signal, np.float64)
    noise = median_and_spread(signal[SPAN::7] - signal[:-SPAN:7])[1]
    at = steepest_edges(signal, SPAN, REACH, NOISE_MULTIPLE * noise, LEAST_SHARE)
    at = at[at.searchsorted(BEFORE) :]
    shape = (len(signal) - BEFORE - AFTER, BEFORE + AFTER)
    rows = np.ndarray(shape, buffer=signal, strides=2 * signal.strides)[at + (SPAN // 2 - BEFORE)]
    return rows, signal[at + SPAN] > signal[at]
