"""From values to SVG coordinates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from streamer.core.timebase import Samples


def round_up(value: float) -> float:
    """To the next of 1, 2, 5, 10 and so on."""
    decade = 10 ** math.floor(math.log10(value)) if value > 0 else 1
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= value))


def round_down(value: float) -> float:
    decade = 10 ** math.floor(math.log10(value)) if value > 0 else 1
    return float(next((step for step in (5, 2) if step * decade <= value), 1) * decade)


@dataclass(frozen=True)
class Axis:
    """Maps the values `low` to `high` onto the coordinates `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float
    log: bool = False

    def __call__(self, value: float) -> float:
        return float(self.place(value))

    def place(self, values: ArrayLike) -> Samples:
        """What lies beyond an end is put at that end."""
        held = np.minimum(np.maximum(values, self.low), self.high)
        scale = np.log if self.log else np.positive
        low, high = scale(self.low), scale(self.high)
        share = (scale(held) - low) / (high - low)
        return np.round(self.start + share * (self.stop - self.start), 1)

    @property
    def ticks(self) -> list[float]:
        if self.log:
            steps = (step * 10.0**power for power in range(6) for step in (1, 2, 5))
            return [tick for tick in steps if self.low <= tick <= self.high]
        step = round_up((self.high - self.low) / 8)
        return [n * step for n in range(math.ceil(self.low / step), int(self.high // step) + 1)]


def points(x: Axis, y: Axis, xs: ArrayLike, ys: ArrayLike) -> str:
    return " ".join(map("{:g},{:g}".format, x.place(xs).tolist(), y.place(ys).tolist()))


def trace_points(x: Axis, y: Axis, xs: Samples, ys: Samples, columns: int) -> str:
    """Only the lowest and the highest sample of each column, so that no peak is cut."""
    width = math.ceil(len(ys) / columns)
    rows = np.pad(ys, (0, -len(ys) % width), "edge").reshape(-1, width)
    starts = np.arange(len(rows)) * width
    kept = np.unique(np.r_[0, starts + rows.argmin(1), starts + rows.argmax(1), len(ys) - 1])
    return points(x, y, xs[kept], ys[kept])
