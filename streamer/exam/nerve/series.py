"""What a motor point's sweeps show together: recruitment, late responses and decrement."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.late import SHORTEST_WINDOW_MS, Late
from streamer.core.modes.conduction.tail import noise_of
from streamer.exam.nerve.point import Measured, StimulationPoint

CLEAR_MS = 4.0
PLATEAU = 0.9  # of the largest response
LEAST_TRAIN_HZ, STEADY, TRAIN_LENGTH = 1.5, 0.05, 4
SAME_STRENGTH = 0.1  # by which the artefacts of one train may differ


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
    decrement_percent: float
    """Of the amplitude, from the first response to the fourth. Negative for an increment."""
    area_decrement_percent: float | None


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
    """Each begins after a pause, and has four responses at one rate and one strength."""
    sweeps = [] if point.sensory else point.sweeps
    times_s = np.array([np.nan if sweep.time_s is None else sweep.time_s for sweep in sweeps])
    intervals_s, trains = np.diff(times_s, prepend=-np.inf), []
    for first in range(len(sweeps) - TRAIN_LENGTH + 1):
        pause_s, *within_s = intervals_s[first : first + TRAIN_LENGTH]
        usual_s = float(np.mean(within_s))
        steady = np.ptp(within_s) <= STEADY * usual_s and 0 < usual_s <= 1 / LEAST_TRAIN_HZ
        # Longer than a stimulus that was missed would leave.
        if steady and pause_s > 2.5 * usual_s:
            trains += _train(sweeps[first : first + TRAIN_LENGTH], first + 1, 1 / usual_s)
    return trains


def _train(sweeps: list[Measured], number: int, rate_hz: float) -> list[Train]:
    first, fourth = sweeps[0].response, sweeps[-1].response
    same = all(
        a.strength_ma == b.strength_ma
        and abs(a.artefact_uv - b.artefact_uv) <= SAME_STRENGTH * a.artefact_uv + 4 * _noise(a)
        for a, b in itertools.pairwise([*sweeps, sweeps[0]])
    )
    if not same or not first or any(sweep.rejected or sweep.damaged for sweep in sweeps):
        return []
    decrement = drop_percent(first.amplitude_uv, fourth.amplitude_uv if fourth else 0.0)
    area = drop_percent(first.area_uv_ms, fourth.area_uv_ms if fourth else 0.0)
    return [] if decrement is None else [Train(number, rate_hz, decrement, area)]


def _noise(sweep: Measured) -> float:
    return noise_of(sweep.trace.samples) if sweep.trace else 0.0


def drop_percent(before: float | None, after: float | None) -> float | None:
    return 100 * (1 - after / before) if before and after is not None else None
