"""Rate, regularity and trustworthiness of a train of firing times in seconds."""

import math
from dataclasses import dataclass

import numpy as np

from streamer.core.jit import jit
from streamer.core.timebase import Samples

LATEST = 200
LEAST_INTERVALS = 4
PAUSE = 4.5  # usual intervals: a longer silence is the unit's own, and not missed discharges
EARLY = 0.55  # of the usual interval: one of the two firings is probably false
NEARBY = 7  # intervals on each side from which the usual one is taken, since rates drift


@dataclass(frozen=True)
class Firing:
    """None where there are too few discharges to tell."""

    firing_rate_hz: float | None = None
    interval_cv: float | None = None
    """The intervals' standard deviation over their mean, without the early and the doubled."""
    quality: float | None = None
    """From 0 to 1: the estimated share of right firings among the right, missed and false."""


def describe_firing(times_s: Samples) -> Firing:
    if len(times_s) <= LEAST_INTERVALS:
        return Firing()
    rate_hz, cv, quality = _rate_cv_and_quality(np.array(times_s[-LATEST:], np.float64))
    return Firing(rate_hz, cv, quality) if rate_hz else Firing(quality=0.0)


@jit
def _rate_cv_and_quality(times_s: Samples) -> tuple[float, float, float]:
    """Zeros if fewer than two intervals are single ones."""
    count = len(times_s) - 1
    intervals, single = np.empty(count), np.empty(count)
    for at in range(count):
        intervals[at] = times_s[at + 1] - times_s[at]
    usual = _usual(intervals)
    singles = missed = false = 0
    total = squares = 0.0
    for at in range(count):
        ratio = intervals[at] / max(usual[at], 1e-6)
        if ratio <= EARLY:
            false += 1
        elif ratio < 1.5:
            single[singles] = intervals[at]
            singles, total = singles + 1, total + intervals[at]
        else:
            missed += round(ratio) - 1 if ratio < PAUSE else 1
    if singles < 2:
        return 0.0, 0.0, 0.0
    mean = total / singles
    for at in range(singles):
        squares += (single[at] - mean) ** 2
    # One imagined error keeps a short train from looking perfect.
    quality = (count - false) / (count + missed + 1)
    return 1 / mean, math.sqrt(squares / (singles - 1)) / mean, quality


@jit
def _usual(intervals: Samples) -> Samples:
    """A local quantile a little below the median, as misses are commoner than false firings."""
    width = min(2 * NEARBY + 1, len(intervals))
    usual, ordered, taken = np.empty(len(intervals)), np.empty(width + 1), 0
    ordered[:] = np.inf
    for at in range(len(intervals)):
        while taken < min(max(width, at + NEARBY + 1), len(intervals)):
            leaving = intervals[taken - width] if taken >= width else np.inf
            _exchange(ordered, leaving, intervals[taken])
            taken += 1
        usual[at] = ordered[int(0.42 * width)]
    return usual


@jit
def _exchange(ordered: Samples, old: float, new: float) -> None:
    """Put one value in place of another, in order. The last place holds infinity."""
    below = -np.inf
    for rank in range(len(ordered) - 1):
        without_old = ordered[rank] if ordered[rank] < old else ordered[rank + 1]
        ordered[rank], below = max(below, min(without_old, new)), without_old
