"""The units of a study, and the examiner's edits to them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import msgspec
import numpy as np

from streamer.core.averaging.average import centred
from streamer.core.conditions import Conditions
from streamer.core.measures import Measures, measure
from streamer.core.measures.firing import Firing
from streamer.core.measures.jiggle import Jiggle
from streamer.core.measures.scalogram import scalogram_features
from streamer.core.modes.rest.rules import Label, Suggestion
from streamer.core.modes.table import MODES
from streamer.core.settings import Settings
from streamer.core.timebase import Samples
from streamer.events import Configured, Event, Health, Marked, Notice, Status, Unit, UnitEnded
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.run import Run
from streamer.outputs.documents import source_document

Verdict = Literal["auto", "accepted", "rejected"]

EFFORT_TURNS_PER_S = 100  # below this, a second is single potentials and not effort
MOST_KEPT = 1000  # effort points, and a run's notices


@dataclass(frozen=True)
class Edits:
    verdict: Verdict = "auto"
    markers_ms: tuple[float, float] | None = None
    merged_into: int | None = None
    confirmed: Label | None = None
    """What the examiner says that a source at rest is."""


@dataclass(frozen=True, eq=False)
class StudyUnit:
    id: int
    run: int
    """The position of its source in `Study.runs`."""
    unit_id: int
    """Its id within that run."""
    site: int
    discharges: int
    waveform: Samples
    calibrated: bool
    found: Measures
    """As measured before any edit."""
    firing: Firing
    jiggle: Jiggle
    edits: Edits = Edits()
    suggestion: Suggestion | None = None
    doubt: str | None = None
    clipped_share: float = 0.0
    conditions: Conditions | None = None
    """None for a unit of the first release: see `Study.conditions_of`."""
    looks_inverted: bool = False

    @property
    def verdict(self) -> Verdict:
        return self.edits.verdict

    @property
    def merged_into(self) -> int | None:
        return self.edits.merged_into

    @cached_property
    def measures(self) -> Measures:
        markers_ms = self.edits.markers_ms
        return (
            measure(self.waveform, self.calibrated, markers_ms=markers_ms)
            if markers_ms
            else self.found
        )

    @cached_property
    def conventional(self) -> Measures:
        """By the first release's default method, unless that was used or the markers were moved."""
        if self.edits.markers_ms or not self.conditions:
            return self.measures
        return measure(self.waveform, self.calibrated, "conventional")

    @cached_property
    def scalogram(self) -> tuple[float, ...] | None:
        return scalogram_features(self.waveform) if self.calibrated else None


