"""Evidence that a source is stored negative-up. It only ever warns."""

import math

import numpy as np

from streamer.core.baseline import median_and_spread
from streamer.core.delay_line import DelayLine
from streamer.core.events import Event, Notice
from streamer.core.jit import jit
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ, Samples, samples_in

EDGE_SPAN = samples_in(0.1)
EDGE_NOISE_MULTIPLE = 6.0
REACH = samples_in(4)  # each potential has one vote: its steepest edge
RISING_SHARE = 0.55
CHANCE_SDS = 3.0  # beyond what tossing a coin would give


class PolarityCheck:
    """In true polarity, the steepest edge of about nine potentials in ten falls."""

    def __init__(self, line: DelayLine) -> None:
        self._line = line
        self._seen = line.end
        self._rising = self._edges = 0
        self._warned = False

    def check(self, settings: Settings) -> list[Event]:
        line = self._line
        recent = line[max(self._seen, line.unbroken_since, line.end - RATE_HZ) : line.end]
        self._seen = line.end
        # Sharp waves and artefacts have steep edges of their own.
        if self._warned or settings.mode in ("rest", "conduction") or len(recent) < 10 * REACH:
            return []
        slope = recent[EDGE_SPAN:] - recent[:-EDGE_SPAN]
        limit = EDGE_NOISE_MULTIPLE * median_and_spread(slope[::7])[1]
        rising, edges = _count_edges(slope, abs(slope), limit)
        self._rising += rising
        self._edges += edges
        by_chance = (self._edges + CHANCE_SDS * math.sqrt(self._edges)) / 2
        if self._rising <= max(RISING_SHARE * self._edges, by_chance):
            return []
        self._warned = True
        remedy = "leave out --invert" if settings.invert else "add --invert"
        message = (
            f"The signal looks inverted: the steepest edge rises in {self._rising} of "
            f"{self._edges} potentials, and should fall. If so, {remedy}."
        )
        return [Notice("polarity", message)]


@jit
def _count_edges(slope: Samples, size: Samples, limit: float) -> tuple[int, int]:
    rising = edges = 0
    for n in range(REACH, len(slope) - REACH):
        peak = size[n] > limit and size[n - 1] < size[n] >= size[n + 1]
        if peak and np.argmax(size[n - REACH : n + REACH]) == REACH:
            rising += slope[n] > 0
            edges += 1
    return rising, edges
