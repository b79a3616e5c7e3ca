"""The sample period that a column of rounded time stamps implies."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MAX_STAMP = 1e19  # nanoseconds since 1970 fit
MAX_DIGITS = 15  # that a float holds
MAX_JUMP_SHARE = 0.1  # of rows; with more, the stamps tell when data arrived, not when it was taken
FEW_JUMPS = 5  # so many are faults in a file of any length


class Rounding:
    """Stamps are rounded to fixed decimals or to significant digits; both are learnt."""

    def __init__(self) -> None:
        self._decimals = self._digits = 0

    def resolution(self, stamps: Floats) -> Floats:
        """A little under the last digit's worth: two rounded stamps differ by less in error."""
        size = np.abs(stamps)
        whole_digits = np.floor(np.log10(np.maximum(size, 1e-30))) + 1
        decimals, pending = np.full(len(stamps), MAX_DIGITS), np.arange(len(stamps))
        for count in range(MAX_DIGITS):
            scaled = size[pending] * 10.0**count
            exact = np.abs(scaled - np.rint(scaled)) <= 2 * np.spacing(scaled)
            decimals[pending[exact]], pending = count, pending[~exact]
        self._decimals = int(np.max(decimals, initial=self._decimals))
        self._digits = int(np.max(decimals + whole_digits, initial=self._digits))
        last_digit = 10.0 ** np.maximum(-self._decimals, whole_digits - self._digits)
        return last_digit * (1 - 1e-6) - 4 * np.spacing(size)


@dataclass(frozen=True)
class Period:
    step: float
    """In the stamps' unit."""
    error: float
    """The most that it can be out, as a share."""

    def rate_hz(self, s_per_unit: float) -> float:
        """The number with the fewest digits that the stamps allow."""
        rate_hz = 1 / (self.step * s_per_unit)
        rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, MAX_DIGITS))
        return next((x for x in rounded if abs(x - rate_hz) <= self.error * rate_hz), rate_hz)


def find_period(column: Floats) -> Period | None:
    """None if the stamps do not advance evenly between a few gaps. NaN is a row with no stamp."""
    steps = np.diff(column)
    known = np.isfinite(steps)
    if not known.any():
        return None
    resolution = np.zeros(len(column))
    resolution[np.isfinite(column)] = Rounding().resolution(column[np.isfinite(column)])
    resolution = resolution[1:]
    usual = float(np.quantile(steps[known], 0.5, method="lower"))
    # Rounding gives steps of two lengths, both common. A rare longer one is a missing row.
    even = np.abs(steps - usual) <= usual / 2
    rounded = (np.abs(steps - usual) <= 1.5 * resolution) & (steps >= 0)
    if not usual or np.sum(rounded & ~even) > max(1, known.sum() / 100):
        even |= rounded
    jumps = known & ~even
    if usual < 0 or not even.any() or jumps.sum() > max(FEW_JUMPS, MAX_JUMP_SHARE * known.sum()):
        return None
    covered = steps[even].sum()
    if jumps.sum() > FEW_JUMPS:
        # Stamps that start again for each sweep, or come in bunches, jump often and far.
        jumped = np.median(steps[jumps]) * jumps.sum()
        if not -covered / 2 < jumped < 2 * covered:
            return None
    return _fit(column, even) if covered > 0 else None


def rises(values: Floats) -> bool:
    """No signal does so for long: it would fall about as often."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.sum(steps > 0) > 10 * np.sum(steps < 0) + 1)


def within(values: Floats, limit: float) -> Floats:
    return np.where(np.abs(values) <= limit, values, np.nan)


def _fit(column: Floats, even: NDArray[np.bool_]) -> Period | None:
    """One slope through every stretch between jumps, by least squares."""
    known = np.isfinite(column)
    stretch = np.concatenate([[0], np.cumsum(~even)])[known]
    sizes = np.bincount(stretch)

    def centred(values: Floats) -> Floats:
        return values - (np.bincount(stretch, values) / np.maximum(sizes, 1))[stretch]

    rows = centred(np.flatnonzero(known).astype(float))
    times = centred(column[known] - np.median(column[known]))
    step = float(np.sum(rows * times) / np.sum(rows * rows))
    if step < 1e-12:
        return None
    # The fit averages the rounding away, the better the more rows it has.
    longest, scatter = int(sizes.max()), float(np.ptp(times - step * rows))
    error = max(0.2, 4 / longest**0.5) * scatter / (step * longest)
    return Period(step, min(max(error, 1e-9), 1e-3))
