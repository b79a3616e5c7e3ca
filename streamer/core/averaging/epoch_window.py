"""A bounded set of epochs whose median is always at hand."""

import numpy as np
from numpy.typing import NDArray

from streamer.core.averaging.swsa import selective_average
from streamer.core.jit import jit_vectorised
from streamer.core.timebase import EPOCH_SAMPLES, Samples

Stored = NDArray[np.float32]  # 24 bits: finer than any converter, and half the memory traffic


class EpochWindow:
    """Epochs by key, with each sample's values kept sorted. The lowest key leaves first."""

    def __init__(self, capacity: int, length: int = EPOCH_SAMPLES) -> None:
        self.capacity = capacity
        self.keys: list[float] = []
        # A free place holds infinity, so that adding and removing are both a replacement.
        self._nothing = np.full(length, np.inf)
        self._columns = np.full((length, capacity), np.inf, np.float32)
        self._sorted = np.full((capacity + 1, length), np.inf, np.float32)

    def __len__(self) -> int:
        return len(self.keys)

    def add(self, key: float, epoch: Samples) -> None:
        keys = self.keys
        if len(keys) < self.capacity:
            slot = len(keys)
            keys.append(key)
        else:
            slot = keys.index(min(keys))
            keys[slot] = key
        _replace(self._sorted, self._columns, len(keys), slot, epoch)

    def remove(self, key: float) -> None:
        slot, last = self.keys.index(key), len(self) - 1
        _replace(self._sorted, self._columns, len(self), slot, self._nothing)
        self._columns[:, slot] = self._columns[:, last]
        self._columns[:, last] = np.inf
        self.keys[slot] = self.keys[last]
        self.keys.pop()

    def epochs(self, part: slice = slice(None)) -> Samples:
        """An (N, samples) copy, oldest first."""
        return self._columns[part, : len(self)].T[np.argsort(self.keys)].astype(np.float64, "C")

    def median(self) -> Samples:
        return _median(self._sorted, len(self.keys))

    def midmean(self) -> Samples:
        """The mean of the middle half at each sample: nearly as robust, and smoother."""
        middle = self._sorted[len(self) // 4 : len(self) - len(self) // 4]
        return middle.sum(axis=0).astype(np.float64) / len(middle)

    def midmean_noise(self) -> Samples:
        """Noise like that in the midmean, with no potential in it."""
        return _alternating_mean(self._sorted, self._columns, len(self))

    def swsa(self, window: int, eta: float) -> Samples:
        return selective_average(self._columns, len(self), self.median(), window, float(eta))


@jit_vectorised
def _median(ordered: Stored, count: int) -> Samples:
    lower, upper = ordered[(count - 1) // 2], ordered[count // 2]
    median = np.empty(len(lower))
    for n in range(len(median)):
        median[n] = (np.float64(lower[n]) + upper[n]) / 2
    return median


@jit_vectorised
def _replace(ordered: Stored, columns: Stored, count: int, slot: int, epoch: Samples) -> None:
    """Put an epoch in a slot, and keep the first `count` sorted rows in order."""
    length = len(epoch)
    old, new = np.empty(length, np.float32), np.empty(length, np.float32)
    below = np.empty(length, np.float32)
    for n in range(length):
        old[n], new[n], below[n] = columns[n, slot], epoch[n], -np.inf
        columns[n, slot] = new[n]
    for rank in range(count):
        row, above = ordered[rank], ordered[rank + 1]
        for n in range(length):
            here, higher = row[n], above[n]
            without_old = here if here < old[n] else higher
            row[n] = max(below[n], min(without_old, new[n]))
            below[n] = without_old


@jit_vectorised
def _alternating_mean(ordered: Stored, columns: Stored, count: int) -> Samples:
    """Every other epoch is inverted, so that what they share cancels.

    An epoch beyond a quartile moves the midmean no more than one that lies on it.
    """
    cut, noise = count // 4, np.zeros(len(columns))
    for n in range(len(columns)):
        low, high, values, total = ordered[cut, n], ordered[count - 1 - cut, n], columns[n], 0.0
        for pair in range(count // 2):
            first, second = values[2 * pair], values[2 * pair + 1]
            total += min(max(first, low), high) - min(max(second, low), high)
        noise[n] = total / (count - 2 * cut)
    return noise
