"""What firing times say about who fired. Times are sample indices."""

import numpy as np

from streamer.core.jit import jit
from streamer.core.order import median, select
from streamer.core.timebase import Samples, samples_in

REFRACTORY = samples_in(20)  # a motor unit hardly ever fires twice in this time
SLOWEST = samples_in(300)  # a longer interval is a pause, or discharges were missed
IN_RUNS = 0.6
LATEST_INTERVALS = 30
EARLY = 0.45  # of its usual interval: a steady unit does not fire again this soon
LEAST_SPREAD = 0.12  # of the interval; a few intervals can look steadier than they are


@jit
def usual_interval(train: Samples) -> tuple[float, float]:
    """The median and the robust SD of the latest intervals, or zeros if there is no rhythm."""
    intervals, count = np.empty(LATEST_INTERVALS), 0
    for at in range(max(1, len(train) - LATEST_INTERVALS), len(train)):
        intervals[count] = train[at] - train[at - 1]
        count += intervals[count] < 2 * SLOWEST
    if count < 6:
        return 0.0, 0.0
    # Missed firings double an interval, so the single ones are sought in the shorter half.
    short = select(intervals[:count], count * 3 // 10)
    single, singles = np.empty(count), 0
    for at in range(count):
        single[singles] = intervals[at]
        singles += intervals[at] < 1.6 * short
    usual = median(single[:singles])
    for at in range(singles):
        single[at] = abs(single[at] - usual)
    spread = max(LEAST_SPREAD * usual, 1.4826 * median(single[:singles]))
    return (usual, spread) if spread < 0.25 * usual else (0.0, 0.0)


def short_share(train: Samples) -> float:
    """The share of intervals that are too short for one unit."""
    return _share_below(train, float(REFRACTORY))


@jit
def is_train(train: Samples) -> bool:
    """Whether firings come in runs, or steadily. Chance matches do neither."""
    if len(train) < 2:
        return False
    if _share_below(train, float(SLOWEST)) >= IN_RUNS:
        return True
    intervals = np.empty(len(train) - 1)
    for at in range(len(intervals)):
        intervals[at] = train[at + 1] - train[at]
    usual = median(intervals)
    for at in range(len(intervals)):
        intervals[at] = abs(intervals[at] / usual - 1)
    return median(intervals) < LEAST_SPREAD


@jit
def _share_below(train: Samples, interval: float) -> float:
    count = 0
    for at in range(1, len(train)):
        count += train[at] - train[at - 1] < interval
    return count / max(1, len(train) - 1)


def clashes(first: Samples, second: Samples) -> tuple[int, float]:
    """How many firings of `second` come too near one of `first` for both to be one unit's,
    and how many would if the trains were independent."""
    if len(first) < 2 or not len(second):
        return 0, 0.0
    both = np.sort(np.concatenate((first, second)))
    limit = max(REFRACTORY, EARLY * min(SLOWEST / 2, median(both[1:] - both[:-1])))
    return _nearer_than(float(limit), first, second)


@jit
def _nearer_than(limit: float, first: Samples, second: Samples) -> tuple[int, float]:
    seen, expected, after = 0, 0.0, 0
    for time in second:
        while after < len(first) and first[after] < time:
            after += 1
        since = time - first[after - 1] if after else np.inf
        until = first[after] - time if after < len(first) else np.inf
        seen += min(since, until) < limit
        expected += min(1.0, 2 * limit / (since + until))
    return seen, expected
