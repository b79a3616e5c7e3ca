"""What a motor point's sweeps show together: recruitment, late responses and decrement."""

import math
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.late import SHORTEST_WINDOW_MS, Late
from streamer.core.modes.conduction.tail import fitted
from streamer.exam.nerve.point import Measured, StimulationPoint

CLEAR_MS = 4.0
PLATEAU = 0.9  # of the largest response
LEAST_TRAIN_HZ, STEADY, TRAIN_LENGTH = 1.5, 0.05, 4
SAME_STRENGTH = 0.3  # by which the artefacts of equal stimuli may differ
SAME_SIZE = 0.3  # of a sensory average
LATE_SWEEP_MS = 45.0  # a shorter sweep was not meant for late responses, and would miss them


@dataclass(frozen=True)
class LateResponses:
    from_ms: float
    to_ms: float
    sweeps: int
    """Those with an M-wave or a late response."""
    persistence_percent: float
    shortest_latency_ms: float | None
    latency_doubtful: bool
    """It lies so near the window's start that it may belong to the M-wave, or begin earlier."""
    largest_percent_of_m: float | None
    mean_percent_of_m: float | None


@dataclass(frozen=True)
class Train:
    first_sweep: int
    """Counted from 1."""
    rate_hz: float
    stimuli: int
    decrement_percent: float | None
    """Of the amplitude, from the first response to the fourth. Negative for an increment."""
    area_decrement_percent: float | None
    last_decrement_percent: float | None
    """From the first to the last."""
    not_measured: str | None
    """Why there is no decrement."""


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


def late_window(point: StimulationPoint) -> tuple[float, float] | None:
    """From the M-wave's end to the sweep's, unless the settings say otherwise."""
    if point.sensory or not (last := point.sweeps[-1]).trace:
        return None
    from_ms = last.settings.late_from_ms or getattr(point.response, "total_end_ms", None)
    to_ms = min(last.settings.late_to_ms or math.inf, float(last.trace.times_ms[-1]))
    if to_ms < LATE_SWEEP_MS and not (last.settings.late_from_ms or last.settings.late_to_ms):
        return None
    return (from_ms, to_ms) if from_ms and to_ms - from_ms >= SHORTEST_WINDOW_MS else None


def lates_of(point: StimulationPoint) -> list[Late | None]:
    """For each of its sweeps."""
    window, m_wave_uv = late_window(point), point.best.size_uv if point.best else 0.0
    return [sweep.late(window, m_wave_uv) if window else None for sweep in point.sweeps]


def late_responses(point: StimulationPoint) -> LateResponses | None:
    """None if the sweeps leave no window for them."""
    pairs = zip(point.sweeps, lates_of(point), strict=True)
    tried = [late for sweep, late in pairs if not sweep.rejected and (sweep.response or late)]
    if not (window := late_window(point)) or not tried:
        return None
    found, m_wave_uv = [*filter(None, tried)], point.best.size_uv if point.best else 0.0
    shares = [100 * late.peak_to_peak_uv / m_wave_uv for late in found if m_wave_uv]
    return LateResponses(
        *window,
        sweeps=len(tried),
        persistence_percent=100 * len(found) / len(tried),
        shortest_latency_ms=min((late.onset_ms for late in found), default=None),
        latency_doubtful=any(late.onset_ms < window[0] + CLEAR_MS for late in found),
        largest_percent_of_m=max(shares, default=None),
        mean_percent_of_m=float(np.mean(shares)) if shares else None,
    )


def trains_of(point: StimulationPoint) -> list[Train]:
    """Each begins after a pause, with a response, and has at least four stimuli at one rate."""
    sweeps = [] if point.sensory else point.sweeps
    times_s = np.array([np.nan if sweep.time_s is None else sweep.time_s for sweep in sweeps])
    intervals_s, trains = np.diff(times_s, prepend=-np.inf), []
    for first in range(len(sweeps) - TRAIN_LENGTH + 1):
        pause_s, usual_s = intervals_s[first : first + 2].tolist()
        # The pause is longer than a stimulus that was missed would leave.
        if not 0 < usual_s <= 1 / LEAST_TRAIN_HZ or not pause_s > 2.5 * usual_s:
            continue
        steady = abs(intervals_s[first + 1 :] - usual_s) <= STEADY * usual_s
        count = 1 + (len(steady) if steady.all() else int(np.argmin(steady)))
        if count >= TRAIN_LENGTH and sweeps[first].response:
            trains.append(_train(sweeps[first : first + count], first + 1, 1 / usual_s))
    return trains


def _train(sweeps: list[Measured], number: int, rate_hz: float) -> Train:
    first, fourth, last = sweeps[0], sweeps[TRAIN_LENGTH - 1], sweeps[-1]

    def drop(to: Measured, name: str) -> float | None:
        if _obstacle(first, to):
            return None
        return drop_percent(getattr(first.response, name), getattr(to.response, name, 0.0))

    decrement = drop(fourth, "amplitude_uv")
    why = None if decrement is not None else _obstacle(first, fourth) or "an onset was not found"
    at_last = drop(last, "amplitude_uv")
    return Train(number, rate_hz, len(sweeps), decrement, drop(fourth, "area_uv_ms"), at_last, why)


def _obstacle(one: Measured, other: Measured) -> str | None:
    if any(sweep.rejected or sweep.damaged for sweep in (one, other)):
        return "its first or fourth sweep is left out"
    weaker, stronger = sorted([one.artefact_uv, other.artefact_uv])
    if one.strength_ma != other.strength_ma or 0 < weaker < (1 - SAME_STRENGTH) * stronger:
        return "the stimulus seems to have changed"
    return None


def sweeps_differ(point: StimulationPoint) -> bool:
    """Whether a sensory response grows or shrinks over the sweeps, which spoils its average."""
    average, response = point.average and point.average.trace, point.response
    if not average or not response or not response.onset_ms or not response.end_ms:
        return False
    span = (average.times_ms >= response.onset_ms) & (average.times_ms <= response.end_ms)
    traces = (sweep.trace for sweep in point.kept if sweep.trace)
    rows = [trace.samples[span] for trace in traces if len(trace.samples) == len(span)]
    if len(rows) < TRAIN_LENGTH or span.sum() < TRAIN_LENGTH:
        return False
    shape, line = average.samples[span], np.vander(np.arange(span.sum()), 2).astype(np.float64)
    shape = shape - fitted(line, shape)  # so that a tail does not count
    sizes, third = np.array(rows) @ shape / (shape @ shape), max(1, len(rows) // 3)
    chance = np.median(abs(np.diff(sizes))) / np.sqrt(third)
    return bool(abs(sizes[-third:].mean() - sizes[:third].mean()) > max(SAME_SIZE, 5 * chance))


def drop_percent(before: float | None, after: float | None) -> float | None:
    return 100 * (1 - after / before) if before and after is not None else None
