"""A point's F-waves or H-reflex, with the examiner's markers laid over the program's.

Where no test was named, a late response is reported as that, and is called neither.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.f_wave import f_waves
from streamer.core.modes.conduction.h_reflex import h_reflex
from streamer.core.modes.conduction.late import SHORTEST_WINDOW_MS, Late
from streamer.core.modes.conduction.response import Trace, without_tail
from streamer.exam.nerve.point import Measured, StimulationPoint

ONE_SIZE = 0.8  # the smallest M-wave over the largest, in a series of one strength
CLEAR_MS = 4.0  # after the M-wave's end
LATE_SWEEP_MS = 45.0  # a shorter sweep was not meant for late responses, and would miss them
LATE_WAVE_MS = 15.0  # from a marker that the examiner set: it holds both peaks
OFF_BASELINE = 0.25  # of the reflex: an M-wave that is still this large hides its take-off
ON_THE_M_WAVE = "The H-reflex starts before the M-wave has ended, so its latency is unsure."

# Every view asks again, and most often nothing has changed.
_f_waves = functools.lru_cache(maxsize=32)(f_waves)
_h_reflex = functools.lru_cache(maxsize=32)(h_reflex)


@dataclass(frozen=True)
class FWaves:
    latency_ms: float | None
    """The shortest. None if they are absent."""
    mean_ms: float | None
    spread_ms: float | None
    found: int
    sweeps: int

    @property
    def persistence_percent(self) -> float:
        return 100 * self.found / self.sweeps


@dataclass(frozen=True)
class HReflex:
    latency_ms: float | None
    """None if it is absent."""
    peak_to_peak_uv: float | None
    """Of the largest."""
    percent_of_m: float | None


@dataclass(frozen=True)
class LateResponses:
    from_ms: float
    to_ms: float
    sweeps: int
    """Those with an M-wave or a late response."""
    persistence_percent: float
    shortest_latency_ms: float | None
    latency_doubtful: bool
    largest_percent_of_m: float | None
    mean_percent_of_m: float | None


@dataclass(frozen=True)
class Search:
    """What the program found in a point's sweeps."""

    lates: dict[Measured, Late]
    done: bool = False
    doubts: tuple[str, ...] = ()
    a_wave_ms: float | None = None


def search(point: StimulationPoint) -> Search:
    sweeps = [sweep for sweep in point.kept if sweep.trace]
    traces: tuple[Trace, ...] = tuple(sweep.trace for sweep in sweeps if sweep.trace)
    unnamed = not point.test and late_window(point)
    if sweeps and (point.test == "f-wave" or unnamed):
        waves = _f_waves(traces, sweeps[-1].settings)
        each = zip(sweeps, waves.latencies_ms, waves.sizes_uv, strict=True)
        lates = {sweep: Late(ms, uv) for sweep, ms, uv in each if ms and uv}
        # With no test named, a full series is compared too: one sweep cannot tell an A-wave.
        if not unnamed or (lates and not waves.doubts and _of_one_size(sweeps)):
            return Search(lates, bool(waves.tried), waves.doubts, waves.a_wave_ms)
    if sweeps and point.test == "h-reflex":
        reflex = _h_reflex(traces, sweeps[-1].settings)
        sizes, ms = zip(sweeps, reflex.h_uv, strict=True), reflex.latency_ms
        lates = {sweep: Late(ms, uv) for sweep, uv in sizes if ms and uv}
        return Search(lates, bool(reflex.tried), reflex.doubts + (ON_THE_M_WAVE,) * _rides(lates))
    if point.test or not (window := late_window(point)):
        return Search({})
    found = ((sweep, sweep.late(window, _m_wave_uv(point))) for sweep in point.sweeps)
    return Search({sweep: late for sweep, late in found if late}, True)


def lates_of(point: StimulationPoint) -> list[Late | None]:
    """For each of its sweeps."""
    found = search(point).lates
    return [_as_marked(sweep, found.get(sweep)) for sweep in point.sweeps]


def f_waves_of(point: StimulationPoint) -> FWaves | None:
    """None if they were not sought, or could not be."""
    if point.test != "f-wave" or not (tried := _tried(point)):
        return None
    if not (times_ms := [late.onset_ms for late in tried if late]):
        return FWaves(None, None, None, 0, len(tried))
    mean_ms, spread_ms = float(np.mean(times_ms)), float(np.ptp(times_ms))
    return FWaves(min(times_ms), mean_ms, spread_ms, len(times_ms), len(tried))


