"""The recent firings, in order of time, in arrays that compiled code can change."""

from typing import NamedTuple

import numpy as np

from streamer.core.jit import jit
from streamer.core.modes.sort.bank import Integers
from streamer.core.timebase import Samples

UNKNOWN = -1  # the label of a potential that no template explains
FAINT = -2  # the same, if it may be noise: it is used to discover units, and never reported
CAPACITY = 16_384  # far above what the history can hold at one potential a millisecond


class FiringArrays(NamedTuple):
    times: Samples
    labels: Integers
    size: Integers


class RecentFirings:
    def __init__(self) -> None:
        self.table = FiringArrays(
            np.zeros(CAPACITY), np.zeros(CAPACITY, np.int64), np.zeros(1, np.int64)
        )

    @property
    def times(self) -> Samples:
        return self.table.times[: self.table.size[0]]

    @property
    def labels(self) -> Integers:
        return self.table.labels[: self.table.size[0]]

    def train(self, label: int) -> Samples:
        return _train(*self.table, label)

    def assign(self, times: Samples, labels: Integers) -> None:
        order = np.argsort(times, kind="stable")
        times, labels = times[order], labels[order]
        self.table.size[0] = len(times)
        self.times[:], self.labels[:] = times, labels


@jit
def _train(times: Samples, labels: Integers, size: Integers, label: int) -> Samples:
    train, count = np.empty(size[0]), 0
    for at in range(size[0]):
        train[count] = times[at]
        count += labels[at] == label
    return train[:count]


@jit
def first_from(table: FiringArrays, time: float) -> int:
    """The position of the first firing at or after a time."""
    low, high = 0, table.size[0]
    while low < high:
        middle = (low + high) // 2
        if table.times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return int(low)


@jit
def insert(table: FiringArrays, time: float, label: int) -> None:
    at = table.size[0]
    if at == CAPACITY:
        return
    while at > 0 and table.times[at - 1] > time:
        table.times[at], table.labels[at] = table.times[at - 1], table.labels[at - 1]
        at -= 1
    table.times[at], table.labels[at] = time, label
    table.size[0] += 1


@jit
def delete(table: FiringArrays, first: int, last: int) -> None:
    table.size[0] -= last - first
    for at in range(first, table.size[0] if last > first else 0):
        table.times[at], table.labels[at] = (
            table.times[at + last - first],
            table.labels[at + last - first],
        )
