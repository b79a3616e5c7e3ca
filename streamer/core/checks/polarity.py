"""Evidence that a source is stored negative-up. It only ever warns.

In true polarity, the steepest edge of about nine potentials in ten falls, from the top of their
first, positive phase. A positive-going potential has a steep rise too, but straight from the
baseline, and says nothing of polarity however often it fires.
"""

import math

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Notice
from streamer.core.checks.edges import AFTER, BEFORE, REACH, Potentials, potentials_in
from streamer.core.conditioning.band import BandFilter
from streamer.core.events import Event
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

WIDE_HZ = 20.0  # a higher band edge adds phases and moves the steepest edge, so it is undone
FIRST_PHASE = 0.1  # of the edge's height, on the other side of the baseline
RISING_SHARE = 0.55  # of the potentials that have such a phase
LEAST_SHARE = 0.4  # of all potentials
CHANCE_SDS = 3.0  # beyond what tossing a coin would give


class PolarityCheck:
    def __init__(self, settings: Settings) -> None:
        self._rising = self._votes = self._potentials = 0
        self.warned = False
        self._settings = settings
        self._widen = BandFilter.moving(max(settings.highpass_hz, WIDE_HZ), WIDE_HZ)

    def change(self, settings: Settings) -> None:
        if settings.highpass_hz != self._settings.highpass_hz:
            self._widen = BandFilter.moving(max(settings.highpass_hz, WIDE_HZ), WIDE_HZ)
        self._settings = settings

    def check(self, recent: Samples, found: Potentials) -> list[Event]:
        """Take the signal since the last call, and the potentials in it."""
        # Sharp waves and artefacts have steep edges of their own.
        if self.warned or not self._settings.active_mode.voluntary:
            return []
        narrowed = self._settings.highpass_hz > WIDE_HZ
        potentials, rises = potentials_in(self._widen(recent)) if narrowed else found
        votes = _has_first_phase(potentials * np.where(rises, 1.0, -1.0)[:, None])
        self._rising += int(np.count_nonzero(votes & rises))
        self._votes += int(np.count_nonzero(votes))
        self._potentials += len(potentials)
        by_chance = (self._votes + CHANCE_SDS * math.sqrt(self._votes)) / 2
        needed = max(RISING_SHARE * self._votes, LEAST_SHARE * self._potentials, by_chance)
        if self._rising <= needed:
            return []
        self.warned = True
        remedy = "leave out --invert" if self._settings.invert else "add --invert"
        message = (
            f"The signal looks inverted: the steepest edge rises in {self._rising} of "
            f"{self._votes} potentials, and should fall. If so, {remedy}."
        )
        return [Notice("polarity", message)]


def _has_first_phase(rising: Samples) -> NDArray[np.bool_]:
    """Whether each edge starts from below the baseline, by more than that wavers."""
    baseline = rising[:, : BEFORE - REACH]
    foot = rising[:, BEFORE - AFTER : BEFORE + 1].min(axis=1)
    height = rising[:, BEFORE:].max(axis=1) - foot
    level = baseline.sum(axis=1) / (BEFORE - REACH)  # NumPy's mean and std take twice as long
    rest = baseline - level[:, None]
    wavering = np.sqrt(np.einsum("ij,ij->i", rest, rest) / (BEFORE - REACH))
    return np.greater(level - wavering - foot, FIRST_PHASE * height)
