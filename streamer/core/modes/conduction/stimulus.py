"""Telling a stimulus from a motor unit potential, which can start just as abruptly.

A potential is one of many like it. A stimulus stands far out from the activity before it.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.core.modes.conduction.tail import GUARD_MS, LONGEST_ARTEFACT_MS, Mask, noise_of
from streamer.core.modes.conduction.waves import smoothed
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

STANDS_OUT = 10.0  # times the activity; no potential of the public records reached 8
STANDS_OUT_IF_ANSWERED = 3.0
ARTEFACT_MS = 1.0
REPEATS_MS = (3.0, 21.0)  # from a mobile phone's 217 Hz to the mains' 50 Hz
UNLIKE, LIKENESS_SMOOTHING_MS = 0.25, 0.1  # of the spike's energy, wherever the samples fall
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


def is_interference(sweep: Trace, settings: Settings) -> bool:
    """Whether the same spike comes again at a mains or radio rate, with no response between."""
    per_ms, times_ms = sweep.rate_hz / 1000, sweep.times_ms
    slopes = np.gradient(smoothed(sweep.samples, LIKENESS_SMOOTHING_MS * per_ms))
    own = slopes[_artefact(sweep)]
    first, last = np.searchsorted(times_ms, REPEATS_MS).tolist()
    if len(later := slopes[first : last + len(own)]) < len(own):
        return False
    unlike = np.sum((sliding_window_view(later, len(own)) - own) ** 2, axis=1)
    if not (alike := unlike < UNLIKE * (own @ own)).any():
        return False
    between = replace(sweep, samples=sweep.samples[: first + int(np.argmax(alike))])
    return not measure_response(between, settings)


def later_bend(sweep: Trace) -> float:
    """The sharpest corner after the artefact, over the artefact's own."""
    bends = abs(np.diff(sweep.samples, 2, prepend=sweep.samples[0], append=sweep.samples[-1]))
    later = bends[sweep.times_ms > LONGEST_ARTEFACT_MS].max(initial=0)
    return float(later / max(bends[_artefact(sweep)].max(), 1e-9))


def _artefact(sweep: Trace) -> Mask:
    return (sweep.times_ms >= -GUARD_MS) & (sweep.times_ms <= ARTEFACT_MS)
