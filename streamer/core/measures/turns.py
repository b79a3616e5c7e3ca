"""Phases and turns."""

import numpy as np
from numpy.typing import NDArray

from streamer.core.jit import jit
from streamer.core.timebase import RATE_HZ, Samples

WILLISON_UV = 100.0
LEAST_TURNS = 10


def count_phases(potential: Samples, least: float) -> int:
    """Departures from the baseline by more than `least`, each to the other side than the last."""
    sides = np.sign(potential[abs(potential) > least])
    return int(np.count_nonzero(np.diff(sides)) + 1) if len(sides) else 0


@jit
def find_turns(signal: Samples, least: float) -> NDArray[np.int64]:
    """The peaks that are both reached and left by a swing of more than `least`."""
    turns, count = np.empty(len(signal), np.int64), 0
    direction = extreme = lowest = highest = 0
    for n in range(1, len(signal)):
        if direction == 0:
            lowest = n if signal[n] < signal[lowest] else lowest
            highest = n if signal[n] > signal[highest] else highest
            if signal[highest] - signal[lowest] > least:
                direction, extreme = (1 if highest == n else -1), n
        elif direction * (signal[n] - signal[extreme]) > 0:
            extreme = n
        elif direction * (signal[extreme] - signal[n]) > least:
            turns[count] = extreme
            count, direction, extreme = count + 1, -direction, n
    return turns[:count]


def turns_and_amplitude(signal_uv: Samples) -> tuple[float | None, float | None]:
    """Willison's turns per second and mean amplitude per turn; None if there are too few."""
    turns = find_turns(signal_uv, WILLISON_UV)
    if len(turns) < LEAST_TURNS:
        return None, None
    return len(turns) * RATE_HZ / len(signal_uv), float(abs(np.diff(signal_uv[turns])).mean())
