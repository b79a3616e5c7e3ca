"""Gain and time base per division, in an oscilloscope's 1-2-5 steps."""

import numpy as np

from streamer.core.timebase import Samples

DIVISIONS = 10


def _steps(lowest: float, highest: float) -> tuple[float, ...]:
    ladder = (float(f"{digit}e{power}") for power in range(-6, 10) for digit in (1, 2, 5))
    return tuple(step for step in ladder if lowest <= step <= highest)


GAINS = _steps(1e-4, 1e9)  # wide, since counts range from a float WAV's 1 to 32 bits
TRACE_TIME_BASES_MS = _steps(1, 1000)
EPOCH_TIME_BASES_MS = _steps(0.5, 5)  # at 5 ms the whole epoch fills the screen
RESPONSE_TIME_BASES_MS = _steps(0.5, 100)


def fitting_gain(samples: Samples, divisions: float = DIVISIONS) -> float | None:
    """The highest gain that keeps every sample on screen; None if there is nothing to fit."""
    peak = np.abs(samples[np.isfinite(samples)]).max(initial=0.0)
    if peak == 0:
        return None
    return next((gain for gain in GAINS if gain * divisions / 2 >= peak), GAINS[-1])
