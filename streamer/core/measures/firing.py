"""Rate, regularity and trustworthiness of a train of firing times in seconds."""

from dataclasses import dataclass

from streamer.compiled.measuring import rhythm
from streamer.core.timebase import Samples

LATEST = 200
LEAST_INTERVALS = 4
PAUSE = 4.5  # usual intervals: a longer silence is the unit's own, and not missed discharges
EARLY = 0.55  # of the usual interval: one of the two firings is probably false
NEARBY = 7  # intervals on each side from which the usual one is taken, since rates drift
USUAL = 0.42  # its quantile: below the median, as misses are commoner than false firings


@dataclass(frozen=True)
class Firing:
    """Of a unit's last 200 firings. None where there are too few to tell."""

    firing_rate_hz: float | None = None
    """One over the mean interval, without the early and the doubled."""
    interval_cv: float | None = None
    """The intervals' standard deviation over their mean, without the early and the doubled."""
    quality: float | None = None
    """From 0 to 1: the estimated share of right firings among the right, missed and false."""


def describe_firing(times_s: Samples) -> Firing:
    if len(times_s) <= LEAST_INTERVALS:
        return Firing()
    times_s = times_s[-LATEST:]
    if not (found := rhythm(times_s, NEARBY, USUAL, EARLY, PAUSE)):
        return Firing(quality=0.0)
    mean_s, spread_s, missed, false = found
    # One imagined error keeps a short train from looking perfect.
    intervals = len(times_s) - 1
    return Firing(1 / mean_s, spread_s / mean_s, (intervals - false) / (intervals + missed + 1))
