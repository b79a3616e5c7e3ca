"""A late response, an F-wave or an H-reflex, on the slow return of the M-wave before it."""

from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.markers import Limits, find_onset
from streamer.core.modes.conduction.response import Trace
from streamer.core.modes.conduction.tail import fitted, noise_of, spread
from streamer.core.timebase import Samples

SHORTEST_WINDOW_MS = 10.0
RETURNS_MS = (6.0, 20.0, np.inf)
LEAST_UV, LEAST_SHARE = 40.0, 0.015  # peak to peak; the M-wave's own ripples are under that share
BACKGROUND_MULTIPLE = 10.0  # of a standard deviation, for a peak to peak
SMOOTHING_MS, WIDENING_MS, ROUNDS = 0.3, 2.0, 4


@dataclass(frozen=True)
class Late:
    onset_ms: float | None
    """None if it has begun when the window opens."""
    peak_to_peak_uv: float


def measure_late(sweep: Trace, window_ms: tuple[float, float], m_wave_uv: float) -> Late | None:
    """`m_wave_uv` is the peak to peak of the series' largest."""
    times_ms, per_ms = sweep.times_ms, sweep.rate_hz / 1000
    within = (times_ms >= window_ms[0]) & (times_ms <= window_ms[1])
    trace, times_ms = -sweep.samples[within], times_ms[within]
    if len(trace) < SHORTEST_WINDOW_MS * per_ms - 1 or not np.isfinite(trace).all():
        return None
    noise, width = noise_of(trace), 2 * round(SMOOTHING_MS * per_ms / 2) + 1
    trace = _moving_mean(trace, width)
    shapes = np.exp((times_ms[0] - times_ms[:, None]) / RETURNS_MS)
    calm = np.ones(len(trace), bool)
    for _ in range(ROUNDS):  # the response must not bend its own baseline
        wave = trace - fitted(shapes, trace, calm)
        nearby = _moving_mean(abs(wave), 2 * round(WIDENING_MS * per_ms) + 1)
        calm = nearby <= np.quantile(nearby, 0.6)
    size, background = float(np.ptp(wave)), spread(wave[calm])
    if size < max(LEAST_UV, LEAST_SHARE * m_wave_uv, BACKGROUND_MULTIPLE * background):
        return None
    limits = Limits.of(float(abs(wave).max()), max(noise / width**0.5, background))
    at = find_onset(wave, limits, per_ms).at
    return Late(None if at is None else round(float(times_ms[0] + at / per_ms), 6), size)


def _moving_mean(samples: Samples, width: int) -> Samples:
    return np.convolve(np.pad(samples, width // 2, "edge"), np.full(width, 1 / width), "valid")
