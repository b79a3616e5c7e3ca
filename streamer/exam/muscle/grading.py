"""The examiner's own grading of a muscle."""

from typing import NamedTuple

from streamer.core.modes.rest.rules import Label
from streamer.exam.muscle.study import Study

AMOUNTS = ("0", "1+", "2+", "3+", "4+")


class Item(NamedTuple):
    title: str
    scale: tuple[str, ...]
    label: Label | None = None
    """The confirmed sources at rest that speak for it."""


ITEMS = {
    "insertional": Item("Insertional activity", ("normal", "increased", "decreased")),
    "fibrillations": Item("Fibrillations", AMOUNTS, "fibrillation"),
    "positive_waves": Item("Positive waves", AMOUNTS, "positive sharp wave"),
    "fasciculations": Item("Fasciculations", AMOUNTS, "fasciculation"),
    "recruitment": Item("Recruitment", ("normal", "reduced", "early", "none")),
}


def next_grade(study: Study, name: str) -> str | None:
    """The next on its scale, and after the last, not graded."""
    grade, scale = study.grades.get(name), [None, *ITEMS[name].scale, None]
    return scale[scale.index(grade) + 1] if grade in scale else None


def grade_text(study: Study, name: str) -> str:
    """Empty if not graded. How much there is stays the examiner's to say."""
    grade, label = study.grades.get(name, ""), ITEMS[name].label
    sites = {part.site for part in study.parts.values() if label and part.edits.confirmed == label}
    if not sites or grade in AMOUNTS[1:]:
        return grade
    seen = f"present at {len(sites)} site{'s' * (len(sites) > 1)}"
    return f"{grade}, but {seen}" if grade else seen
