"""The units of a study, and the examiner's edits to them."""

import copy
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from streamer.core.averaging.average import centred
from streamer.core.conditions import Conditions
from streamer.core.measures import measure
from streamer.core.modes.rest.rules import Label
from streamer.core.results import Numbering
from streamer.core.settings import CONDITIONING, AveragingSettings
from streamer.events import Unit
from streamer.exam import catalogue
from streamer.exam.anatomy import Side
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.run import Run, Second, Site, band_of, same_signal, settings_of
from streamer.exam.muscle.unit import StudyUnit
from streamer.exam.test import Test

KEPT = (*CONDITIONING, *AveragingSettings.__struct_fields__)


class Study(Test):
    noun = "Muscle"

    def __init__(self, muscle: str = "", label: str = "", notes: str = "", side: Side = "") -> None:
        super().__init__("muscle", muscle, side)
        self.steps, self.step = catalogue.unlisted("muscle", "muscle").steps, 1
        self.label, self.notes = label, notes
        self.grades: dict[str, str] = {}
        """The examiner's own: see `grading`."""
        self.runs: list[Run] = []
        self.seconds: list[Second] = []
        self.reference: Reference | None = None
        """The one that it was given, which is saved with it."""
        self.parts: dict[int, StudyUnit] = {}
        """The units as they came, each without those that the examiner merged into it."""
        self._retired_id = self._retired_site = 0

    @property
    def muscle(self) -> str:
        return self.name

    @property
    def numbering(self) -> Numbering:
        return Numbering(self.last_id + 1, self.last_site + 1)

    @property
    def simulated(self) -> set[bool]:
        return {run.simulated for run in self.runs if self.parts or self.seconds}

    @property
    def content(self) -> tuple[object, ...]:
        return tuple(unit.waveform.tobytes() for unit in self.parts.values())

    @property
    def kept_settings(self) -> dict[str, Any]:
        latest = self.runs[-1].settings if self.runs else {}
        return {name: latest[name] for name in KEPT if name in latest}

    @property
    def steps_done(self) -> set[str]:
        sites = self.sites.values()
        return {site.step for site in sites if site.end_s != site.start_s and not site.left_out}

    @property
    def empty(self) -> bool:
        """Whether it holds no finding and no word of the examiner's about one."""
        return not (self.parts or self.seconds or self.grades or self.notes)

    @property
    def units(self) -> list[StudyUnit]:
        """The doubtful ones last."""
        parts = sorted(self.parts.values(), key=lambda part: bool(part.doubt))
        return [self._whole(part) for part in parts]

    @property
    def sites(self) -> dict[int, Site]:
        return {site.number: site for run in self.runs for site in run.sites}

    @property
    def effort(self) -> list[tuple[float, float]]:
        """Turns and amplitude a turn, for each second."""
        return [second[:2] for second in self.seconds]

    @property
    def effort_bands_hz(self) -> list[tuple[float, float]]:
        """The filters through which any of that effort came."""
        numbers = {second.site for second in self.seconds}
        used = [site.settings for number, site in self.sites.items() if number in numbers]
        used += [run.settings for run in self.runs if 0 in numbers]
        return list(dict.fromkeys(map(band_of, used)))

    @property
    def last_id(self) -> int:
        """The highest that it holds, or that an undo could bring back."""
        return max([self._retired_id, *self.parts])

    @property
    def last_site(self) -> int:
        return max([self._retired_site, *self.sites])

    def unit(self, id: int) -> StudyUnit:
        return self._whole(self.parts[id])

    def run_of(self, site: int) -> Run:
        return next(run for run in self.runs if any(each.number == site for each in run.sites))

    def run_like(self, landmarks: list[int]) -> Run | None:
        """The run that has this signal already."""
        return next((run for run in self.runs if same_signal(run.landmarks, landmarks)), None)

    def conditions_of(self, unit: StudyUnit) -> Conditions:
        stored = self.runs[unit.run].settings
        return unit.conditions or Conditions.of(settings_of(stored), version=1)

    def snapshot(self) -> Self:
        other = copy.copy(self)
        other.grades, other.parts = dict(self.grades), dict(self.parts)
        other.seconds = list(self.seconds)
        other.runs = [
            replace(run, marks=[*run.marks], sites=[*run.sites], signals=[*run.signals])
            for run in self.runs
        ]
        return other

    def anonymised(self) -> Self:
        other = self.snapshot()
        other.label = other.notes = ""
        for number, run in enumerate(other.runs, start=1):
            run.source = run.source | {"name": f"source {number}"}
            run.notices = [replace(notice, message="") for notice in run.notices]
            run.marks, run.signals = [replace(mark, text="") for mark in run.marks], []
            run.settings = run.settings | {"channel": None}
            run.sites = [replace(s, settings=s.settings | {"channel": None}) for s in run.sites]
        return other

    def pieces(self) -> list[object]:
        return [self, *self.runs]

    def mend(self, restored: Collection[object]) -> None:
        self._renumber_runs()

    def consider(self, offered: Iterable[object]) -> None:
        """A reference is taken only if it has this muscle's name."""
        own = self.reference and self.reference.is_for(self.muscle)
        for reference in (each for each in offered if isinstance(each, Reference)):
            if not own and self.muscle.strip() and reference.is_for(self.muscle):
                self.reference = reference

    def relocate(self, old: Path, new: Path) -> None:
        for run in self.runs:
            run.signals = [
                replace(each, name=str(new / Path(each.name).relative_to(old)))
                if Path(each.name).is_relative_to(old)
                else each
                for each in run.signals
            ]

    def accept(self, id: int, seen: Unit | None = None) -> None:
        """As a unit of its own, even if it was merged. It then holds still, as it was `seen`."""
        part = self.parts[id]
        self.set_edits(id, verdict="accepted", merged_into=None)
        if seen and not any(other.merged_into == id for other in self.parts.values()):
            found = part.found if part.edits.markers_ms else seen.measures
            self.parts[id] = replace(self.parts[id], waveform=seen.waveform, found=found)
        if self.sites[part.site].left_out == "of the muscle before":
            self.change_site(part.site, left_out=None)

    def reject(self, id: int) -> None:
        self.set_edits(id, verdict="rejected", confirmed=None)

    def confirm(self, id: int, label: Label | None) -> None:
        self.set_edits(id, verdict="auto", confirmed=label)

    def set_markers(self, id: int, markers_ms: tuple[float, float] | None) -> None:
        """The onset and the end; None gives them back to the program."""
        self.set_edits(id, markers_ms=markers_ms)

    def merge(self, kept_id: int, other_id: int) -> None:
        kept_id, other_id = self._root(kept_id), self._root(other_id)
        if kept_id != other_id:
            self.set_edits(other_id, merged_into=kept_id)

    def change_site(self, number: int, **changes: object) -> None:
        run = self.run_of(number)
        run.sites = [
            replace(site, **changes) if site.number == number else site  # type: ignore[arg-type]
            for site in run.sites
        ]

    def take_out(self, run: Run, numbers: set[int], keep_run: bool = False) -> None:
        """Remove some of a run's sites with all they gave. The run goes with its last."""
        self._retired_id, self._retired_site = self.last_id, self.last_site
        sites = [site for site in run.sites if site.number in numbers]
        # Effort that names no site may be theirs, if they are as old as it is.
        suspect = numbers | {0 for site in sites if site.start_s is None}
        parts = {id: part for id, part in self.parts.items() if part.site in numbers}
        orphans = {id: p.merged_into for id, p in self.parts.items() if p.merged_into in parts}
        run.sites = [site for site in run.sites if site.number not in numbers]
        self.seconds = [second for second in self.seconds if second.site not in suspect]
        self.parts = {id: part for id, part in self.parts.items() if id not in parts}
        for id in orphans:
            self.set_edits(id, merged_into=None)
        if not run.sites and not keep_run:
            self.runs.remove(run)
        self._renumber_runs()

    def set_edits(self, id: int, **changes: object) -> None:
        if part := self.parts.get(id):
            edits = replace(part.edits, **changes)  # type: ignore[arg-type]
            self.parts[id] = replace(part, edits=edits)

    def _renumber_runs(self) -> None:
        places = {site.number: at for at, run in enumerate(self.runs) for site in run.sites}
        for id, part in self.parts.items():
            if part.run != places[part.site]:
                self.parts[id] = replace(part, run=places[part.site])

    def _root(self, id: int) -> int:
        for _ in self.parts:  # bounded, since a file could hold a ring
            if (parent := self.parts[id].merged_into) is None or parent not in self.parts:
                break
            id = parent
        return id

    def _whole(self, part: StudyUnit) -> StudyUnit:
        """With the units merged into it, each weighted by its discharges."""
        merged = (p for p in self.parts.values() if p.merged_into and p is not part)
        if not (others := [other for other in merged if self._root(other.id) == part.id]):
            return part
        counts = [unit.discharges for unit in (part, *others)]
        waveforms = [unit.waveform for unit in (part, *others)]
        waveform = centred(np.average(waveforms, axis=0, weights=counts))[0]
        found = measure(waveform, part.calibrated, self.conditions_of(part).duration_method)
        clipped = np.average([unit.clipped_share for unit in (part, *others)], weights=counts)
        return replace(
            part,
            discharges=sum(counts),
            waveform=waveform,
            found=found,
            clipped_share=float(clipped),
        )
