"""Taking the events of one run into a study."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import msgspec

from emg_drivers.replay import STARTED_OVER
from streamer import events
from streamer.core.modes.table import MODES
from streamer.core.notices import KeptNotices
from streamer.core.timebase import Samples
from streamer.exam.muscle.run import Run, Second, SignalFile, Site, Train
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.unit import SAME_UNIT, Edits, StudyUnit, unlikeness
from streamer.outputs.documents import source_document

EFFORT_TURNS_PER_S = 100  # below this, a second is single potentials and not effort
MOST_SECONDS = 1000
WITHDRAWN = "the sorter has since taken it back"


class Gatherer:
    """The run's units and sites must have numbers that the study has not used."""

    def __init__(
        self,
        study: Study,
        configured: events.Configured,
        start_s: float = 0.0,
        landmarks: Sequence[int] = (),
        earlier: Iterable[events.Event] = (),
    ) -> None:
        """`earlier` are events from before `start_s` that still hold."""
        self.study, source = study, configured.source
        self._repeating = study.run_like(list(landmarks)) is not None
        self.run = Run(source_document(source), msgspec.to_builtins(configured.settings))
        self.run.landmarks = list(landmarks)
        if source.name.startswith("sim:"):
            self.run.signals.append(SignalFile(source.name))
        elif source.kind != "device" and "://" not in source.name:
            self.run.signals.append(SignalFile(str(Path(source.name).absolute())))
        study.runs.append(self.run)
        self.site, self._time_s = configured.site, start_s
        self._firings, self._notices = events.Firings(), KeptNotices()
        self._left_behind: list[Samples] = []
        self.follow(earlier)
        self._open_site(configured.site, start_s)

    def leave_behind(self, waveforms: list[Samples]) -> None:
        """If the present site shows any of these, the needle is still in the muscle before."""
        self._left_behind = waveforms

    def follow(self, batch: Iterable[events.Event]) -> None:
        for event in batch:
            self._firings.follow(event)
            self._follow(event)

    def settle(self) -> None:
        """Bring the run's firings and notices up to date, which costs too much for each event."""
        times_s, units = self._firings.between()
        self.run.firings = Train(times_s.round(6).tolist(), units.tolist())
        self.run.notices = list(self._notices.all)

    def close(self, end_s: float | None = None) -> None:
        self.settle()
        self._close_site(self.run.health.time_s if end_s is None else end_s)
        if not self.run.sites:
            self.study.take_out(self.run, set())

    def _follow(self, event: events.Event) -> None:
        match event:
            case events.Unit():
                self._take(event)
            case events.UnitEnded(id, "merged" | "withdrawn", heir) if id in self.study.parts:
                self._drop(self.study.parts[id], heir if heir in self.study.parts else None)
            case events.Configured():
                self.run.settings = msgspec.to_builtins(event.settings)
                self.study.change_site(self.site, settings=self.run.settings)
            case events.SiteStarted(number, time_s):
                self._close_site(time_s)
                self._open_site(number, time_s)
            case events.Health():
                self._add_second(event)
            case events.Notice() if self.run.settings["mode"] != "conduction":  # else a nerve's
                self._notices.add(event)
            case events.Marked():
                self.run.marks.append(event)
            case events.RecordingState(str(stem), time_s):
                name = str(Path(f"{stem}.hea").absolute())
                self.run.signals.append(SignalFile(name, time_s, recorded=True))
            case events.Status() if event == STARTED_OVER:
                self._repeating = True

    def _open_site(self, number: int, start_s: float) -> None:
        self.site, self._left_behind = number, []
        site = Site(number, self.run.settings, start_s)
        self.run.sites.append(
            replace(site, left_out="counted already") if self._repeating else site
        )

    def _close_site(self, end_s: float) -> None:
        self.study.change_site(self.site, end_s=end_s)
        site = self.study.sites[self.site]
        if site.left_out == "of the muscle before" or site.settings["mode"] == "conduction":
            self.study.take_out(self.run, {self.site}, keep_run=True)

    def _add_second(self, health: events.Health) -> None:
        # The health at a run's end measures its last second again.
        fresh = health.time_s > self._time_s + 0.5
        self.run.health, self._time_s = health, health.time_s
        turns, amplitude = health.turns_per_s or 0, health.amplitude_per_turn_uv
        counts = not self._repeating and not self.study.sites[self.site].left_out
        voluntary = MODES[self.run.settings["mode"]].voluntary
        if fresh and counts and voluntary and amplitude and turns >= EFFORT_TURNS_PER_S:
            second = Second(turns, amplitude, self.site)
            self.study.seconds = [*self.study.seconds[1 - MOST_SECONDS :], second]

    def _take(self, unit: events.Unit) -> None:
        study, before = self.study, self.study.parts.get(unit.id)
        if before and before.verdict == "accepted":
            study.parts[unit.id] = replace(before, discharges=unit.discharges, firing=unit.firing)
            return
        if unit.site not in study.sites:
            self.run.sites.append(Site(unit.site, self.run.settings))
        study.parts[unit.id] = study_unit(unit, study.runs.index(self.run), self.run, before)
        if self._left_behind and unlikeness([unit.waveform], self._left_behind).min() < SAME_UNIT:
            self._left_behind = []
            study.change_site(self.site, left_out="of the muscle before")
            study.seconds = [second for second in study.seconds if second.site != self.site]

    def _drop(self, gone: StudyUnit, heir_id: int | None) -> None:
        """The sorter has taken a unit back. The examiner's verdict outlives that."""
        study = self.study
        if gone.verdict == "accepted" and not heir_id:
            study.parts[gone.id] = replace(gone, doubt=WITHDRAWN)
            return
        del study.parts[gone.id]
        if heir_id and (heir := study.parts[heir_id]).verdict == "auto":
            if gone.verdict == "accepted":
                study.parts[heir_id] = replace(heir, waveform=gone.waveform, found=gone.found)
                study.set_edits(heir_id, markers_ms=gone.edits.markers_ms)
            study.set_edits(heir_id, verdict=gone.verdict)
        for part in list(study.parts.values()):
            if part.merged_into == gone.id:
                study.set_edits(part.id, merged_into=heir_id if heir_id != part.id else None)


def study_unit(
    unit: events.Unit, position: int, run: Run, before: StudyUnit | None = None
) -> StudyUnit:
    return StudyUnit(
        id=unit.id,
        run=position,
        unit_id=unit.id,
        site=unit.site,
        discharges=unit.discharges,
        waveform=unit.waveform,
        calibrated=run.source["calibrated"],
        found=unit.measures,
        firing=unit.firing,
        jiggle=unit.jiggle,
        suggestion=unit.suggestion,
        doubt=unit.doubt,
        clipped_share=unit.clipped_share,
        conditions=unit.conditions,
        looks_inverted=unit.looks_inverted,
        edits=before.edits if before else Edits(),
    )
