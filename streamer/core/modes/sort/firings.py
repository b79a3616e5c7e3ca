"""The recent firings, in order of time, in arrays that compiled code can change."""

from typing import NamedTuple

import numpy as np

from streamer.core.jit import jit, jit_borrowing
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
        train[np.uint64(count)] = times[at]
        count += labels[at] == label
    return train[:count]


@jit_borrowing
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


@jit_borrowing
def replace(
    table: FiringArrays, first: int, last: int, times: Samples, labels: Integers, count: int
) -> None:
    """Put `count` firings, in any order, in place of those from `first` to `last`."""
    count = min(count, CAPACITY - table.size[0] + last - first)
    _move_tail(table, last, first + count)
    for i in range(count):
        _settle(table, first + i, times[i], labels[i])


@jit_borrowing
def insert(table: FiringArrays, time: float, label: int) -> None:
    if table.size[0] < CAPACITY:
        at = first_from(table, time + 1)
        _move_tail(table, at, at + 1)
        _settle(table, at, time, label)


@jit_borrowing
def _settle(table: FiringArrays, at: int, time: float, label: int) -> None:
    """Fill the free place `at`, and keep all up to it in order."""
    while at > 0 and table.times[at - 1] > time:
        table.times[at], table.labels[at] = table.times[at - 1], table.labels[at - 1]
        at -= 1
    table.times[at], table.labels[at] = time, label


@jit_borrowing
def _move_tail(table: FiringArrays, source: int, target: int) -> None:
    """Move the firings from `source` on, so that they start at `target`."""
    count = table.size[0] - source
    table.size[0] = target + count
    times, labels = table.times[source:], table.labels[source:]
    to_times, to_labels = table.times[target:], table.labels[target:]
    for i in range(count if target != source else 0):
        at = np.uint64(i if target < source else count - 1 - i)
        to_times[at], to_labels[at] = times[at], labels[at]
