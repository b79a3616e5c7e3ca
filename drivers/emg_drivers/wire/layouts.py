"""Which sample type and channel count best explain unframed bytes.

A layout's cost is about the bits a byte that it takes to describe the signal read that way: low
for a smooth one, and near 8 for noise. It is found window by window, from whichever byte is best,
since bytes may be lost. A wrong sign or byte order shows only where the signal crosses a certain
level, so rivals are followed until they have lost.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.raw import sample_type
from emg_drivers.wire.raw import plausible

WINDOW_BYTES = 192  # whole samples of every width
NOISE_COST = 6.0
MARGIN = 0.15  # of cost, by which a window is won: a fifth of a 16-bit signal's roughness
CHANNEL_COST = 0.2  # one channel of noise reads as well as several
FEWEST_WINS, ODDS = 3, 4
INTEGERS = [
    f"{sign}int{bits}{order}"
    for bits in (16, 8, 24, 32)
    for order in (("", "be") if bits > 8 else ("",))
    for sign in ("", "u")
]
FLOATS = ["float32", "float32be", "float64", "float64be"]
GUESSED_CHANNELS = (1, 2, 3, 4)


class Layout(NamedTuple):
    dtype: str
    channels: int

    @property
    def flags(self) -> str:
        return f"--dtype {self.dtype}" + f" --channels {self.channels}" * (self.channels > 1)


def likeliest(data: bytes, channels: int | None) -> Layout | None:
    """None if the bytes are noise however they are read."""
    fits = {layout: _fit(data, layout) for layout in _integer_layouts(channels)}
    best = min(fits, key=lambda layout: fits[layout].rank)
    cost, narrow = np.median(fits[best].costs), sample_type(best.dtype).bits <= 16
    signal = cost < NOISE_COST
    # Floats can pass for wide integers, or for several rough channels of narrow ones.
    if not (signal and narrow and (best.channels == (channels or 1) or cost < NOISE_COST / 2)):
        for dtype in FLOATS:
            if holds_floats(data, dtype):
                return Layout(dtype, channels or 1)
    return best if signal else None


def holds_floats(data: bytes, dtype: str) -> bool:
    """In most of its parts, since bytes may be lost in some."""
    size, votes = min(len(data), 4 * WINDOW_BYTES), []
    for start in range(0, len(data) - size + 1, size):
        readings = _readings(data[start : start + size], dtype)
        # Zeros prove nothing: half of a whole number's float64 is a float32 zero.
        fit = (plausible(readings).mean(axis=1) > 0.98) & ((readings != 0).mean(axis=1) > 0.7)
        votes.append(fit.any())
    return bool(np.mean(votes) > 0.5)


class Contest:
    """The integer layout in use, against every other."""

    def __init__(self, layout: Layout, channels: int | None) -> None:
        self._layout = layout
        self._rivals = _integer_layouts(channels)
        self._wins: Counter[Layout] = Counter()
        self._losses: Counter[Layout] = Counter()

    def winner(self, data: bytes) -> Layout | None:
        """Takes the next stretch. Returns a rival once it is clearly better."""
        if not self._rivals:
            return None
        own = _fit(data, self._layout)
        fits = {rival: _fit(data, rival) for rival in self._rivals}
        for rival, fit in fits.items():
            won = (fit.costs < own.costs - MARGIN) & fit.steady & (fit.costs < NOISE_COST)
            self._wins[rival] += int(won.sum())
            self._losses[rival] += int(np.sum(fit.costs > own.costs + MARGIN))
        self._rivals = [r for r in fits if not _beats(self._losses[r], self._wins[r])]
        ahead = [r for r in fits if _beats(self._wins[r], self._losses[r])]
        return min(ahead, key=lambda rival: fits[rival].rank, default=None)


def _beats(wins: int, losses: int) -> bool:
    return wins >= FEWEST_WINS and wins > ODDS * losses


class _Fit(NamedTuple):
    costs: NDArray[np.float64]
    steady: NDArray[np.bool_]
    """Whether samples begin at the same byte in the windows either side, so none was lost."""
    rank: float


def _fit(data: bytes, layout: Layout) -> _Fit:
    readings, lag = _readings(data, layout.dtype), layout.channels
    bends = readings[:, 2 * lag :] - 2 * readings[:, lag:-lag] + readings[:, : -2 * lag]
    size, count = bends.shape
    if not count:
        return _Fit(np.array([np.inf]), np.array([False]), np.inf)
    # The same number of windows for every layout, so that they can be compared.
    windows = max(1, len(data) // WINDOW_BYTES - 1)
    starts = np.minimum(np.arange(windows) * (WINDOW_BYTES // size), count - 1)
    power = np.add.reduceat(bends**2, starts, axis=1) / np.diff([*starts, count]).clip(1)
    costs = np.log2(1 + np.sqrt(power.min(axis=0))) / size + CHANNEL_COST * (lag > 1)
    offsets = power.argmin(axis=0)
    around = np.pad(offsets, 1, "edge")
    # Of equals, prefer one that rests near mid-scale, and then one that starts at the first byte.
    low, high = sample_type(layout.dtype).limits or (0, 1)
    off_centre = abs((readings[offsets[0]].mean() - low) / (high - low) - 0.5)
    rank = costs.mean() + 0.01 * off_centre + 0.001 * bool(offsets[0])
    return _Fit(costs, (around[:-2] == offsets) & (around[2:] == offsets), float(rank))


def _readings(data: bytes, dtype: str) -> NDArray[Any]:
    """A row for each byte at which the first sample may begin."""
    sample = sample_type(dtype)
    size = sample.bits // 8
    length = max(0, len(data) - size + 1) // size * size
    return np.array([sample.decode(data[start : start + length]) for start in range(size)], float)


def _integer_layouts(channels: int | None) -> list[Layout]:
    counts = (channels,) if channels else GUESSED_CHANNELS
    return [Layout(dtype, count) for count in counts for dtype in INTEGERS]
