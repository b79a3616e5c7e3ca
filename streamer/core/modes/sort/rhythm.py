"""What firing times say about who fired. Times are sample indices."""

import numpy as np

from streamer.core.modes.sort.parameters import Rhythm
from streamer.core.timebase import Samples


def short_share(train: Samples) -> float:
    """The share of intervals that are too short for one unit."""
    return _share_below(train, Rhythm.REFRACTORY)


def is_train(train: Samples) -> bool:
    """Whether firings come in runs, or steadily. Chance matches do neither."""
    if len(train) < 2:
        return False
    if _share_below(train, Rhythm.SLOWEST) >= Rhythm.IN_RUNS:
        return True
    intervals = train[1:] - train[:-1]
    return _median(abs(intervals / _median(intervals) - 1)) < Rhythm.LEAST_SPREAD


def clashes(first: Samples, second: Samples) -> tuple[int, float]:
    """How many firings of `second` come too near one of `first` for both to be one unit's,
    and how many would if the trains were independent."""
    if len(first) < 2 or not len(second):
        return 0, 0.0
    both = np.sort(np.concatenate((first, second)))
    usual = min(Rhythm.SLOWEST / 2, _median(both[1:] - both[:-1]))
    limit = max(Rhythm.REFRACTORY, Rhythm.EARLY * usual)
    edges, after = np.concatenate(((-np.inf,), first, (np.inf,))), first.searchsorted(second)
    since, until = second - edges[after], edges[after + 1] - second
    expected = np.minimum(1.0, 2 * limit / (since + until)).sum()
    return int(np.count_nonzero(np.minimum(since, until) < limit)), float(expected)


def _share_below(train: Samples, interval: float) -> float:
    return int(np.count_nonzero(train[1:] - train[:-1] < interval)) / max(1, len(train) - 1)


def _median(values: Samples) -> float:
    ordered = np.sort(values)  # ten times quicker than np.median on so few
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
