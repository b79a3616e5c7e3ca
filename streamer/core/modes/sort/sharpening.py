"""The band in which potentials are told apart, and how it follows the signal.

Far units are slow, and noise and jiggle are fast. Potentials stand out best where neither rules
what the templates leave. So the lower edge rises in a strong contraction, and falls in a weak one.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.core.jit import jit_vectorised
from streamer.core.modes.sort.bank import Sharp
from streamer.core.order import median
from streamer.core.timebase import RATE_HZ, samples_in


class Band(NamedTuple):
    rise_below_hz: float
    """The edge rises if the leftover's usual frequency is below this, and falls above the next."""
    fall_above_hz: float
    evidence: float
    """Half the independent samples in half a millisecond: a sharper signal has more."""


UPPER_EDGE_HZ = 3000.0  # above lies only noise
FIRST_EDGE_HZ = 700.0
BANDS = {  # by lower edge
    500.0: Band(700, math.inf, 0.75),
    700.0: Band(920, 2300, 0.75),
    1100.0: Band(1300, 1650, 0.9),
    1600.0: Band(0, 2050, 0.9),
}
UNSTABLE = 0.03  # misfit over energy: jiggle this large is less of a hindrance in a lower band
UNSTABLE_FALL = 0.5  # of the frequency above which the edge falls
FUSED_HZ = 1100.0  # plus half the edge; white noise has 1800 plus half the edge
BLOCK = samples_in(2)


def better_edge_hz(edge_hz: float, leftover: Sharp, jiggle: float) -> float:
    """The next edge up or down, or the same."""
    if not (frequency_hz := _usual_frequency_hz(leftover)):
        return edge_hz
    edges, band = list(BANDS), BANDS[edge_hz]
    if frequency_hz < band.rise_below_hz:
        return edges[edges.index(edge_hz) + 1]
    if frequency_hz > band.fall_above_hz * (UNSTABLE_FALL if jiggle > UNSTABLE else 1):
        return edges[edges.index(edge_hz) - 1]
    return edge_hz


def is_fused(edge_hz: float, leftover: Sharp) -> bool:
    """Whether the leftover is far slower than noise: potentials that have run into each other."""
    return (_usual_frequency_hz(leftover) or math.inf) < FUSED_HZ + edge_hz / 2


@jit_vectorised
def _usual_frequency_hz(leftover: Sharp) -> float:
    """Zero if gaps leave too little to tell."""
    ratios, count = np.empty(len(leftover) // BLOCK), 0
    for at in range(len(ratios)):
        block, power, change, zeros = leftover[at * BLOCK :], 0.0, 0.0, 0
        for n in range(BLOCK):
            power += np.float64(block[n]) ** 2
            zeros += block[n] == 0
        for n in range(BLOCK - 1):
            change += (np.float64(block[n + 1]) - block[n]) ** 2
        if not zeros:  # gaps hold zeros
            ratios[count] = change / power
            count += 1
    if count <= len(ratios) // 3:
        return 0.0
    return math.sqrt(median(ratios[:count])) * RATE_HZ / math.tau
