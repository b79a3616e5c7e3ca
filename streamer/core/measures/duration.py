"""Where a potential starts and ends, by two methods with one limit each. The limits are ours."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.compiled.measuring import running_mean, spread
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, SAMPLES_PER_MS, Samples, samples_in

EDGE = samples_in(6)  # the two ends of an epoch hold baseline only
SPIKE_REACH = samples_in(15)
USUAL_AMPLITUDE_UV = 500.0  # an uncalibrated potential is scaled to this, to apply the limits

AMPLITUDE_SHARE = 0.05  # the tail of a large potential fades too slowly for a fixed limit
LEAST_LIMIT_UV, MOST_LIMIT_UV = 10.0, 30.0
SLOPE_LIMIT_UV_PER_MS = 10.0
NOISE_MULTIPLE = 2.5
QUIET = samples_in(1.5)  # longer than any crossing between two phases
SMOOTHING = samples_in(0.5)

WAVELET_LEVEL = 6  # its scale is 3.2 ms, that of a potential's slow phases
WAVELET_LIMIT_UV = 2.5

EDGES = np.r_[:EDGE, EPOCH_SAMPLES - EDGE : EPOCH_SAMPLES]
_HALF_MS = SAMPLES_PER_MS // 2
_RAMP = (np.arange(EPOCH_SAMPLES) - (EPOCH_SAMPLES - 1) / 2) / (EPOCH_SAMPLES - EDGE)


class Markers(NamedTuple):
    onset: int
    end: int
    uncertainties_ms: tuple[float, float] | None = None
    """Of each, as a standard deviation, from a method that can tell."""


def above_baseline(waveform: Samples) -> Samples:
    """Less the straight line through the epoch's two ends."""
    first, last = float(waveform[:EDGE].sum()) / EDGE, float(waveform[-EDGE:].sum()) / EDGE
    return waveform - (first + last) / 2 - (last - first) * _RAMP


def smooth_and_slope(waveform: Samples, smoothing: int) -> tuple[Samples, Samples]:
    """The running mean, and its change in a ms."""
    smooth, slope = running_mean(waveform, smoothing, False), np.zeros(len(waveform))
    np.subtract(smooth[SAMPLES_PER_MS:], smooth[:-SAMPLES_PER_MS], slope[_HALF_MS:-_HALF_MS])
    return smooth, slope


def conventional_markers(waveform_uv: Samples) -> Markers:
    """Outwards from the spike, to where both amplitude and slope stay within their limits."""
    smooth, slope = smooth_and_slope(waveform_uv, SMOOTHING)
    limit = min(max(AMPLITUDE_SHARE * float(np.ptp(waveform_uv)), LEAST_LIMIT_UV), MOST_LIMIT_UV)
    active = _beyond(smooth, limit) | _beyond(slope, SLOPE_LIMIT_UV_PER_MS)
    return Markers(*_outwards(waveform_uv, active, QUIET))


def wavelet_markers(waveform_uv: Samples) -> Markers:
    """Outwards to where the coefficients of a slope-like wavelet die away.

    They ignore a baseline that is offset, and average the noise over a whole slow phase. The
    wavelet's width smears the potential, so the markers are then drawn in by half of it.
    """
    wavelet = _wavelet()
    padded = np.pad(waveform_uv, len(wavelet) // 2, "edge")
    coefficients = np.convolve(padded, wavelet, "valid")[:EPOCH_SAMPLES]
    onset, end = _outwards(waveform_uv, _beyond(coefficients, WAVELET_LIMIT_UV), QUIET)
    spike, smear = largest_deflection(waveform_uv), 2**WAVELET_LEVEL // 4
    return Markers(min(onset + smear, spike - 1), max(end - smear, spike + 1))


@functools.cache
def _wavelet() -> Samples:
    """The quadratic spline wavelet, scaled so that a step of 1 µV gives a coefficient of 1."""
    import pywt

    shape = np.trim_zeros(pywt.Wavelet("bior3.1").wavefun(WAVELET_LEVEL - 1)[3])
    return shape / abs(np.cumsum(shape)).max()


def _beyond(values: Samples, limit: float) -> NDArray[np.bool_]:
    return abs(values) > max(limit, NOISE_MULTIPLE * spread(values[EDGES]))


def largest_deflection(waveform: Samples) -> int:
    """In a mostly positive potential, that is not the negative peak."""
    first = PEAK_INDEX - SPIKE_REACH
    return first + int(abs(waveform[first : PEAK_INDEX + SPIKE_REACH]).argmax())


def _outwards(waveform: Samples, active: NDArray[np.bool_], quiet: int) -> tuple[int, int]:
    spike = largest_deflection(waveform)
    return spike - _first_quiet(active[spike::-1], quiet), spike + _first_quiet(
        active[spike:], quiet
    )


def _first_quiet(active: NDArray[np.bool_], quiet: int) -> int:
    busy = np.r_[0, np.flatnonzero(active), len(active) + quiet]
    return min(int(busy[np.argmax(np.diff(busy) > quiet)]) + 1, len(active) - 1)
