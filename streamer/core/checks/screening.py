"""Which raw samples can be used, and how fine the converter's steps are."""

from collections.abc import Iterator

import numpy as np

from emg_drivers.stream import MAX_VALUE
from streamer.core.jit import jit
from streamer.core.timebase import Samples

# A value far outside all before it is a fault of the link or the file, and would ring in the
# filters for seconds. A stimulus artefact reaches about a thousand times the noise.
ABSURD = 1e4  # times the range so far
LEAST_TURNS = 20  # before the range says anything: a signal without noise starts from nothing
LONGEST_FAULT = 16  # samples; a new level that lasts longer is real
_LOW, _HIGH, _LAST, _CHANGE, _TURNS, _STEP, _IN_A_ROW, _ABSURD = range(8)


class Screen:
    """NaN, infinity and absurd values are missing samples."""

    def __init__(self) -> None:
        self._state = np.zeros(_ABSURD + 1)
        self._state[[_LOW, _HIGH, _LAST]] = np.inf, -np.inf, np.nan

    def usable_runs(self, counts: Samples) -> Iterator[tuple[int, int]]:
        """The start and end of each. A run also ends where `step` changes."""
        end = 0
        while end < len(counts):
            begin, end = _next_run(counts, end, self._state)
            if begin < end:
                yield begin, end

    @property
    def step(self) -> float:
        """The least change between two samples, to a factor of 1.5; 0 while there is none."""
        return float(self._state[_STEP])

    @property
    def absurd_samples(self) -> int:
        return int(self._state[_ABSURD])


@jit
def _next_run(counts: Samples, begin: int, state: Samples) -> tuple[int, int]:
    for n in range(begin, len(counts)):
        count, change = counts[n], counts[n] - state[_LAST]
        stray = (
            state[_TURNS] >= LEAST_TURNS
            and state[_IN_A_ROW] < LONGEST_FAULT
            and abs(change) > ABSURD * (state[_HIGH] - state[_LOW])
        )
        missing = stray or not abs(count) <= MAX_VALUE
        finer = abs(change) > 0 and (not state[_STEP] or 1.5 * abs(change) < state[_STEP])
        if (missing or finer) and n > begin:
            return begin, n
        if missing:
            begin = n + 1
            state[_ABSURD] += np.isfinite(count)
            state[_IN_A_ROW] += abs(count) <= MAX_VALUE
            continue
        if finer:
            state[_STEP] = abs(change)
        if abs(change) > 0:
            state[_TURNS] += (change > 0) != (state[_CHANGE] > 0)
            state[_CHANGE] = change
        state[_LOW], state[_HIGH] = min(state[_LOW], count), max(state[_HIGH], count)
        state[_LAST], state[_IN_A_ROW] = count, 0
    return begin, len(counts)
