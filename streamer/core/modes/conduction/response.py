"""A sweep, and what is measured on its response."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from emg_drivers.stream import MAX_VALUE
from streamer.core.measures.turns import find_turns
from streamer.core.modes.conduction import markers, sensory
from streamer.core.modes.conduction.markers import Limits, Marker
from streamer.core.modes.conduction.tail import Levelled, levelled, spread
from streamer.core.modes.conduction.waves import foot_of, humps, smoothed
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

LEAST_UV = {"motor": 50.0, "sensory": 2.0}
NOISE_MULTIPLE, UNSTIMULATED_MULTIPLE = 5.0, 8.0
SHORTEST_MS = 4.0  # of sweep after the blanking
UNEXPLAINED = {"motor": 0.7, "sensory": 0.6}  # of the least response: decays take up the rest
TAIL_ERROR = 0.1  # of its height, where it is fitted on one side only
ENDLESS_MULTIPLE = 2.0  # of the least response: below it, what never ends is slow noise
INVERTED = 1.5  # the positive peak over the negative one
LATEST_M_MS = 12.0  # in an H-reflex test, what starts later is no M-wave
REFLEX_AFTER_MS = 15.0  # from the M-wave's onset to the earliest peak of a reflex
REFLEX_REACH_MS = 8.0  # from that peak to its foot, at most

HIDDEN_ONSET = "The onset is hidden in the stimulus artefact."
UNSURE_ONSET = "The onset is unsure: it is not sharp, or the artefact lies on or just before it."
CUT_OFF = "The response runs past the end of the sweep."
UNSURE_END = "The last phase is small or returns slowly, so the duration is unsure."
LOOKS_INVERTED = "The response looks inverted; check the electrodes, and --invert."


@dataclass(frozen=True, eq=False)
class Trace:
    """The samples of one sweep."""

    samples: Samples
    """µV in true polarity."""
    start_ms: float
    """The first sample's time from the stimulus."""
    rate_hz: float
    """Samples a second."""

    @property
    def times_ms(self) -> Samples:
        """Each sample's time from the stimulus."""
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
    """From the baseline, or from a moved onset, to the negative peak."""
    peak_to_peak_uv: float
    duration_ms: float | None
    """Of a motor response, from the negative onset to the end of the last negative phase."""
    area_uv_ms: float | None
    """Of a motor response, that of all negative phases."""
    phases: int
    turns: int
    negative_onset_ms: float | None = None
    """Later than the onset if the response starts positive."""
    total_end_ms: float | None = None
    total_duration_ms: float | None = None
    """Of all phases, whatever ends `duration_ms`."""
    onset_doubtful: bool = False
    end_doubtful: bool = False
    total_end_doubtful: bool = False
    looks_inverted: bool = False

    @property
    def doubts(self) -> tuple[str, ...]:
        """Whole sentences, each with a reason to distrust a marker."""
        reasons = {
            HIDDEN_ONSET: self.onset_ms is None,
            UNSURE_ONSET: self.onset_doubtful,
            CUT_OFF: self.end_ms is None,
            UNSURE_END: self.end_doubtful,
            LOOKS_INVERTED: self.looks_inverted,
        }
        return tuple(text for text, holds in reasons.items() if holds)


@functools.lru_cache(maxsize=64)
def level(sweep: Trace, settings: Settings) -> Levelled | None:
    """None if the sweep is damaged or too short."""
    times_ms = sweep.times_ms
    if times_ms[-1] - max(settings.blank_ms, times_ms[0]) < SHORTEST_MS:
        return None
    if not (abs(sweep.samples) < MAX_VALUE).all():
        return None
    per_ms = sweep.rate_hz / 1000
    flat = levelled(sweep.samples, times_ms, per_ms, settings.blank_ms)
    if settings.response == "motor":
        return flat
    if times_ms[-1] - times_ms[flat.first] < SHORTEST_MS - 1:
        return None
    return sensory.levelled(flat, -sweep.samples, times_ms, settings.lowpass_hz)


@functools.lru_cache(maxsize=256)
def without_tail(sweep: Trace, settings: Settings) -> Trace:
    """What is measured: the sweep less its offset, its artefact and that artefact's tail."""
    flat = level(sweep, settings)
    return replace(sweep, samples=-flat.trace) if flat else sweep


