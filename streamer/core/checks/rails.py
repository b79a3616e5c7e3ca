"""Clipping, seen in the raw samples: a level at the end of their range at which they pile up.

A potential's own peak is a dome, and has about as many samples just below its top as at it. A
declared limit only lowers the evidence needed, since some writers fit the range to the data.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streamer.core.baseline import extremes, median
from streamer.core.timebase import Samples

Indices = NDArray[np.int64]

STUDIED_S = 4
LEAST_HEIGHT = 0.05  # of the range, above the baseline: the baseline itself is no rail
NEXT_VALUES = 5  # below the top, that an exact rail is compared with
EXACT_PILE = 4.0  # times the commonest of those; a dome reaches 2.4
LIMIT_PILE = 3.0  # the same, at a declared limit
NOISY_WIDTHS = 0.12 / 1.5 ** np.arange(11)[::-1]  # of the height: bands for a rail with noise
LEAST_NOISY, NOISY_PILE = 30, 3.0  # samples, and times those in the next band
SHORTEST_RUN = 3  # samples that can show a dome
FLAT = 0.15  # a run's dome over the step into it; a parabola has 1/3 or more
JUMP_MS, ARTEFACT_MS = 0.1, 2.0  # of a stimulus: its rise, and its longest overload
LONG_RUN = 20  # samples: with the square of the pile, this is a rail however it is reached


class Second:
    """The raw samples of at most one second, from runs that each have their first index."""

    def __init__(self, runs: list[tuple[int, Samples]]) -> None:
        self._starts, pieces = zip(*runs, strict=True)
        self._lengths = list(map(len, pieces))
        self.counts: Samples = np.concatenate(pieces)
        self.low, self.high = extremes(self.counts)
        self._outer: dict[float, tuple[float, Samples]] = {}

    def indices(self) -> Indices:
        skipped = np.array(self._starts) + self._lengths - np.cumsum(self._lengths)
        return np.arange(len(self.counts)) + np.repeat(skipped, self._lengths)

    def top(self, sign: float) -> float:
        return self.high if sign > 0 else -self.low

    def beyond(self, sign: float, level: float) -> Samples:
        """At least the samples from `level` outwards, turned so that they are the highest."""
        if sign not in self._outer or level < self._outer[sign][0]:
            outer = self.counts >= level if sign > 0 else self.counts <= -level
            self._outer[sign] = level, sign * self.counts[outer]
        return self._outer[sign][1]


class RailWatch:
    """Keeps the latest samples, so that a rail counts from before it was sure."""

    def __init__(self, limits: tuple[float, float] | None) -> None:
        low, high = limits or (-np.inf, np.inf)
        self._rails = _Rail(-1.0, -low), _Rail(1.0, high)
        self._seconds: deque[Second] = deque(maxlen=STUDIED_S)

    def newly_clipped(self, second: Second, stimulated_hz: float | None = None) -> Indices:
        """Take the next second. Returns the indices of clipped samples, each only once.

        Given the sample rate of a stimulated signal, it leaves out the artefacts of stimuli.
        """
        self._seconds.append(second)
        middle = median(second.counts[:: 1 + len(second.counts) // 500])
        at = [rail.clipped(self._seconds, middle) for rail in self._rails]
        if not any(map(len, at)):
            return at[0]
        clipped = np.union1d(*at)
        if stimulated_hz:
            counts = np.concatenate([each.counts for each in self._seconds])
            clipped = clipped[~_in_artefact(counts - middle, clipped, stimulated_hz / 1000)]
        return np.concatenate([each.indices() for each in self._seconds])[clipped]


def _in_artefact(values: Samples, clipped: Indices, per_ms: float) -> NDArray[np.bool_]:
    """Which come just after a jump over half the way to the rail. No response rises so fast."""
    lag = max(1, round(JUMP_MS * per_ms))
    jumps = abs(values - np.r_[np.zeros(lag), values[:-lag]]) > abs(values[clipped]).min() / 2
    latest = np.maximum.accumulate(np.where(jumps, np.arange(len(values)), -np.inf))
    return clipped - latest[clipped] <= ARTEFACT_MS * per_ms


class _Rail:
    """One end of the range, turned so that it is the top."""

    def __init__(self, sign: float, limit: float) -> None:
        self._sign, self._limit = sign, limit
        self._baseline = np.inf
        self._band: tuple[float, float] | None = None
        self._unjudged = 0

    def clipped(self, seconds: Sequence[Second], middle: float) -> Indices:
        self._baseline = min(self._baseline, self._sign * middle)  # a saturated second has none
        self._unjudged += len(seconds[-1].counts)
        top = max([second.top(self._sign) for second in seconds])
        if not self._band or top > 2 * self._band[1] - self._band[0]:
            crowded = self._is_crowded(seconds, top)
            edge = self._find_edge(self._values(seconds), top) if crowded else None
            self._band = None if edge is None else (edge, top)
        if not self._band:
            return np.empty(0, np.int64)
        values = self._values(seconds)
        first, self._unjudged = max(0, len(values) - self._unjudged), 0
        return first + np.flatnonzero(values[first:] >= self._band[0])

    def _values(self, seconds: Sequence[Second]) -> Samples:
        return self._sign * np.concatenate([second.counts for second in seconds])

    def _is_crowded(self, seconds: Sequence[Second], top: float) -> bool:
        """Whether the top has samples enough for a pile or a plateau, as a sound one seldom has."""
        sign, height = self._sign, top - self._baseline
        lowest = top - 2 * NOISY_WIDTHS[-1] * height
        near = [second.beyond(sign, lowest) for second in seconds if second.top(sign) >= lowest]
        ordered, edges = np.sort(np.concatenate(near)), top - NOISY_WIDTHS * height
        levels = np.concatenate([[top], edges, 2 * edges - top])
        on_top, *counts = (len(ordered) - ordered.searchsorted(levels)).tolist()
        return on_top >= 2 * LIMIT_PILE or any(
            inside >= max(LEAST_NOISY, NOISY_PILE * (both - inside))
            for inside, both in zip(counts, counts[len(edges) :], strict=False)
        )

    def _find_edge(self, values: Samples, top: float) -> float | None:
        """The lowest value that counts as the rail, if there is one."""
        height = top - self._baseline
        if top >= self._limit and _is_pile(values, top, height, LIMIT_PILE):
            return self._limit
        if height <= LEAST_HEIGHT * (top - values.min()):
            return None
        if _is_pile(values, top, height, EXACT_PILE):
            return top
        near = np.flatnonzero(values >= top - 2 * NOISY_WIDTHS[-1] * height)
        edges = top - NOISY_WIDTHS * height
        return next((edge for edge in edges if _is_plateau(values, near, edge, top)), None)


def _is_pile(values: Samples, top: float, height: float, pile: float) -> bool:
    """Whether the top value is far commoner than the next ones, beyond chance."""
    if (count := np.count_nonzero(values == top)) < 2 * pile:
        return False
    below = values[(values < top) & (values >= top - height)]
    repeats = np.unique(below, return_counts=True)[1][-NEXT_VALUES:].max(initial=1)
    return bool(count >= pile * (repeats + np.sqrt(repeats)))


def _is_plateau(values: Samples, near: Indices, edge: float, top: float) -> bool:
    """Whether the samples from `edge` up are many, and lie in level runs."""
    inside = near[values[near] >= edge]
    below = np.count_nonzero(values[near] >= 2 * edge - top) - len(inside)
    if len(inside) < max(LEAST_NOISY, NOISY_PILE * below) or values[inside].min() == top:
        return False
    # In a coarse signal, the next band must hold as many levels.
    step = np.diff(np.unique(values[near])).min()
    below = np.count_nonzero(values >= 2 * values[inside].min() - top - 1.5 * step) - len(inside)
    if len(inside) < NOISY_PILE * below:
        return False
    breaks = np.flatnonzero(np.diff(inside) > 1)
    first, last = inside[np.r_[0, breaks + 1]], inside[np.r_[breaks, -1]]
    if len(inside) >= max(LONG_RUN * len(first), NOISY_PILE**2 * below):
        return True
    long = (last - first + 1 >= SHORTEST_RUN) & (first > 0) & (last < len(values) - 1)
    first, last = first[long], last[long]
    if 2 * np.sum(last - first + 1) < len(inside):
        return False
    ends = (values[first] + values[last]) / 2
    domes = values[(first + last) // 2] - ends
    steps = ends - (values[first - 1] + values[last + 1]) / 2
    return bool(np.median(domes) < FLAT * np.median(steps))
