"""What firing times say about who fired. Times are sample indices."""

import numpy as np

from streamer.core.jit import jit
from streamer.core.timebase import Samples, samples_in

REFRACTORY = samples_in(20)  # a motor unit hardly ever fires twice in this time
SLOWEST = samples_in(300)  # a longer interval is a pause, or discharges were missed
IN_RUNS = 0.6
EARLY = 0.45  # of its usual interval: a steady unit does not fire again this soon
LEAST_SPREAD = 0.12  # of the interval; a few intervals can look steadier than they are


@jit
def usual_interval(train: Samples) -> Samples:
    """The median and the robust SD of the latest intervals, or zeros if there is no rhythm."""
    intervals = np.diff(train[-31:])
    intervals = intervals[intervals < SLOWEST]
    if len(intervals) < 6:
        return np.zeros(2)
    median = np.median(intervals)
    spread = max(LEAST_SPREAD * median, 1.4826 * np.median(np.abs(intervals - median)))
    return np.array([median, spread]) if spread < 0.35 * median else np.zeros(2)


@jit
def short_share(train: Samples) -> float:
    """The share of intervals that are too short for one unit."""
    return float(np.sum(np.diff(train) < REFRACTORY) / max(1, len(train) - 1))


def is_train(train: Samples) -> bool:
    """Whether firings come in runs, or steadily. Chance matches do neither."""
    intervals = np.diff(train)
    steady = np.median(abs(intervals / np.median(intervals) - 1)) < LEAST_SPREAD
    return bool(steady or np.mean(intervals < SLOWEST) >= IN_RUNS)


@jit
def clashes(first: Samples, second: Samples) -> tuple[int, float]:
    """How many firings of `second` come too near one of `first` for both to be one unit's,
    and how many would if the trains were independent."""
    both = np.sort(np.concatenate((first, second)))
    if len(first) < 2 or not len(second):
        return 0, 0.0
    limit = max(REFRACTORY, EARLY * min(SLOWEST / 2, np.median(np.diff(both))))
    seen, expected, after = 0, 0.0, 0
    for time in second:
        while after < len(first) and first[after] < time:
            after += 1
        since = time - first[after - 1] if after else np.inf
        until = first[after] - time if after < len(first) else np.inf
        seen += min(since, until) < limit
        expected += min(1.0, 2 * limit / (since + until))
    return seen, expected
