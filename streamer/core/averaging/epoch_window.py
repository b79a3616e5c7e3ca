"""A bounded set of epochs whose median is always at hand."""

import numpy as np

from streamer.core.averaging.swsa import selective_average
from streamer.core.jit import jit_vectorised
from streamer.core.timebase import EPOCH_SAMPLES, Samples


class EpochWindow:
    """Epochs by key, with each sample's values kept sorted. The lowest key leaves first."""

    def __init__(self, capacity: int, length: int = EPOCH_SAMPLES) -> None:
        self.capacity = capacity
        self.keys: list[float] = []
        self._columns = np.empty((length, capacity))
        self._sorted = np.empty((capacity, length))

    def __len__(self) -> int:
        return len(self.keys)

    def add(self, key: float, epoch: Samples) -> None:
        if len(self) == self.capacity:
            self.remove(min(self.keys))
        _insert(self._sorted, self._columns, len(self.keys), epoch)
        self.keys.append(key)

    def remove(self, key: float) -> None:
        slot, last = self.keys.index(key), len(self) - 1
        _delete(self._sorted, len(self), self._columns[:, slot].copy())
        self._columns[:, slot] = self._columns[:, last]
        self.keys[slot] = self.keys[last]
        self.keys.pop()

    def epochs(self, part: slice = slice(None)) -> Samples:
        """An (N, samples) copy, oldest first."""
        return np.ascontiguousarray(self._columns[part, : len(self)].T[np.argsort(self.keys)])

    def median(self) -> Samples:
        return (self._sorted[(len(self) - 1) // 2] + self._sorted[len(self) // 2]) / 2

    def levelled(self, epoch: Samples) -> Samples:
        """The epoch with the offset that brings it nearest to the median."""
        return _levelled(self._sorted, len(self.keys), epoch)

    def midmean(self) -> Samples:
        """The mean of the middle half at each sample: nearly as robust, and smoother."""
        return self._sorted[len(self) // 4 : len(self) - len(self) // 4].mean(axis=0)

    def swsa(self, window: int, eta: float) -> Samples:
        return selective_average(self._columns, len(self), self.median(), window, float(eta))


@jit_vectorised
def _insert(ordered: Samples, columns: Samples, count: int, epoch: Samples) -> None:
    carried = np.empty(len(epoch))
    for n in range(len(epoch)):
        carried[n] = columns[n, count] = epoch[n]
    for rank in range(count):
        row = ordered[rank]
        for n in range(len(row)):
            row[n], carried[n] = min(row[n], carried[n]), max(row[n], carried[n])
    top = ordered[count]
    for n in range(len(top)):
        top[n] = carried[n]


@jit_vectorised
def _levelled(ordered: Samples, count: int, epoch: Samples) -> Samples:
    lower, upper, total = ordered[(count - 1) // 2], ordered[count // 2], 0.0
    for n in range(len(epoch)):
        total += epoch[n] - (lower[n] + upper[n]) / 2
    return epoch - total / len(epoch)


@jit_vectorised
def _delete(ordered: Samples, count: int, epoch: Samples) -> None:
    for rank in range(count - 1):
        row, above = ordered[rank], ordered[rank + 1]
        for n in range(len(row)):
            here, higher = row[n], above[n]
            row[n] = here if here < epoch[n] else higher
