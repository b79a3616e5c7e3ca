"""Finding single waves in a trace that is drawn upward, on a baseline that need not be level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamer.core.timebase import Samples

FOOT = 0.25  # of a flank's steepest slope: where it is gentler, the wave has not begun


class Hump(NamedTuple):
    top: int
    height: float
    """Over the higher of the lowest points on either side."""


def smoothed(samples: Samples, width: float) -> Samples:
    """By a Gaussian whose standard deviation is `width` samples. A slope at either end is kept."""
    reach = int(np.ceil(3 * width))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    padded = np.pad(samples, reach, "reflect", reflect_type="odd")
    return np.convolve(padded, kernel / kernel.sum(), "valid")


def humps(trace: Samples, start: int, reach: int) -> Iterator[Hump]:
    """The maxima from `start` on that are the highest for `reach` / 4 samples on either side."""
    rising = np.diff(trace) > 0
    for top in (np.flatnonzero(rising[:-1] & ~rising[1:]) + 1).tolist():
        near = trace[max(0, top - reach // 4) : top + reach // 4 + 1]
        if top >= start and trace[top] >= near.max():
            yield Hump(top, height_at(trace, top, reach))


def height_at(trace: Samples, top: int, reach: int) -> float:
    sides = trace[max(0, top - reach) : top + 1], trace[top : top + reach + 1]
    return float(trace[top] - max(side.min() for side in sides))


def foot_of(trace: Samples, flank: int) -> float:
    """Where the rise that passes through the sample `flank` begins, to a fraction of a sample."""
    slopes = np.diff(trace[: flank + 1])[::-1]
    gentle = slopes < FOOT * np.maximum.accumulate(slopes)
    if not gentle[1:].any():
        return 0.0
    back = 1 + int(np.argmax(gentle[1:]))
    over, under = slopes[back - 1 : back + 1] - FOOT * slopes[:back].max()
    return flank - back + 0.5 - float(np.clip(over / max(over - under, 1e-12), 0, 1))
