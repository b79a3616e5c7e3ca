"""Telling a stimulus from a motor unit potential, which can start just as abruptly.

A potential is one of many like it. A stimulus stands far out from the activity before it.
"""

import numpy as np

from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.core.modes.conduction.tail import GUARD_MS, LONGEST_ARTEFACT_MS, Mask, noise_of
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

STANDS_OUT = 10.0  # times the activity; no potential of the public records reached 8
STANDS_OUT_IF_ANSWERED = 3.0
ARTEFACT_MS = 1.0
NOISE_RANGE = 6.0  # standard deviations


def activity_of(samples: Samples) -> float:
    """Their range, beyond that of the noise."""
    noise = noise_of(samples)
    return max(float(np.ptp(samples)) - NOISE_RANGE * noise, 2 * noise)


def is_stimulus(sweep: Trace, activity_uv: float, settings: Settings) -> bool:
    artefact = np.ptp(sweep.samples[_artefact(sweep)])
    if artefact < STANDS_OUT_IF_ANSWERED * activity_uv or later_bend(sweep) > 2:
        return False  # the latter is a needle that is knocked or pulled out
    if artefact >= STANDS_OUT * activity_uv:
        return True
    response = measure_response(sweep, settings)
    size = response.peak_to_peak_uv if response and response.onset_ms else 0.0
    return size >= STANDS_OUT * activity_uv


def later_bend(sweep: Trace) -> float:
    """The sharpest corner after the artefact, over the artefact's own."""
    bends = abs(np.diff(sweep.samples, 2, prepend=sweep.samples[0], append=sweep.samples[-1]))
    later = bends[sweep.times_ms > LONGEST_ARTEFACT_MS].max(initial=0)
    return float(later / max(bends[_artefact(sweep)].max(), 1e-9))


def _artefact(sweep: Trace) -> Mask:
    return (sweep.times_ms >= -GUARD_MS) & (sweep.times_ms <= ARTEFACT_MS)
