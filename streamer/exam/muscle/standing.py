"""A study's units as the examiner has edited them, and whether each counts."""

from functools import cached_property

from streamer import events
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.summary import Summary, summary_of
from streamer.exam.muscle.unit import StudyUnit


class Standing:
    """Its summary is made once, so make a new one after each edit and each second of signal."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._shown: dict[int, tuple[StudyUnit, events.Unit]] = {}

    @cached_property
    def summary(self) -> Summary:
        return summary_of(self.study)

    def unit(self, id: int) -> events.Unit | None:
        """The same object for as long as it is the same."""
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
