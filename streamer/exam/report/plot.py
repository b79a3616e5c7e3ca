"""From values to SVG coordinates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


def round_up(value: float) -> float:
    """To the next of 1, 2, 5, 10 and so on."""
    decade = 10 ** math.floor(math.log10(value)) if value > 0 else 1
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= value))


@dataclass(frozen=True)
class Axis:
    """Maps the values `low` to `high` onto the coordinates `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float
    log: bool = False

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        low, high, value = (math.log(v) if self.log else v for v in (self.low, self.high, value))
        return round(self.start + (value - low) / (high - low) * (self.stop - self.start), 1)

    @property
    def ticks(self) -> list[float]:
        if self.log:
            steps = (step * 10.0**power for power in range(6) for step in (1, 2, 5))
            return [tick for tick in steps if self.low <= tick <= self.high]
        step = round_up((self.high - self.low) / 8)
        return [n * step for n in range(math.ceil(self.low / step), int(self.high // step) + 1)]


def points(x: Axis, y: Axis, xs: ArrayLike, ys: ArrayLike) -> str:
    pairs = zip(np.asarray(xs).tolist(), np.asarray(ys).tolist(), strict=True)
    return " ".join(f"{x(a):g},{y(b):g}" for a, b in pairs)
