"""The commands about a muscle. Each takes `test`, an id; by default, the latest selected muscle."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from streamer.core.modes.rest.rules import LABELS, Label
from streamer.core.results import Results
from streamer.core.timebase import EPOCH_SAMPLES, SAMPLES_PER_MS
from streamer.events import Unit
from streamer.exam.edit import Refused, TestEdit
from streamer.exam.muscle.gatherer import add_results
from streamer.exam.muscle.grading import ITEMS, grade_text
from streamer.exam.muscle.reanalysis import Reanalysis, replace_site
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.run import Exchange, Train
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.unit import StudyUnit

if TYPE_CHECKING:
    from streamer.exam.examination import Examination


@dataclass(frozen=True)
class MuscleEdit(TestEdit):
    def apply(self, examination: "Examination") -> str:
        return self.change(examination.test(self.test, Study), examination)

    @abstractmethod
    def change(self, study: Study, examination: "Examination") -> str: ...


@dataclass(frozen=True)
class AcceptUnit(MuscleEdit):
    """Count a unit as one of its own, even if it was merged. Its waveform then holds still."""

    unit: int
    """The unit's id."""
    seen: Unit | None = None
    """The unit as it was on screen, if it has changed since."""

    def change(self, study: Study, examination: "Examination") -> str:
        study.accept(_unit(study, self.unit).id, self.seen)
        return f"Unit {self.unit} accepted"


@dataclass(frozen=True)
class RejectUnit(MuscleEdit):
    """Leave a unit out of the study's figures."""

    unit: int
    """The unit's id."""

    def change(self, study: Study, examination: "Examination") -> str:
        study.reject(_unit(study, self.unit).id)
        return f"Unit {self.unit} rejected"


@dataclass(frozen=True)
class ConfirmActivity(MuscleEdit):
    """Say what some activity at rest is."""

    unit: int
    """The id under which it was found."""
    label: Label | None
    """As `fibrillation`; None takes the confirmation away."""

    def change(self, study: Study, examination: "Examination") -> str:
        if not _unit(study, self.unit).suggestion or self.label not in (*LABELS, None):
            raise Refused(f"only activity at rest is confirmed, as one of: {', '.join(LABELS)}")
        study.confirm(self.unit, self.label)
        return f"Activity {self.unit} confirmed: {self.label or 'nothing'}"


@dataclass(frozen=True)
class MoveMarkers(MuscleEdit):
    """Set a unit's onset and end."""

    unit: int
    """The unit's id."""
    markers_ms: tuple[float, float] | None
    """From the start of its 50 ms waveform; None gives them back to the program."""

    def change(self, study: Study, examination: "Examination") -> str:
        markers, last_ms = self.markers_ms, EPOCH_SAMPLES / SAMPLES_PER_MS
        if markers and not 0 <= markers[0] < markers[1] <= last_ms:
            raise Refused(f"the onset must lie before the end, and both from 0 to {last_ms:g} ms")
        study.set_markers(_unit(study, self.unit).id, markers and (markers[0], markers[1]))
        return f"Markers of unit {self.unit} {'moved' if markers else 'reset'}"


@dataclass(frozen=True)
class MergeUnits(MuscleEdit):
    """Count two units as one."""

    unit: int
    """The id of the unit that goes."""
    into: int
    """The id of the unit that stays."""

    def change(self, study: Study, examination: "Examination") -> str:
        one, other = _unit(study, self.unit), _unit(study, self.into)
        if bool(one.suggestion) != bool(other.suggestion):
            raise Refused("activity at rest cannot be merged with a motor unit")
        if one.calibrated != other.calibrated:
            raise Refused("only one of the two units is calibrated")
        study.merge(self.into, self.unit)
        return f"Unit {self.unit} merged into unit {self.into}"


