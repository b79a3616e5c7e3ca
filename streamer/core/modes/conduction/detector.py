"""Cutting a sweep at each stimulus of a nerve."""

import numpy as np

from emg_drivers.stream import Notice
from streamer.core.delay_line import DelayLine
from streamer.core.events import Event
from streamer.core.modes.conduction.events import Sweep
from streamer.core.modes.conduction.response import Trace
from streamer.core.modes.detector import Detector, SiteContext
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ, SAMPLES_PER_MS, samples_in

BEFORE = samples_in(5)
LEAST_JUMP_UV = 40.0  # in one sample
ABRUPT = (
    5.0  # times the largest step in the calm before it: a potential builds up, and this does not
)
CALM, EDGE = samples_in(3), samples_in(0.25)
NO_SCALE = Notice("no-sweeps", "Nerve conduction needs µV; give the scale with --uv-per-count.")


class StimulusDetector(Detector):
    def __init__(self, line: DelayLine, settings: Settings, context: SiteContext) -> None:
        super().__init__(line, settings, context)
        self._scanned = line.end
        self._stimuli: list[int] = []
        self._told = False

    def mark(self, time_s: float) -> None:
        if self._settings.stimulus == "marker":
            self._stimuli.append(round(time_s * RATE_HZ))

    def advance(self) -> list[Event]:
        line, length = self._line, samples_in(self._settings.sweep_ms)
        if not self._context.calibrated:
            told, self._told = self._told, True
            self._stimuli.clear()
            return [] if told else [NO_SCALE]
        if self._settings.stimulus == "artefact":
            self._find_artefacts(length)
        events: list[Event] = []
        while self._stimuli and self._stimuli[0] + length <= line.end:
            at = self._stimuli.pop(0)
            if line.intact(at - BEFORE, at + length):
                trace = Trace(
                    line[at - BEFORE : at + length].copy(), -BEFORE / SAMPLES_PER_MS, RATE_HZ
                )
                events.append(Sweep(at / RATE_HZ, self._context.site, trace))
            else:
                events.append(_lost(at))
        return events

    def interrupt(self) -> list[Event]:
        events = self.advance() + [_lost(at) for at in self._stimuli]
        self._stimuli.clear()
        return events

    def _find_artefacts(self, length: int) -> None:
        line, lead = self._line, CALM + EDGE
        start, stop = max(self._scanned, line.unbroken_since + lead + 1), line.end - EDGE
        if start >= stop:
            return
        steps, self._scanned = abs(np.diff(line[start - lead - 1 : line.end])), stop
        for at in (lead + np.flatnonzero(steps[lead:-EDGE] > LEAST_JUMP_UV)).tolist():
            if steps[at] > ABRUPT * steps[at - lead : at - EDGE].max():
                edge = steps[at : at + EDGE]
                stimulus = start - lead + at + int(np.argmax(edge > edge.max() / 2))
                self._stimuli.append(stimulus)
                self._scanned = stimulus + length
                return


def _lost(at: int) -> Notice:
    return Notice("sweep-lost", f"The sweep at {at / RATE_HZ:.3f} s is cut by a gap or an end.")
