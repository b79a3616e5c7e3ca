"""Cutting a sweep at each stimulus of a nerve."""

from collections import deque
from dataclasses import replace

import numpy as np

from emg_drivers.stream import Notice
from streamer.core.delay_line import DelayLine
from streamer.core.events import Event
from streamer.core.modes.conduction.events import Sweep
from streamer.core.modes.conduction.response import Trace
from streamer.core.modes.conduction.stimulus import (
    REPEATS_MS,
    activity_of,
    is_interference,
    is_stimulus,
    later_bend,
)
from streamer.core.modes.detector import Detector, SiteContext
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ, SAMPLES_PER_MS, samples_in

BEFORE = samples_in(5)
LEAST_JUMP_UV = 40.0  # in one sample
ABRUPT = 5.0  # times the largest step in the calm before it
CALM, EDGE = samples_in(3), samples_in(0.25)
RINGING, RINGING_SMALLER = samples_in(1.5), 20.0  # resampling rings before a steep artefact
HISTORY = samples_in(300)  # holds a discharge of each unit, and ends before the last stimulus
AFTERMATH = samples_in(150)  # of a stimulus: its late responses and its tail are no activity
LEAST_HISTORY = samples_in(20)
SHORT_HISTORY_DOUBT = 2.5
LOOK_AHEAD = samples_in(REPEATS_MS[1] + 2)  # a short sweep waits for a spike's repetition
PASSED_OVER_SHARE = 0.5  # of the last sweep's height
SECOND_ARTEFACT = 0.6  # of the first one's sharpness
NOT_STIMULI = Notice(
    "not-stimuli",
    "Spikes that do not stand out from the activity before them are not taken for stimuli. "
    "Let the muscle relax, or use --stimulus marker.",
)
INTERFERENCE = Notice(
    "interference",
    "Spikes that repeat at 50 Hz or faster with no response are taken for interference, not for "
    "stimuli. Check the ground, and move phones away.",
)
PASSED_OVER = Notice(
    "stimuli-passed-over",
    "A wave as large as a response came with no clear artefact, so a stimulus may have been "
    "passed over. Count the sweeps, or use --stimulus marker.",
)
TWO_STIMULI = Notice("two-stimuli", "A sweep holds a further stimulus; shorten --sweep.")
NO_SCALE = Notice("no-sweeps", "Nerve conduction needs µV; give the scale with --uv-per-count.")


class StimulusDetector(Detector):
    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        super().__init__(line, settings, context)
        self._scanned = line.end
        self._stimuli: list[int] = []
        self._taken: deque[int] = deque(maxlen=(HISTORY + AFTERMATH) // samples_in(5))
        self._activity_uv = 0.0
        self._height_uv, self._passed_over = np.inf, False
        self._edge = max(EDGE, round(2 * RATE_HZ / context.source_rate_hz))
        self._told: set[Notice] = set()

    def mark(self, time_s: float) -> None:
        if self._settings.stimulus == "marker":
            self._stimuli.append(round(time_s * RATE_HZ))

    def advance(self) -> list[Event]:
        return self._sweeps(LOOK_AHEAD if self._settings.stimulus == "artefact" else 0)

    def _sweeps(self, look_ahead: int) -> list[Event]:
        line, length = self._line, samples_in(self._settings.sweep_ms)
        if not self._context.calibrated:
            self._stimuli.clear()
            return self._once(NO_SCALE)
        events: list[Event] = []
        while self._has_stimulus(length) and self._stimuli[0] + max(length, look_ahead) <= line.end:
            at = self._stimuli.pop(0)
            if line.intact(at - BEFORE, at + length):
                trace = Trace(
                    line[at - BEFORE : at + length].copy(), -BEFORE / SAMPLES_PER_MS, RATE_HZ
                )
                events += self._judge(at, trace)
            else:
                events.append(_lost(at))
        return events + (self._once(PASSED_OVER) if self._passed_over else [])

    def interrupt(self) -> list[Event]:
        events = self._sweeps(0) + [_lost(at) for at in self._stimuli]
        self._stimuli.clear()
        return events

    def _has_stimulus(self, length: int) -> bool:
        if not self._stimuli and self._settings.stimulus == "artefact":
            self._find_artefact(length)
        return bool(self._stimuli)

    def _judge(self, at: int, trace: Trace) -> list[Event]:
        sweep = Sweep(at / RATE_HZ, self._context.site, trace)
        if self._settings.stimulus == "marker":
            return [sweep]
        longer = replace(
            trace, samples=self._line[at - BEFORE : min(self._line.end, at + LOOK_AHEAD)]
        )
        stands_out = is_stimulus(trace, self._activity_before(at), self._settings)
        if not stands_out or is_interference(longer, self._settings):
            self._scanned = at + self._edge  # a true one may lie within its sweep
            return self._once(INTERFERENCE if stands_out else NOT_STIMULI)
        self._height_uv = float(abs(trace.samples - trace.samples[0]).max())
        self._taken.append(at)
        return [sweep, *(self._once(TWO_STIMULI) if later_bend(trace) > SECOND_ARTEFACT else [])]

    def _activity_before(self, at: int) -> float:
        """Within a train there is no rest to measure, and that before the train stands."""
        start, stop = max(at - HISTORY, self._line.unbroken_since), at - 2 * self._edge
        resting = np.ones(stop - start, bool)
        for taken in self._taken:
            resting[max(0, taken - 2 * self._edge - start) : max(0, taken + AFTERMATH - start)] = (
                False
            )
        if resting.sum() >= LEAST_HISTORY or resting.all():
            doubt = SHORT_HISTORY_DOUBT if start > at - HISTORY else 1.0
            self._activity_uv = doubt * activity_of(self._line[start:stop][resting])
        return self._activity_uv

    def _once(self, notice: Notice) -> list[Event]:
        told, self._told = notice in self._told, self._told | {notice}
        return [] if told else [notice]

    def _find_artefact(self, length: int) -> None:
        line, lead = self._line, CALM + self._edge
        start, stop = max(self._scanned, line.unbroken_since + lead + 1), line.end - RINGING
        if start >= stop:
            return
        steps, self._scanned = abs(np.diff(line[start - lead - 1 : line.end])), stop
        for at in (lead + np.flatnonzero(steps[lead:-RINGING] > LEAST_JUMP_UV)).tolist():
            if steps[at] > ABRUPT * steps[at - lead : at - self._edge].max():
                edge, further = steps[at : at + min(self._edge, RINGING)], steps[at : at + RINGING]
                edge = further if further.max() > RINGING_SMALLER * edge.max() else edge
                stimulus = start - lead + at + int(np.argmax(edge > edge.max() / 2))
                self._stimuli.append(stimulus)
                self._scanned, stop = stimulus + length, stimulus - self._edge
                break
        start = max(start, self._taken[-1] + AFTERMATH if self._taken else stop)
        if start < stop:
            rise = abs(line[start:stop] - line[start - CALM : stop - CALM]).max()
            self._passed_over |= bool(rise > PASSED_OVER_SHARE * self._height_uv)


def _lost(at: int) -> Notice:
    return Notice("sweep-lost", f"The sweep at {at / RATE_HZ:.3f} s is cut by a gap or an end.")
