"""What a point's sweeps show together: a supramaximal stimulus, and an average's progress."""

from dataclasses import dataclass, replace

import numpy as np

from streamer.core.modes.conduction.response import measure_response
from streamer.core.modes.conduction.tail import fitted
from streamer.exam.nerve.point import StimulationPoint

PLATEAU = 0.9  # of the largest response
SAME_STRENGTH = 0.3  # by which the artefacts of equal stimuli may differ
SAME_SIZE = 0.3  # of a sensory average
STEADY, STEADY_MS = 0.15, 0.15  # of its size and its peak: less than would change a verdict
LEAST_TREND = 4  # sweeps, and samples of each


@dataclass(frozen=True)
class Averaging:
    """How far a sensory average has come."""

    sweeps: int
    noise_uv: float | None
    """What is left in it, as a standard deviation. It takes two sweeps to tell."""
    steady: bool
    """The first half of the sweeps gave the same response."""


def is_supramaximal(point: StimulationPoint) -> bool | None:
    """Whether a stronger stimulus gave no larger response. None if no strengths can be compared."""
    if point.sensory or not (best := point.best):
        return None
    kept = point.kept
    known = all(sweep.strength_ma is not None for sweep in kept)
    strengths = [(sweep.strength_ma or 0.0) if known else sweep.artefact_uv for sweep in kept]
    level = [n for n, sweep in enumerate(kept) if sweep.size_uv >= PLATEAU * best.size_uv]
    if len(kept) < 2 or not level:
        return None
    if len(level) == len(kept) and np.ptp(strengths) <= SAME_STRENGTH * max(strengths):
        return None
    return level[0] < len(kept) - 1 and (not known or strengths[level[0]] < max(strengths))


def averaging_of(point: StimulationPoint) -> Averaging | None:
    if not (average := point.average) or not (trace := average.trace):
        return None
    traces = (sweep.trace for sweep in point.kept if sweep.trace)
    rows = np.array([each.samples for each in traces if each.samples.shape == trace.samples.shape])
    late = rows[:, trace.times_ms > trace.times_ms[-1] / 2]  # clear of the artefact
    if len(rows) < 2 or not late.size:
        return Averaging(len(rows), None, False)
    late = late - late.mean(axis=1, keepdims=True)
    noise_uv = float(np.sqrt(late.var(axis=0, ddof=1).mean() / len(rows)))
    half = replace(trace, samples=rows[: len(rows) // 2].mean(axis=0))
    early, whole = measure_response(half, average.settings, average.markers_ms), average.response
    steady = (
        early
        and whole
        and abs(early.peak_ms - whole.peak_ms) <= STEADY_MS
        and abs(early.peak_to_peak_uv - whole.peak_to_peak_uv) <= STEADY * whole.peak_to_peak_uv
    )
    return Averaging(len(rows), noise_uv, bool(steady))


def small_wave_uv(point: StimulationPoint) -> float | None:
    """What a sensory test would find in sweeps that have no motor response."""
    traces = [sweep.trace for sweep in point.kept if sweep.trace]
    if not point.silent or not traces:
        return None
    rows = [each.samples for each in traces if each.samples.shape == traces[-1].samples.shape]
    settings = point.kept[-1].settings.changed(test="sensory", response="sensory")
    found = measure_response(replace(traces[-1], samples=np.mean(rows, axis=0)), settings)
    return found.amplitude_uv if found and not found.onset_doubtful else None


def sweeps_differ(point: StimulationPoint) -> bool:
    """Whether a sensory response grows or shrinks over the sweeps, which spoils its average."""
    average, response = point.average and point.average.trace, point.response
    if not average or not response or not response.onset_ms or not response.end_ms:
        return False
    span = (average.times_ms >= response.onset_ms) & (average.times_ms <= response.end_ms)
    traces = (sweep.trace for sweep in point.kept if sweep.trace)
    rows = [trace.samples[span] for trace in traces if len(trace.samples) == len(span)]
    if len(rows) < LEAST_TREND or span.sum() < LEAST_TREND:
        return False
    shape, line = average.samples[span], np.vander(np.arange(span.sum()), 2).astype(np.float64)
    shape = shape - fitted(line, shape)  # so that a tail does not count
    sizes, third = np.array(rows) @ shape / (shape @ shape), max(1, len(rows) // 3)
    chance = np.median(abs(np.diff(sizes))) / np.sqrt(third)
    return bool(abs(sizes[-third:].mean() - sizes[:third].mean()) > max(SAME_SIZE, 5 * chance))


def drop_percent(before: float | None, after: float | None) -> float | None:
    return 100 * (1 - after / before) if before and after is not None else None
