"""Taking the events of one run into a study."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from emg_drivers.replay import STARTED_OVER
from streamer import events
from streamer.core.modes.table import MODES
from streamer.core.notices import KeptNotices
from streamer.core.results import Numbering, Results
from streamer.core.timebase import Samples
from streamer.exam.muscle.run import (
    FIRINGS_AT_ONCE,
    Run,
    Second,
    SignalFile,
    Site,
    Train,
    settings_of,
)
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.unit import SAME_UNIT, Edits, StudyUnit, unlikeness
from streamer.exam.test import Feed, FinalFirings
from streamer.outputs.documents import source_document

EFFORT_TURNS_PER_S = 100  # below this, a second is single potentials and not effort
MOST_SECONDS = 1000
SAME_FIRING_S = 0.002  # well under a unit's shortest interval
WITHDRAWN = "the sorter has since taken it back"
NOT_COUNTED = {
    "counted already": "This signal is in the study already, so its units do not count again.",
    "of the muscle before": "These are the units of the muscle before, and do not count. "
    "Move the needle, or press R if it is in this muscle.",
}


class Gatherer:
    """The run's units and sites must have numbers that the study has not used."""

    def __init__(self, study: Study, feed: Feed, before: object = None) -> None:
        configured, start_s, landmarks = feed.configured, feed.start_s, feed.landmarks
        self.study, self.step, source = study, feed.step, configured.source
        self._repeating = study.id in feed.known_to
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
        self._edited = False
        self._settled: tuple[Train | None, int] = None, -1
        self.follow(feed.standing.values())
        self._open_site(configured.site, start_s)
        # If the first site shows any of these, the needle is still in the muscle before.
        if isinstance(before, Gatherer):
            last = (part for part in before.study.parts.values() if part.site == before.site)
            self._left_behind = [part.waveform for part in last]

    @property
    def intact(self) -> bool:
        return self.run in self.study.runs and any(s.number == self.site for s in self.run.sites)

    @property
    def not_counting(self) -> str | None:
        site = next((site for site in self.run.sites if site.number == self.site), None)
        return NOT_COUNTED[site.left_out] if site and site.left_out else None

    def follow(self, batch: Iterable[events.Event]) -> None:
        self._adopt_edits()
        for event in batch:
            if isinstance(event, FinalFirings):
                self._take_final_times(event)
            else:
                self._firings.follow(event)
                self._follow(event)

    def settle(self) -> None:
        """Bring the run's firings and notices up to date, which costs too much for each event."""
        self._adopt_edits()
        if self._settled[1] != self._firings.version:
            times_s, units = self._firings.between()
            self.run.firings = Train(_listed(times_s.round(6)), _listed(units))
            self._settled = self.run.firings, self._firings.version
        self.run.notices = list(self._notices.all)

    def _adopt_edits(self) -> None:
        """The examiner may edit the firings of its closed sites, each time after a `settle`."""
        if (train := self.run.firings) and train is not self._settled[0]:
            times_s, units = np.array(train.times_s), np.array(train.units, np.int64)
            self._firings.follow(events.Revision(-np.inf, times_s, units, 0))
            self._settled, self._edited = (train, self._firings.version), True

    def _take_final_times(self, final: FinalFirings) -> None:
        """Unless the examiner has edited its firings, whose undo goes by their times."""
        if self._edited:
            return
        times_s, units = self._firings.between()
        for unit in np.intersect1d(units, final.units):
            own_s, exact_s = times_s[units == unit], final.times_s[final.units == unit]
            if len(own_s) != len(exact_s):  # some are another muscle's
                exact_s = exact_s[((exact_s[1:] + exact_s[:-1]) / 2).searchsorted(own_s)]
            times_s[units == unit] = np.where(abs(exact_s - own_s) < SAME_FIRING_S, exact_s, own_s)
        self._firings.follow(events.Revision(-np.inf, times_s, units, 0))
        self.settle()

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
                self.settle()
                self._close_site(time_s)
                self._open_site(number, time_s)
            case events.Health():
                self._add_second(event)
            case events.Notice():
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
        site = Site(number, self.run.settings, start_s, step=self.step)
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
            self.run.sites.append(Site(unit.site, self.run.settings, step=self.step))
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


def _listed(column: np.ndarray) -> list[Any]:
    listed = []
    for start in range(0, len(column), FIRINGS_AT_ONCE):
        listed += column[start : start + FIRINGS_AT_ONCE].tolist()
    return listed


def add_results(
    study: Study, results: Results, landmarks: Sequence[int] = (), first: Numbering | None = None
) -> Run:
    """Its units and sites are numbered from `first`, or else on from the study's own."""
    first = first or study.numbering
    ids, sites = first.unit - 1, first.site - 1
    start, *course = results.course or [events.Configured(results.source, results.settings)]
    assert isinstance(start, events.Configured)
    known_to = [study.id] if study.run_like(list(landmarks)) else []
    feed = Feed(replace(start, site=first.site), landmarks, known_to, step=study.step_name)
    gatherer, seconds = Gatherer(study, feed), list(results.effort)
    for event in course:
        starts_site = isinstance(event, events.SiteStarted)
        while seconds and starts_site and seconds[0].time_s <= getattr(event, "time_s", 0):
            gatherer.follow([seconds.pop(0)])
        gatherer.follow([replace(event, site=event.site + sites)])
    units = [replace(unit, id=unit.id + ids, site=unit.site + sites) for unit in results.units]
    labels = np.where(results.firing_units > 0, results.firing_units + ids, 0)
    firings = events.Revision(0.0, results.firing_times_s, labels, 0)
    gatherer.follow([*units, firings, *seconds, results.health, *results.notices, *results.marks])
    for unit in results.units:
        study.parts[unit.id + ids] = replace(study.parts[unit.id + ids], unit_id=unit.id)
    gatherer.close()
    for site in gatherer.run.sites:  # a recording may change between rest and effort
        if (step := study.step_for(settings_of(site.settings))) != study.step:
            study.change_site(site.number, step=study.steps[step].name)
    return gatherer.run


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