@dataclass(frozen=True)
class Grade(MuscleEdit):
    """Give the examiner's own grade."""

    item: str
    """`insertional`, `fibrillations`, `positive_waves`, `fasciculations` or `recruitment`."""
    grade: str | None
    """One of that item's scale, as `2+`; None for not graded."""

    def change(self, study: Study, examination: "Examination") -> str:
        if not (item := ITEMS.get(self.item)):
            raise Refused(f"there is no grade of {self.item!r}; choose from {', '.join(ITEMS)}")
        if self.grade not in (*item.scale, None):
            raise Refused(f"{item.title.lower()} is graded as {', '.join(item.scale)}")
        study.grades = {k: v for k, v in (study.grades | {self.item: self.grade}).items() if v}
        grade = grade_text(study, self.item) or "not graded"
        return f"{item.title}: {grade} ({examination.visit.title(study)})"


@dataclass(frozen=True)
class Annotate(MuscleEdit):
    """Write about a muscle, for the report."""

    label: str | None = None
    """A line; None leaves it as it is."""
    notes: str | None = None
    """A paragraph; None leaves it as it is."""

    def change(self, study: Study, examination: "Examination") -> str:
        study.label = study.label if self.label is None else str(self.label)
        study.notes = study.notes if self.notes is None else str(self.notes)
        return "Label changed" if self.notes is None else "Notes changed"


@dataclass(frozen=True)
class SetReference(MuscleEdit):
    reference: Reference

    def change(self, study: Study, examination: "Examination") -> str:
        study.reference = self.reference
        return "Reference given"


@dataclass(frozen=True)
class RemoveSite(MuscleEdit):
    """Remove a position of the needle, with its units."""

    site: int
    """The site's number."""
    whole_source: bool = False
    """True removes all the sites of its source."""

    def change(self, study: Study, examination: "Examination") -> str:
        if self.site not in study.sites:
            known = ", ".join(map(str, study.sites)) or "none"
            raise Refused(f"there is no site {self.site}; the study has {known}")
        run = study.run_of(self.site)
        study.take_out(run, {s.number for s in run.sites} if self.whole_source else {self.site})
        return f"{run.file_name if self.whole_source else f'Site {self.site}'} removed"


@dataclass(frozen=True)
class AddResults(MuscleEdit):
    """An analysed recording goes to the selected step, in place of the source of `replaces`."""

    results: Results
    landmarks: Sequence[int] = ()
    replaces: int | None = None

    def change(self, study: Study, examination: "Examination") -> str:
        examination.refuse_to_mix(self.results.source.kind == "simulated")
        if self.replaces is not None:
            RemoveSite(self.replaces, whole_source=True).change(study, examination)
        if same := study.run_like(list(self.landmarks)):
            raise Refused(f"that is the same signal as {same.file_name}, and counts once")
        return (
            f"{add_results(study, self.results, self.landmarks, examination.free).file_name} added"
        )


@dataclass(frozen=True)
class ExchangeFirings(MuscleEdit):
    """The outcome of an edit in review: some firings for others, and the units as they then are."""

    what: str
    site: int
    exchange: Exchange
    parts: tuple[StudyUnit, ...]

    def change(self, study: Study, examination: "Examination") -> str:
        if self.site not in study.sites or self.site == examination.open_site:
            raise Refused(f"site {self.site} has changed meanwhile")
        run = study.run_of(self.site)
        run.firings = self.exchange.applied_to(run.firings or Train())
        study.parts |= {part.id: replace(part, run=study.runs.index(run)) for part in self.parts}
        return self.what


@dataclass(frozen=True)
class ReplaceSite(MuscleEdit):
    """The outcome of analysing a site again."""

    found: Reanalysis

    def change(self, study: Study, examination: "Examination") -> str:
        sites, units = replace_site(study, self.found, examination.free), self.found.results.units
        found = f"{len(units) or 'no'} unit{'s' * (len(units) != 1)}"
        found += f" at {len(sites)} sites" * (len(sites) > 1)
        return f"Site {self.found.site.number} analysed again: {found}"


def _unit(study: Study, id: int) -> StudyUnit:
    if id not in study.parts:
        raise Refused(f"there is no unit {id} in this muscle")
    return study.parts[id]
