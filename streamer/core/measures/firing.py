"""Rate, regularity and trustworthiness of a train of firing times in seconds."""

from dataclasses import dataclass

import numpy as np

from streamer.core.timebase import Samples

LATEST = 200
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
    intervals = np.diff(times_s[-LATEST:])
    if len(intervals) < 4:
        return Firing()
    ratios = intervals / np.maximum(_usual(intervals), 1e-6)
    single = intervals[(ratios > EARLY) & (ratios < 1.5)]
    if len(single) < 2:
        return Firing(quality=0.0)
    missed = np.sum(np.rint(ratios[(ratios >= 1.5) & (ratios < PAUSE)]) - 1) + np.sum(
        ratios >= PAUSE
    )
    false = np.sum(ratios <= EARLY)
    # One imagined error keeps a short train from looking perfect.
    quality = (len(intervals) - false) / (len(intervals) + missed + 1)
    return Firing(
        float(1 / single.mean()), float(single.std(ddof=1) / single.mean()), float(quality)
    )


def _usual(intervals: Samples) -> Samples:
    """A local quantile a little below the median, as misses are commoner than false firings."""
    width = min(2 * NEARBY + 1, len(intervals))
    starts = np.clip(np.arange(len(intervals)) - NEARBY, 0, len(intervals) - width)
    return np.sort(intervals[starts[:, None] + np.arange(width)], axis=1)[:, int(0.42 * width)]