def h_reflex_of(point: StimulationPoint) -> HReflex | None:
    """None if it was not sought, or could not be. A marker of the examiner's gives the latency."""
    if point.test != "h-reflex" or not (tried := _tried(point)):
        return None
    if not (lates := [late for late in tried if late]):
        return HReflex(None, None, None)
    largest, m_wave_uv = max(lates, key=lambda late: late.peak_to_peak_uv), _m_wave_uv(point)
    marked = (ms for sweep in point.kept if (ms := sweep.moved_ms.get("late")))
    size_uv = largest.peak_to_peak_uv
    share = 100 * size_uv / m_wave_uv if m_wave_uv else None
    return HReflex(min(marked, default=largest.onset_ms), size_uv, share)


def late_responses(point: StimulationPoint) -> LateResponses | None:
    """None if none were sought."""
    if not (tried := _tried(point)) or not (last := point.kept[-1]).trace:
        return None
    found, m_wave_uv = [*filter(None, tried)], _m_wave_uv(point)
    from_ms, to_ms = late_window(point) or (0.0, float(last.trace.times_ms[-1]))
    shares = [100 * late.peak_to_peak_uv / m_wave_uv for late in found if m_wave_uv]
    near = any(late.onset_ms < from_ms + CLEAR_MS for late in found)
    return LateResponses(
        from_ms,
        to_ms,
        sweeps=len(tried),
        persistence_percent=100 * len(found) / len(tried),
        shortest_latency_ms=min((late.onset_ms for late in found), default=None),
        latency_doubtful=bool(search(point).doubts) if point.test else near,
        largest_percent_of_m=max(shares, default=None),
        mean_percent_of_m=float(np.mean(shares)) if shares else None,
    )


def late_window(point: StimulationPoint) -> tuple[float, float] | None:
    """From the M-wave's end to the sweep's, unless the settings say otherwise."""
    if point.sensory or not (last := point.sweeps[-1]).trace:
        return None
    from_ms = last.settings.late_from_ms or getattr(point.response, "total_end_ms", None)
    to_ms = min(last.settings.late_to_ms or math.inf, float(last.trace.times_ms[-1]))
    if to_ms < LATE_SWEEP_MS and not (last.settings.late_from_ms or last.settings.late_to_ms):
        return None
    return (from_ms, to_ms) if from_ms and to_ms - from_ms >= SHORTEST_WINDOW_MS else None


def _rides(lates: dict[Measured, Late]) -> bool:
    """Whether the largest reflex starts off the baseline."""
    sweep = max(lates, key=lambda each: lates[each].peak_to_peak_uv, default=None)
    if not sweep or not sweep.trace:
        return False
    flat, late = without_tail(sweep.trace, sweep.settings), lates[sweep]
    level_uv = float(np.interp(late.onset_ms, flat.times_ms, flat.samples))
    return abs(level_uv) > OFF_BASELINE * late.peak_to_peak_uv


def _tried(point: StimulationPoint) -> list[Late | None]:
    """For each sweep that counts and shows that the nerve was stimulated."""
    kept, pairs = set(point.kept), zip(point.sweeps, lates_of(point), strict=True)
    tried = [late for sweep, late in pairs if sweep in kept and (sweep.response or late)]
    return tried if search(point).done or any(tried) else []


def _as_marked(sweep: Measured, found: Late | None) -> Late | None:
    if "late" not in sweep.moved_ms or not (trace := sweep.trace):
        return found
    if (at_ms := sweep.moved_ms["late"]) is None:
        return None
    wave = trace.samples[np.searchsorted(trace.times_ms, at_ms) - 1 :]
    wave = wave[: round(LATE_WAVE_MS * trace.rate_hz / 1000)]
    return Late(at_ms, found.peak_to_peak_uv if found else float(np.ptp(wave)))


def _of_one_size(sweeps: list[Measured]) -> bool:
    sizes = [sweep.size_uv for sweep in sweeps]
    return min(sizes) > ONE_SIZE * max(sizes)


def _m_wave_uv(point: StimulationPoint) -> float:
    return point.best.size_uv if point.best else 0.0
