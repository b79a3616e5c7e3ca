"""What a muscle at rest can give: one source of each kind, from the same fibre model."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, SAMPLES_PER_MS, Samples
from streamer.simulation.fibre import Fibres, fibre_spectra
from streamer.simulation.muscle import MUSCLES, near_fibres
from streamer.simulation.unit import MotorUnit

Beats = Iterator[tuple[float, float]]  # each discharge's interval after the last in s, and its size


def _fibres(rng: Generator, count: int, end_plate_mm: float) -> Samples:
    """Thin fibres beside the needle, a few ms apart if there are several."""
    full = np.ones(count)
    fibres = Fibres(
        x_mm=rng.uniform(-0.1, 0.1, count),
        y_mm=rng.uniform(0.15, 0.35, count),
        diameter_um=rng.uniform(35, 55, count),
        end_plate_mm=end_plate_mm * full,
        tendons_mm=((end_plate_mm - 40) * full, 60 * full),
        delay_ms=5 + np.r_[0, rng.uniform(0.5, 3, count - 1)],
    )
    waveform = MotorUnit(fibre_spectra(fibres), jitter_us=0).waveform
    return waveform * rng.uniform(60, 400) / np.ptp(waveform)


def _passing(rng: Generator) -> Samples:
    return _fibres(rng, 1, -rng.uniform(8, 20))


def _sharp_wave(rng: Generator) -> Samples:
    """Drawn, since a line source has no injured membrane: a steep positive onset, a slower
    return, and a long low negative phase."""
    time_ms = np.maximum(0, np.arange(-PEAK_INDEX, 2 * EPOCH_SAMPLES) / SAMPLES_PER_MS)
    rise_ms, fall_ms = rng.uniform(0.1, 0.25), rng.uniform(1, 2.5)
    wave = -np.expm1(-((time_ms / rise_ms) ** 2)) * (
        np.exp(-time_ms / fall_ms) - 0.25 * np.exp(-time_ms / (3.5 * fall_ms))
    )
    return (
        wave[np.argmin(wave) - PEAK_INDEX :][:EPOCH_SAMPLES] * rng.uniform(60, 400) / np.ptp(wave)
    )


def _motor_unit(rng: Generator) -> Samples:
    return MotorUnit(fibre_spectra(near_fibres(MUSCLES["normal"], 1, rng)), jitter_us=0).waveform


def _ticking(rng: Generator) -> Beats:
    interval_s, spread = 1 / _log_uniform(rng, 0.5, 10), rng.uniform(0.006, 0.025)
    return ((interval_s * rng.normal(1, spread), 1.0) for _ in itertools.count())


def _at_random(low_hz: float, high_hz: float) -> Callable[[Generator], Beats]:
    def beats(rng: Generator) -> Beats:
        mean_s = 1 / _log_uniform(rng, low_hz, high_hz)
        return ((0.008 + rng.exponential(mean_s - 0.008), 1.0) for _ in itertools.count())

    return beats


def _waxing_and_waning(rng: Generator) -> Beats:
    while True:
        slow_hz, fast_hz = rng.uniform(20, 40), rng.uniform(60, 150)
        yield rng.uniform(0.5, 2), 0.5
        for swell in np.sin(np.linspace(0, np.pi, rng.integers(60, 200))):
            yield rng.normal(1, 0.005) / (slow_hz + swell * (fast_hz - slow_hz)), 0.5 + swell / 2


def _machine_like(rng: Generator) -> Beats:
    interval_s = 1 / _log_uniform(rng, 5, 100)
    while True:
        yield rng.uniform(1, 2), 1.0
        for _ in range(round(rng.uniform(3, 8) / interval_s)):
            yield interval_s + rng.normal(0, 1e-5), 1.0


def _in_bursts(rng: Generator) -> Beats:
    interval_s, usual = 1 / _log_uniform(rng, 5, 60), int(rng.integers(3, 10))
    pause_s = max(rng.uniform(0.3, 2), 5 * interval_s)
    while True:
        yield pause_s * rng.normal(1, 0.08), 1.0
        for _ in range(usual - 1 + rng.integers(-1, 2)):
            yield interval_s * rng.normal(1, 0.08), 1.0


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


KINDS: dict[str, tuple[Callable[[Generator], Samples], Callable[[Generator], Beats]]] = {
    "fibrillation": (_passing, _ticking),
    "positive-sharp-wave": (_sharp_wave, _ticking),
    "fasciculation": (_motor_unit, _at_random(0.4, 1.5)),
    "myotonic": (_passing, _waxing_and_waning),
    "complex-repetitive": (lambda rng: _fibres(rng, int(rng.integers(3, 7)), -12), _machine_like),
    "myokymic": (_motor_unit, _in_bursts),
    "end-plate": (lambda rng: _fibres(rng, 1, 0), _at_random(5, 40)),
}