def measure_response(
    sweep: Trace,
    settings: Settings,
    markers_ms: tuple[float, float] | None = None,
    until_ms: float = math.inf,
) -> Response | None:
    """None without a response. `markers_ms` are an onset and an end set by the examiner.

    What starts after `until_ms` is a late response, and not this one. In an F-wave or H-reflex
    test, this is the M-wave, even beside a larger reflex.
    """
    if not (flat := level(sweep, settings)):
        return None
    times_ms, per_ms = sweep.times_ms[flat.first :], sweep.rate_hz / 1000
    placed = settings.response == "sensory" and not markers_ms
    trace = sensory.isolated(flat, per_ms) if placed else flat.trace[flat.first :]
    trace = trace[: max(2, np.searchsorted(times_ms, until_ms))]
    if settings.test == "h-reflex":  # two responses leave too little rest to judge slow noise by
        quick = spread(trace - smoothed(trace, markers.WINDOW_MS * per_ms))
        flat = replace(flat, background=min(flat.background, max(flat.noise, quick)))
    least = _least_uv(flat, settings)
    if settings.test == "h-reflex" and not markers_ms:
        if abs(trace[: np.searchsorted(times_ms, LATEST_M_MS)]).max(initial=0) < least:
            return None
        trace = trace[: _before_reflex(trace, times_ms, per_ms)]
    largest = float(abs(trace).max())
    if not markers_ms and (
        largest < least or flat.unexplained < UNEXPLAINED[settings.response] * least
    ):
        return None
    limits = markers.Limits.of(largest, flat.noise)
    # What is too small to be a response, such as the rest of a tail, does not start one either.
    sure = limits._replace(phase=max(limits.phase, min(least, largest)))
    onset = (
        sensory.find_onset(trace, flat, per_ms)
        if placed
        else markers.find_onset(trace, sure, per_ms)
    )
    first_phase = int(np.argmax(trace if placed else abs(trace) >= sure.phase))
    last = markers.total_end(trace, first_phase, limits, per_ms)
    if not markers_ms and last.at is None and largest < ENDLESS_MULTIPLE * least:
        return None
    if markers_ms:
        moved = np.interp(sorted(markers_ms), times_ms, np.arange(len(times_ms)))
        onset, end = (Marker(at) for at in moved.clip(max=len(trace) - 1).tolist())
        last = last if last.at is None or last.at > moved[1] else end
    begin = math.floor(onset.at or 0)
    whole = trace[begin : None if last.at is None else math.ceil(last.at) + 1]
    top = begin + int(
        np.argmax(whole[: math.ceil(end.at or 0) - begin + 1] if markers_ms else whole)
    )
    if not markers_ms:
        end = _end(trace, top, last, limits, per_ms, settings)

    def time_ms(index: float | None) -> float | None:
        return None if index is None else round(float(times_ms[0] + index / per_ms), 6)

    def span_ms(start: float | None, stop: Marker) -> float | None:
        return None if start is None or stop.at is None else (stop.at - start) / per_ms

    maximum = float(trace[top])
    foot = float(trace[round(onset.at or 0)]) if markers_ms else 0.0
    rise = onset.at and markers.negative_onset(trace, onset.at, limits)
    start, spanned = onset.at, trace[round(onset.at or 0) : round(end.at or 0) + 1]
    if settings.response == "motor" and end is not last and not markers_ms:
        start, spanned = rise or onset.at, spanned.clip(min=0)
    trough = top + int(np.argmin(whole[top - begin :]))
    return Response(
        onset_ms=time_ms(onset.at),
        peak_ms=time_ms(top) or 0.0,
        trough_ms=time_ms(trough if trace[trough] < -limits.near else None),
        end_ms=time_ms(end.at),
        amplitude_uv=None if onset.at is None else maximum - foot,
        peak_to_peak_uv=float(np.ptp(whole)),
        duration_ms=span_ms(start, end),
        area_uv_ms=None if span_ms(start, end) is None else float(abs(spanned).sum() / per_ms),
        phases=markers.count_phases(whole, largest, per_ms),
        turns=len(find_turns(np.r_[0.0, whole, 0.0], max(markers.PHASE * largest, 1e-9))),
        negative_onset_ms=time_ms(rise),
        total_end_ms=time_ms(last.at),
        total_duration_ms=span_ms(onset.at, last),
        onset_doubtful=onset.doubtful or (bool(flat.late_artefact_ms) and not markers_ms),
        end_doubtful=end.doubtful,
        total_end_doubtful=last.doubtful,
        looks_inverted=bool(-whole.min() > INVERTED * whole.max()),
    )


def _before_reflex(trace: Samples, times_ms: Samples, per_ms: float) -> int:
    """How many samples come before the largest late wave that could be taken for the M-wave."""
    early = abs(trace[: np.searchsorted(times_ms, LATEST_M_MS)])
    earliest = int(np.argmax(early >= markers.PHASE * early.max()) + REFLEX_AFTER_MS * per_ms)
    smooth, reach = smoothed(trace, markers.SEGMENT_MS * per_ms), round(REFLEX_REACH_MS * per_ms)
    top, height = max(humps(smooth, earliest, reach), key=lambda h: h.height, default=(0, 0.0))
    if height < markers.FLUCTUATION * early.max():
        return len(trace)
    flank = top - int(np.argmax(smooth[top::-1] < smooth[top] - height / 2))
    # A positive lead comes before the foot.
    return max(len(early), int(foot_of(smooth, flank) - markers.PAUSE_MS * per_ms))


def _least_uv(flat: Levelled, settings: Settings) -> float:
    if not flat.artefact_uv:  # nothing shows that there was a stimulus
        return max(LEAST_UV[settings.response], UNSTIMULATED_MULTIPLE * flat.background)
    of_tail = TAIL_ERROR * flat.tail_uv * (settings.response == "motor")
    return max(LEAST_UV[settings.response], NOISE_MULTIPLE * flat.background, of_tail)


def _end(
    trace: Samples, top: int, last: Marker, limits: Limits, per_ms: float, settings: Settings
) -> Marker:
    if settings.response == "sensory":
        return markers.end_of_fall(trace, top, per_ms)
    if settings.response_end == "positive" or trace[top] < limits.phase:
        return last
    stop = None if last.at is None else math.ceil(last.at) + 2
    return markers.negative_end(trace[:stop], top, limits, per_ms)
