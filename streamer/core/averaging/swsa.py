"""Sliding-window selective averaging (Malanda et al. 2018).

For each position of a window along the aligned epochs:

1. take the median section, and σ, the least standard deviation among the window's samples;
2. keep the sections whose RMS distance to the median section is below η·σ;
3. also keep the nearest quarter of the sections, with ties;
4. average what was kept.

Each output sample is the mean over the windows that cover it. The RMS in step 2 and all of
step 3 are ours: see docs/methods.md. Running sums make the cost independent of the window.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamer.core.jit import jit_vectorised
from streamer.core.timebase import Samples

# Distances this close, relative to the running sums behind them, differ by rounding alone.
TIE = 1e-13

Columns = NDArray[np.floating]


def swsa(epochs: ArrayLike, window: int = 250, eta: float = 1.0) -> Samples:
    """The selective average of aligned epochs, given as an (N, samples) array."""
    rows = np.asarray(epochs, np.float64)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"epochs must be an (N, samples) array with N > 0, not {rows.shape}")
    if not np.isfinite(rows).all():
        raise ValueError("epochs must not hold NaN or infinity")
    if window != int(window) or not 1 <= window <= rows.shape[1]:
        raise ValueError(f"window must be from 1 to {rows.shape[1]} whole samples, not {window}")
    if not eta >= 0:
        raise ValueError(f"eta must be at least 0, not {eta}")
    columns = np.ascontiguousarray(rows.T)
    return selective_average(columns, len(rows), np.median(rows, axis=0), int(window), float(eta))


@jit_vectorised
def selective_average(
    columns: Columns, count: int, median: Samples, window: int, eta: float
) -> Samples:
    """SWSA of the first `count` columns of a (samples, N) array whose median is known."""
    if count == 1:
        return median
    distances, variance = _running_distances(columns, count, median)
    limits = eta * eta * window * _sliding_minimum(variance, window)
    return _assemble(columns, _select(distances, limits, window), window)


@jit_vectorised
def _running_distances(columns: Columns, count: int, median: Samples) -> tuple[Samples, Samples]:
    """Each epoch's running sum of squared distance to the median, and each sample's variance."""
    distances = np.empty((len(columns) + 1, count))
    distances[0] = 0.0
    variance = np.empty(len(columns))
    for n in range(len(columns)):
        values, before, after, centre = columns[n], distances[n], distances[n + 1], median[n]
        total = squares = 0.0
        for i in range(count):
            deviation = values[i] - centre
            total += deviation
            squares += deviation * deviation
            after[i] = before[i] + deviation * deviation
        variance[n] = max(0.0, squares - total * total / count) / (count - 1)
    return distances, variance


@jit_vectorised
def _sliding_minimum(values: Samples, window: int) -> Samples:
    minima = np.empty(len(values) - window + 1)
    lowest = -1
    for j in range(len(minima)):
        if lowest < j:
            lowest = j + int(np.argmin(values[j : j + window]))
        elif values[j + window - 1] <= values[lowest]:
            lowest = j + window - 1
        minima[j] = values[lowest]
    return minima


@jit_vectorised
def _select(distances: Samples, limits: Samples, window: int) -> Samples:
    """Each epoch's weight in each window. The result takes the place of `distances`."""
    count = distances.shape[1]
    quarter = (count + 3) // 4
    rounding = TIE * distances[-1]
    distance = np.empty(count)
    order = np.arange(count)
    for j in range(len(limits)):
        row, ahead, limit = distances[j], distances[j + window], limits[j]
        kept = 0
        for i in range(count):
            distance[i] = ahead[i] - row[i]
            kept += distance[i] < limit
        if kept >= quarter:
            for i in range(count):
                row[i] = 1 / kept if distance[i] < limit else 0.0
            continue
        last = _nearest(distance, order, quarter)
        limit = distance[last] + rounding[last]
        kept = 0
        for i in range(count):
            kept += distance[i] - rounding[i] <= limit
        for i in range(count):
            row[i] = 1 / kept if distance[i] - rounding[i] <= limit else 0.0
    return distances[: len(limits)]


@jit_vectorised
def _nearest(distance: Samples, order: np.typing.NDArray[np.int64], rank: int) -> int:
    """The epoch of the given rank. `order` is nearly right from the window before."""
    for i in range(1, len(order)):
        epoch, place = order[i], min(i, rank)
        if i >= rank:
            if distance[epoch] >= distance[order[rank - 1]]:
                continue
            order[i] = order[rank - 1]
            place = rank - 1
        while place > 0 and distance[order[place - 1]] > distance[epoch]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = epoch
    return int(order[rank - 1])


@jit_vectorised
def _assemble(columns: Columns, weights: Samples, window: int) -> Samples:
    """The mean, at each sample, of the averages of the windows that cover it."""
    windows, count = weights.shape
    waveform = np.empty(len(columns))
    covering = np.zeros(count)
    for n in range(len(columns)):
        if n < windows:
            entering = weights[n]
            for i in range(count):
                covering[i] += entering[i]
        if n >= window:
            leaving = weights[n - window]
            for i in range(count):
                covering[i] -= leaving[i]
        values, total = columns[n], 0.0
        for i in range(count):
            total += covering[i] * values[i]
        waveform[n] = total / (min(n, windows - 1) - max(0, n - window + 1) + 1)
    return waveform
