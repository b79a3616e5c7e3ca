"""A sweep, and what is measured on its response."""

import math
from dataclasses import dataclass

import numpy as np

from streamer.core.measures.turns import find_turns
from streamer.core.modes.conduction import markers
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

LEAST_UV = {"motor": 50.0, "sensory": 2.0}
NOISE_MULTIPLE = 5.0
LONGEST_TAIL_MS = 3.0  # of the artefact
TAIL_STEP_MS = 0.2
ARTEFACT = 0.2  # of the response: a smaller artefact leaves no offset that matters
LEVEL_MS, LEVEL = 0.5, 0.02  # a stretch this long, within this share of the peak, is level
GUARD_MS = 0.3  # before the stimulus, where a resampled artefact already rings


@dataclass(frozen=True, eq=False)
class Trace:
    """µV in true polarity. The first sample is `start_ms` from the stimulus."""

    samples: Samples
    start_ms: float
    rate_hz: float

    @property
    def times_ms(self) -> Samples:
        return self.start_ms + np.arange(len(self.samples)) * 1000 / self.rate_hz


@dataclass(frozen=True)
class Response:
    """Times count from the stimulus. A marker that could not be set is None, as is all that
    depends on it: an onset hidden in the artefact, or an end beyond the sweep."""

    onset_ms: float | None
    peak_ms: float
    trough_ms: float | None
    end_ms: float | None
    amplitude_uv: float | None
    """From the onset to the negative peak."""
    peak_to_peak_uv: float
    duration_ms: float | None
    area_uv_ms: float | None
    phases: int
    turns: int


def measure_response(
    sweep: Trace, settings: Settings, markers_ms: tuple[float, float] | None = None
) -> Response | None:
    """None without a response. `markers_ms` are an onset and an end set by the examiner."""
    per_ms, times_ms = sweep.rate_hz / 1000, sweep.times_ms
    first = int(np.searchsorted(times_ms, settings.blank_ms - 1e-6))
    if (
        len(times_ms) - first < (LONGEST_TAIL_MS + 1) * per_ms
        or not np.isfinite(sweep.samples).all()
    ):
        return None
    before = sweep.samples[times_ms < -GUARD_MS]
    quiet = before if len(before) >= 4 else sweep.samples[first : first + 4]
    trace = np.median(quiet) - sweep.samples
    noise = max(float(quiet.std()), float(np.median(abs(np.diff(trace, 2)))) / 1.65)
    artefact = abs(trace[:first]).max(initial=0)
    first += _artefact_tail(trace[first:], noise, per_ms)
    trace, times_ms = trace[first:], times_ms[first:]
    if artefact > max(20 * noise, ARTEFACT * np.ptp(trace)):
        trace = trace - _level_at_foot(trace, noise, per_ms)
    peak, trough = markers.find_peak(trace, per_ms), markers.find_peak(-trace, per_ms)
    least = max(LEAST_UV[settings.response], NOISE_MULTIPLE * noise)
    if not peak or min(trace[peak.top], trace[peak.top] - trace[peak.end]) < least:
        return None
    maximum = float(trace[peak.top])
    onset: float | None
    end: float | None
    if markers_ms:
        onset, end = np.interp(sorted(markers_ms), times_ms, np.arange(len(trace))).tolist()
    else:
        back = markers.walk_to_baseline(trace[peak.top :: -1], maximum, noise, per_ms)
        onset = None if back is None else peak.top - back
        end = _end(trace, peak, trough, noise, per_ms, settings)

    def time_ms(index: float | None) -> float | None:
        return None if index is None else round(float(times_ms[0] + index / per_ms), 6)

    span = trace[round(onset) : round(end) + 1] if onset is not None and end is not None else None
    whole = trace[math.floor(onset or 0) :]
    return Response(
        onset_ms=time_ms(onset),
        peak_ms=round(float(times_ms[peak.top]), 6),
        trough_ms=time_ms(trough.top if trough else None),
        end_ms=time_ms(end),
        amplitude_uv=None if onset is None else maximum - float(trace[round(onset)]),
        peak_to_peak_uv=float(np.ptp(whole)),
        duration_ms=None if onset is None or end is None else (end - onset) / per_ms,
        area_uv_ms=None if span is None else float(abs(span).sum()) / per_ms,
        phases=markers.count_phases(whole, maximum, per_ms),
        turns=len(find_turns(np.r_[0.0, whole, 0.0], markers.THRESHOLD * maximum)),
    )


def _artefact_tail(trace: Samples, noise: float, per_ms: float) -> int:
    """For how many samples after the blanking the trace is still falling back, ever more slowly."""
    step = max(1, round(TAIL_STEP_MS * per_ms))
    head = trace[: round(LONGEST_TAIL_MS * per_ms)]
    fall = (head[:-step] - head[step:]) * np.sign(trace[0] - trace[step])
    falling = (fall > noise) & (fall <= np.minimum.accumulate(fall) + 5 * noise)
    return int(np.argmin(fall[: len(fall) if falling.all() else np.argmin(falling) + 1]))


def _level_at_foot(trace: Samples, noise: float, per_ms: float) -> float:
    """A high-pass filter leaves an offset after an artefact, which can dwarf a sensory response.
    It is taken from the last level stretch before the response, or else from the tail's end."""
    width, rough = max(2, round(LEVEL_MS * per_ms)), trace - np.median(trace)
    if not (peak := markers.find_peak(rough, per_ms)):
        return 0.0
    for stop in range(peak.top, width - 1, -1):
        foot = rough[stop - width : stop]
        if foot.max() < rough[peak.top] / 2 and np.ptp(foot) < max(
            4 * noise, LEVEL * rough[peak.top]
        ):
            return float(np.median(trace[stop - width : stop]))
    return float(trace[: peak.top + 1].min())


def _end(
    trace: Samples,
    peak: markers.Peak,
    trough: markers.Peak | None,
    noise: float,
    per_ms: float,
    settings: Settings,
) -> float | None:
    if settings.response == "sensory":
        return peak.end
    if settings.response_end == "negative":
        return markers.baseline_crossing(trace, peak.top)
    last = max(peak.end, trough.top if trough else 0)
    onward = markers.walk_to_baseline(trace[last:], float(trace[peak.top]), noise, per_ms)
    return None if onward is None else last + onward
