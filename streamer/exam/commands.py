"""The commands about a visit as a whole. Those about one kind of test are in its folder."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from streamer.exam.anatomy import Side
from streamer.exam.edit import Edit, Refused, TestEdit
from streamer.exam.test import Test
from streamer.exam.visit import DETAILS, IDENTITY, Visit

if TYPE_CHECKING:
    from streamer.exam.examination import Examination

SEXES = ("", "female", "male", "other")
RANGES = {"height_cm": (20, 280), "weight_kg": (0.3, 700)}


@dataclass(frozen=True)
class Select:
    """Send the signal to a step from here on. It sets the mode and the settings.

    Selecting is no edit, and is not undone.
    """

    test: int
    """The test's id."""
    step: str | int | None = None
    """The step's name or index; by default, the one that was selected last in that test."""


@dataclass(frozen=True)
class Undo:
    """Take back the latest edit. Signal that has come since stays."""


@dataclass(frozen=True)
class Redo:
    """Make the edit that was last undone again."""


@dataclass(frozen=True)
class AllowMixing:
    """Let simulated and real signals stand together, for as long as the visit is open."""

    allowed: bool = True
    """False forbids it again."""


@dataclass(frozen=True)
class SetDetails(Edit):
    """Give or correct the patient's details, the examiner, the date or the conclusion."""

    details: Mapping[str, Any]
    """By the names of `Visit`'s attributes, as `{"name": "…", "height_cm": 172}`."""
    typing: bool = False
    """True for each keystroke in a field, so that the whole text is undone as one."""

    def apply(self, examination: "Examination") -> str:
        for name, value in self.details.items():
            setattr(examination.visit, name, checked_detail(name, value))
        return f"{', '.join(DETAILS[name].partition(',')[0] for name in self.details)} changed"

    def continues(self, before: Edit) -> bool:
        typed = isinstance(before, SetDetails) and before.typing and self.typing
        return typed and isinstance(before, SetDetails) and [*before.details] == [*self.details]


@dataclass(frozen=True)
class AddTest(Edit):
    """Add a test and select it. One that the visit has already is only selected."""

    name: str = ""
    """A muscle or a nerve's test, as `deltoid` or `median motor`. It need not be in the catalogue.
    With no name, the test is always a new one."""
    side: Side = ""
    """`left`, `right` or empty."""
    kind: str | None = None
    """By default the catalogue's for that name, or else `muscle`."""

    def apply(self, examination: "Examination") -> str:
        new = examination.new_test(self.name, self.side, self.kind)
        test = examination.test_like(new) or examination.add(new)
        examination.select(test)
        return f"{examination.visit.title(test)} {'added' if test is new else 'selected'}"


@dataclass(frozen=True)
class AddList(Edit):
    """Add those tests of a ready list that the visit lacks, and select the list's first."""

    name: str
    """The list's name in the catalogue."""
    side: Side = ""
    """For the tests to which the list gives no side."""

    def apply(self, examination: "Examination") -> str:
        lists = {_plain(name): rows for name, rows in examination.catalogue.lists.items()}
        if not (rows := lists.get(_plain(self.name))):
            known = ", ".join(examination.catalogue.lists)
            raise Refused(f"there is no list {self.name!r}; the lists are {known}")
        tests = []
        for row, side in rows:
            new = examination.new_test(row, side or self.side, None, own_name=False)
            new.step = 0
            tests.append(examination.test_like(new) or examination.add(new))
        examination.select(tests[0])
        return f"List added: {self.name}"


@dataclass(frozen=True)
class NameTest(TestEdit):
    """Correct a test's name and side. It keeps its kind, its steps and all that it holds."""

    name: str
    """The muscle or the nerve's test."""
    side: Side = ""
    """`left`, `right` or empty."""

    def apply(self, examination: "Examination") -> str:
        test = examination.test(self.test, Test)  # type: ignore[type-abstract]
        named = examination.new_test(self.name, self.side, test.kind)
        test.name, test.side = named.name, named.side
        test.adopt(examination.catalogue.find(named.row) if named.row and test.steps else None)
        return f"{test.noun} named"


@dataclass(frozen=True)
class RemoveTest(TestEdit):
    """Take a test that holds nothing off the list."""

    def apply(self, examination: "Examination") -> str:
        visit = examination.visit
        title = visit.title(test := examination.test(self.test, Test))  # type: ignore[type-abstract]
        if not test.empty:
            raise Refused(f"{title} holds results; remove or reject those instead")
        visit.tests.remove(test)
        return f"{title} removed"


@dataclass(frozen=True)
class TakeIn(Edit):
    """Add copies of another visit's tests, and the details that this visit lacks.

    A test whose signals are here already is left out. Another patient's visit is refused.
    """

    other: Visit
    """The visit to copy from."""
    any_day: bool = False
    """True allows a visit of another date."""

    def apply(self, examination: "Examination") -> str:
        visit, other = examination.visit, self.other.snapshot()
        if any(differs(getattr(visit, name), getattr(other, name)) for name in IDENTITY):
            raise Refused("it is of another patient")
        if differs(visit.date, other.date) and not self.any_day:
            raise Refused("it is of another day; add --merge-days if they belong in one visit")
        for simulated in other.simulated:
            examination.refuse_to_mix(simulated)
        if differs(visit.conclusion, other.conclusion):
            visit.conclusion += f"\n\n{other.conclusion}"
        for name in DETAILS:
            setattr(visit, name, getattr(visit, name) or getattr(other, name))
        other.forget_folder()
        held = {test.content for test in visit.tests} - {()}
        added = [examination.add(t) for t in other.tests if t.content not in held and not t.blank]
        return f"{len(added)} of {len(other.tests)} tests taken in"


def differs(one: object, other: object) -> bool:
    """Whether two details are both given, and are not the same."""
    return bool(one and other and str(one).casefold().split() != str(other).casefold().split())


def checked_detail(name: str, value: Any) -> Any:
    if name not in DETAILS:
        raise Refused(f"a visit has no detail {name!r}; it has {', '.join(DETAILS)}")
    text = "" if value is None else str(value)
    if name in RANGES:
        return _measure(name, text) if text.strip() else None
    if name == "sex":
        whole = [sex for sex in SEXES if text.strip().casefold() in (sex, sex[:1])]
        if not whole:
            raise Refused("the sex must be female, male or other")
        return whole[0]
    if name == "birth_date" and text.strip():
        try:
            return datetime.date.fromisoformat(text.strip()).isoformat()
        except ValueError:
            raise Refused("write the birth date as YYYY-MM-DD") from None
    return text


def _measure(name: str, text: str) -> float:
    (low, high), (what, unit) = RANGES[name], name.split("_")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise Refused(f"the {what} must be from {low:g} to {high:g} {unit}")
    return number


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
