"""What firing times say about who fired. Times are sample indices."""

import numpy as np

from streamer.compiled.sorting import nearer_than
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
    return bool(np.median(abs(intervals / np.median(intervals) - 1)) < Rhythm.LEAST_SPREAD)


def clashes(first: Samples, second: Samples) -> tuple[int, float]:
    """How many firings of `second` come too near one of `first` for both to be one unit's,
    and how many would if the trains were independent."""
    if len(first) < 2:
        return 0, 0.0
    return nearer_than(first, second, Rhythm.REFRACTORY, Rhythm.EARLY, Rhythm.SLOWEST / 2)


def _share_below(train: Samples, interval: float) -> float:
    return int(np.count_nonzero(train[1:] - train[:-1] < interval)) / max(1, len(train) - 1)
