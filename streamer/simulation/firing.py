"""Recruitment and firing: how many units an effort calls on, and when each one fires."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

ONSET_RATE_HZ = 7.0  # a unit that has just been recruited
RATE_HZ_PER_EFFORT = 45.0  # so the first unit fires at about 11 Hz at a tenth of full effort
TOP_RATE_HZ = 35.0
INTERVAL_SPREAD = 0.13  # SD over mean; steady voluntary firing has 0.1 to 0.2
RECRUITMENT_EXPONENT = 0.7  # most units are small and come in early
FIRST_FIRING_S = 0.02  # the first epoch lies whole inside the signal


def recruited(at_full_effort: float, effort: float) -> int:
    return math.ceil(at_full_effort * effort**RECRUITMENT_EXPONENT)


def threshold(rank: int, count: int, effort: float) -> float:
    """The effort that recruits unit `rank` (from 0), if `count` units are active at `effort`."""
    return effort * ((rank + 0.5) / count) ** (1 / RECRUITMENT_EXPONENT)


@dataclass(frozen=True)
class Drive:
    """An effort that rises evenly from 0 over `ramp_s` and then holds. Full effort is 1."""

    effort: float
    ramp_s: float
    rate_gain: float

    def firing_times_s(self, threshold: float, rng: np.random.Generator) -> Iterator[float]:
        """The endless train of a unit whose threshold is below the effort."""
        time_s = FIRST_FIRING_S + self.ramp_s * threshold / self.effort
        time_s += rng.random() / ONSET_RATE_HZ
        while True:
            yield time_s
            # Log-normal: skewed to long intervals as real trains are, and never near zero.
            time_s += rng.lognormal(0, INTERVAL_SPREAD) / self._rate_hz(time_s, threshold)

    def _rate_hz(self, time_s: float, threshold: float) -> float:
        effort = self.effort if time_s >= self.ramp_s else self.effort * time_s / self.ramp_s
        rise_hz = self.rate_gain * RATE_HZ_PER_EFFORT * (effort - threshold)
        # Each unit nears the top smoothly, so that no two settle on the same rate.
        room_hz = TOP_RATE_HZ - ONSET_RATE_HZ
        return ONSET_RATE_HZ + room_hz * math.tanh(rise_hz / room_hz)