class Study:
    def __init__(self, muscle: str = "", label: str = "", notes: str = "") -> None:
        self.muscle, self.label, self.notes = muscle, label, notes
        self.runs: list[Run] = []
        self.effort: list[tuple[float, float]] = []
        self.effort_bands_hz: list[tuple[float, float]] = []
        """The filters through which any of that effort came."""
        self.reference: Reference | None = None
        """The one that it was given, which is saved with it."""
        self.parts: dict[int, StudyUnit] = {}
        """The units as they came, each without those that the examiner merged into it."""
        self._running = False
        self._sites_before = self._ids_before = 0
        self._undo: list[tuple[str, int, Edits]] = []

    @property
    def units(self) -> list[StudyUnit]:
        """The doubtful ones last."""
        parts = sorted(self.parts.values(), key=lambda part: bool(part.doubt))
        return [self._whole(part) for part in parts]

    @property
    def edited(self) -> bool:
        return any(part.edits != Edits() for part in self.parts.values())

    def unit(self, id: int) -> StudyUnit:
        return self._whole(self.parts[id])

    def conditions_of(self, unit: StudyUnit) -> Conditions:
        if unit.conditions:
            return unit.conditions
        stored = self.runs[unit.run].settings
        known = {name: stored[name] for name in Settings.__struct_fields__ if name in stored}
        return Conditions.of(Settings().changed(**known), version=1)

    def id_of(self, unit_id: int) -> int:
        """The study's id for a unit of the latest run. A first run keeps its ids."""
        return self._ids_before + unit_id

    def site_of(self, site: int) -> int:
        return self._sites_before + site

    def successor(self) -> "Study":
        """An empty study of the same person, which goes on with the same run."""
        study = Study(label=self.label)
        study._ids_before, study._sites_before = self._ids_before, self._sites_before
        if self._running:
            run, study._running = self.runs[-1], True
            study.runs.append(Run(run.source, run.settings, run.health, list(run.notices)))
        return study

    def follow(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Configured):
                self._configure(event)
            elif self._running:
                self._follow(event, self.runs[-1])

    def accept(self, id: int) -> None:
        """As a unit of its own, even if it was merged."""
        edits = replace(self.parts[id].edits, verdict="accepted", merged_into=None)
        self._edit(f"accept unit {id}", id, edits)

    def reject(self, id: int) -> None:
        edits = replace(self.parts[id].edits, verdict="rejected", confirmed=None)
        self._edit(f"reject unit {id}", id, edits)

    def confirm(self, id: int, label: Label | None) -> None:
        edits = replace(self.parts[id].edits, verdict="auto", confirmed=label)
        self._edit(f"name source {id}", id, edits)

    def set_markers(self, id: int, markers_ms: tuple[float, float] | None) -> None:
        """The onset and the end; None gives them back to the program."""
        edits = replace(self.parts[id].edits, markers_ms=markers_ms)
        self._edit(f"move the markers of unit {id}", id, edits)

    def merge(self, kept_id: int, other_id: int) -> None:
        kept_id, other_id = self._root(kept_id), self._root(other_id)
        if kept_id != other_id:
            edits = replace(self.parts[other_id].edits, merged_into=kept_id)
            self._edit(f"merge unit {other_id} into {kept_id}", other_id, edits)

    def undo(self) -> str | None:
        """Take back the last edit, and say what it was."""
        if not self._undo:
            return None
        description, id, edits = self._undo.pop()
        self.parts[id] = replace(self.parts[id], edits=edits)
        return description

    def _edit(self, description: str, id: int, edits: Edits) -> None:
        self._undo.append((description, id, self.parts[id].edits))
        self.parts[id] = replace(self.parts[id], edits=edits)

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

    def _configure(self, event: Configured) -> None:
        settings = msgspec.to_builtins(event.settings)
        if not self._running:
            self._running = True
            self._ids_before = max(self.parts, default=self._ids_before)
            self._sites_before = max((part.site for part in self.parts.values()), default=0)
            self.runs.append(Run(source_document(event.source), settings))
        self.runs[-1].settings = settings

    def _follow(self, event: Event, run: Run) -> None:
        match event:
            case Unit():
                self._take(event)
            case UnitEnded(unit_id, "merged" | "withdrawn") if self.id_of(unit_id) in self.parts:
                heir_id = event.merged_into and self.id_of(event.merged_into)
                gone = self.parts.pop(self.id_of(unit_id))
                self._drop(gone, heir_id if heir_id in self.parts else None)
            case Health(turns_per_s=turns, amplitude_per_turn_uv=amplitude):
                # The health at a run's end measures its last second again.
                fresh, run.health = event.time_s > run.health.time_s + 0.5, event
                if fresh and turns and amplitude and turns >= EFFORT_TURNS_PER_S:
                    self._add_effort((turns, amplitude), run)
            case Notice() if len(run.notices) < MOST_KEPT:
                run.notices.append(event)
            case Marked():
                run.marks.append(event)
            case Status("ended"):
                self._running = False

    def _add_effort(self, point: tuple[float, float], run: Run) -> None:
        if MODES[run.settings["mode"]].voluntary:
            self.effort = [*self.effort[1 - MOST_KEPT :], point]
            if run.band_hz not in self.effort_bands_hz:
                self.effort_bands_hz.append(run.band_hz)

    def _take(self, unit: Unit) -> None:
        id = self.id_of(unit.id)
        self.parts[id] = StudyUnit(
            id=id,
            run=len(self.runs) - 1,
            unit_id=unit.id,
            site=self.site_of(unit.site),
            discharges=unit.discharges,
            waveform=unit.waveform,
            calibrated=self.runs[-1].source["calibrated"],
            found=unit.measures,
            firing=unit.firing,
            jiggle=unit.jiggle,
            suggestion=unit.suggestion,
            doubt=unit.doubt,
            clipped_share=unit.clipped_share,
            conditions=unit.conditions,
            looks_inverted=unit.looks_inverted,
            edits=self.parts[id].edits if id in self.parts else Edits(),
        )

    def _drop(self, gone: StudyUnit, heir_id: int | None) -> None:
        """The sorter has taken a unit back: its heir gets the verdict, if it has none."""
        self._undo = [edit for edit in self._undo if edit[1] != gone.id]
        if heir_id and self.parts[heir_id].verdict == "auto":
            edits = replace(self.parts[heir_id].edits, verdict=gone.verdict)
            self.parts[heir_id] = replace(self.parts[heir_id], edits=edits)
        for part in list(self.parts.values()):
            if part.merged_into == gone.id:
                edits = replace(part.edits, merged_into=heir_id if heir_id != part.id else None)
                self.parts[part.id] = replace(part, edits=edits)
