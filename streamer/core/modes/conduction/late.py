"""A late response, an F-wave or an H-reflex, on the slow return of the M-wave before it."""

from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.markers import Limits, find_onset
from streamer.core.modes.conduction.response import Trace
from streamer.core.modes.conduction.tail import fitted, spread
from streamer.core.timebase import Samples

SHORTEST_WINDOW_MS = 10.0
RETURNS_MS = (2.5, 5.0, 10.0, 20.0)
CALM_MS, STEP_MS = 1.0, 2.0
LEAST_UV, LEAST_SHARE = 40.0, 0.015  # peak to peak; the M-wave's own ripples are under that share
BACKGROUND_MULTIPLE = 10.0  # of a standard deviation, for a peak to peak
SMOOTHING_MS, WIDENING_MS, ROUNDS = 0.3, 2.0, 4


@dataclass(frozen=True)
class Late:
    onset_ms: float
    peak_to_peak_uv: float


def measure_late(sweep: Trace, window_ms: tuple[float, float], m_wave_uv: float) -> Late | None:
    """`m_wave_uv` is the peak to peak of the series' largest."""
    times_ms, per_ms = sweep.times_ms, sweep.rate_hz / 1000
    within = (times_ms >= window_ms[0]) & (times_ms <= window_ms[1])
    trace, times_ms = -sweep.samples[within], times_ms[within]
    if len(trace) < SHORTEST_WINDOW_MS * per_ms - 1 or not np.isfinite(trace).all():
        return None
    wave, background = _less_the_return(trace, times_ms, per_ms)
    size = float(np.ptp(wave))
    if size < max(LEAST_UV, LEAST_SHARE * m_wave_uv, BACKGROUND_MULTIPLE * background):
        return None
    at = find_onset(wave, Limits.of(float(abs(wave).max()), background), per_ms).at
    if at is None or at < CALM_MS * per_ms:  # it is the last of the M-wave
        return measure_late(sweep, (window_ms[0] + STEP_MS, window_ms[1]), m_wave_uv)
    return Late(round(float(times_ms[0] + at / per_ms), 6), size)


def _less_the_return(trace: Samples, times_ms: Samples, per_ms: float) -> tuple[Samples, float]:
    """Also gives the standard deviation of its calm parts."""
    trace = _moving_mean(trace, 2 * round(SMOOTHING_MS * per_ms / 2) + 1)
    elapsed_ms = times_ms - times_ms[0]
    decays_ms = [each for each in RETURNS_MS if each < elapsed_ms[-1] / 2] + [50.0, np.inf]
    shapes, calm = np.exp(-elapsed_ms[:, None] / decays_ms), np.ones(len(trace), bool)
    for _ in range(ROUNDS):  # the response must not bend its own baseline
        wave = trace - fitted(shapes, trace, calm)
        nearby = _moving_mean(abs(wave), 2 * round(WIDENING_MS * per_ms) + 1)
        calm = (nearby <= np.quantile(nearby, 0.6)) | (elapsed_ms < CALM_MS)
    return wave, spread(wave[calm])


def _moving_mean(samples: Samples, width: int) -> Samples:
    return np.convolve(np.pad(samples, width // 2, "edge"), np.full(width, 1 / width), "valid")
