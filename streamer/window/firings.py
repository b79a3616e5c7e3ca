"""The recent firings under their present labels."""

import numpy as np
from numpy.typing import NDArray

from streamer.core.timebase import Samples

Labels = NDArray[np.int64]


class Firings:
    """Times in rising order, and the unit of each; 0 is unassigned."""

    def __init__(self) -> None:
        self.times_s: Samples = np.empty(0)
        self.units: Labels = np.empty(0, np.int64)
        self.version = 0
        """Rises with every change that could show."""

    def add(self, time_s: float, unit: int) -> None:
        at = np.searchsorted(self.times_s, time_s, "right")
        self._set(np.insert(self.times_s, at, time_s), np.insert(self.units, at, unit))

    def revise(self, start_s: float, times_s: Samples, units: Labels) -> None:
        kept = self.times_s < start_s
        times_s, units = np.r_[self.times_s[kept], times_s], np.r_[self.units[kept], units]
        order = np.argsort(times_s, kind="stable")
        self._set(times_s[order], units[order])

    def relabel(self, old: int, new: int) -> None:
        self._set(self.times_s, np.where(self.units == old, new, self.units))

    def forget_before(self, time_s: float) -> None:
        self.times_s, self.units = self.between(time_s, np.inf)

    def between(self, start_s: float, end_s: float) -> tuple[Samples, Labels]:
        span = slice(self.times_s.searchsorted(start_s), self.times_s.searchsorted(end_s, "right"))
        return self.times_s[span], self.units[span]

    def _set(self, times_s: Samples, units: Labels) -> None:
        self.times_s, self.units = times_s, units
        self.version += 1

    def near(self, unit: int, at_s: Samples, reach_s: float) -> NDArray[np.bool_]:
        """Which of these rising instants lie within reach of one of the unit's firings."""
        times_s, units = self.between(at_s[0] - reach_s, at_s[-1] + reach_s)
        times_s = np.append(times_s[units == unit], np.inf)
        return times_s[np.searchsorted(times_s, at_s - reach_s)] <= at_s + reach_s
