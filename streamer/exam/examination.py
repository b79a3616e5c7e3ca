"""The examiner's work behind the window: the study, the sweeps, and saving them. No Qt here."""

import contextlib
import itertools
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from streamer import events
from streamer.exam.muscle import Study, StudyUnit
from streamer.exam.muscle.files import save_study
from streamer.exam.muscle.reference import Reference, reference_for
from streamer.exam.muscle.summary import Summary, summarise
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import save_conduction
from streamer.outputs.result_files import OutputError


class Examination:
    def __init__(
        self,
        study: Study | None = None,
        folder: Path | None = None,
        reference: Reference | None = None,
    ) -> None:
        """Without a folder, it makes one named after the time when there is something to keep."""
        self.study, self.conduction = study or Study(), Conduction()
        self._root = self.folder = folder or Path(time.strftime("emg-%Y%m%d-%H%M%S"))
        self.worth_keeping = folder is not None
        """False while nothing would be lost that another replay could not bring back."""
        self.study.reference = self._offered = reference or self.study.reference
        """A later muscle is judged against it only if that muscle has its name."""
        self._configured: events.Configured | None = None
        self._summary: Summary | None = None
        self._shown: dict[int, tuple[StudyUnit, events.Unit]] = {}

    @property
    def reference(self) -> Reference | None:
        return reference_for(self.study.muscle, self._given_reference)

    @property
    def _given_reference(self) -> Reference | None:
        muscle, offered = self.study.muscle, self._offered
        named = offered and muscle.strip() and offered.is_for(muscle)
        return offered if named else self.study.reference

    @property
    def summary(self) -> Summary:
        """As of the last edit, or the last second of signal."""
        if self._summary is None:
            self._summary = summarise(self.study, self.reference)
        return self._summary

    def follow(self, event: events.Event) -> events.Event:
        """Returns the event with the study's ids, so that a unit has one number in every view."""
        self.study.follow([event])
        self.conduction.follow([event])
        id_of = self.study.id_of
        match event:
            case events.Discharge() if event.unit:
                return replace(event, unit=id_of(event.unit))
            case events.Revision():
                return replace(event, units=event.units + id_of(0) * (event.units > 0))
            case events.Unit():
                return replace(event, id=id_of(event.id))
            case events.UnitEnded(unit_id, reason, heir):
                self._forget()
                return events.UnitEnded(id_of(unit_id), reason, heir and id_of(heir))
            case events.SiteStarted():
                return replace(event, site=self.study.site_of(event.site))
            case events.Configured():
                self._configured = event
                self.worth_keeping |= event.source.kind == "device"
            case events.Health():
                self._summary = None
        return event

    def changed(self) -> None:
        """To be called after each edit."""
        self.worth_keeping = True
        self._forget()

    def unit(self, id: int) -> events.Unit | None:
        """A unit as the examiner has edited it; the same object for as long as it is the same."""
        if (part := self.study.parts.get(id)) is None:
            return None
        if id not in self._shown or self._shown[id][0] is not part:
            whole = self.study.unit(id)
            values = {name: getattr(whole, name) for name in events.Unit.__dataclass_fields__}
            self._shown[id] = part, events.Unit(**values)
        return self._shown[id][1]

    def standing(self, id: int) -> str:
        """Whether the unit counts in the study, or why not."""
        if (part := self.study.parts.get(id)) is None:
            return ""
        if part.suggestion and part.verdict != "rejected":
            confirmed = part.edits.confirmed
            return f"✓ {confirmed}" if confirmed else f"{part.suggestion.label}?"
        summary, tick = self.summary, "✓ " * (part.verdict == "accepted")
        if same := summary.duplicates.get(id):
            return f"{tick}same as {same}?"
        counts = any(unit.id == id for unit in summary.counted)
        return tick + summary.left_out.get(id, "counts" if counts else "new")

    def save(self, folder: Path | None = None) -> list[Path]:
        """Returns the reports that it wrote. Raises OutputError."""
        folder, reports = folder or self.folder, []
        if self.study.parts or self.study.effort:
            save_study(self.study, folder, self._given_reference)
            reports.append(folder / "report.html")
        if self.conduction.points:
            save_conduction(self.conduction, folder)
            reports.append(folder / "conduction.html")
        self.worth_keeping |= bool(reports)
        return reports

    def next_muscle(self) -> list[Path]:
        """Save, and go on in a folder of its own with an empty study. Raises OutputError."""
        if reports := self.save():
            folders = (self._root / f"study_{number}" for number in itertools.count(2))
            self.folder = next(folder for folder in folders if not folder.exists())
            self.study, self.conduction = self.study.successor(), Conduction()
            self.conduction.follow([self._configured] if self._configured else [])
            self._forget()
        return reports

    def close(self) -> list[Path]:
        """Save what is worth keeping: if its folder fails, then somewhere else."""
        try:
            return self.save() if self.worth_keeping else []
        except OutputError as error:
            with contextlib.suppress(OutputError, OSError):
                self.save(refuge := Path(tempfile.mkdtemp(prefix="emg-")))
                error = OutputError(f"{error}. The examination is saved in {refuge}")
            raise error from None

    def _forget(self) -> None:
        self._summary, self._shown = None, {}
