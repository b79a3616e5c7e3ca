"""One visit: who was examined and when, and its tests."""

import contextlib
import datetime
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

from streamer.core.results import Numbering
from streamer.core.settings import Settings
from streamer.exam.muscle.study import Study
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.test import Test

AnyTest = TypeVar("AnyTest", bound=Test)
MIXED = "Simulated and real signals would stand together in one visit"
OTHER_DAY = "This visit is of another day, and would get today's signal"
DETAILS = {
    "patient": "Record number",
    "age": "Age",
    "examiner": "Examiner",
    "date": "Date",
    "name": "Name",
    "sex": "Sex",
    "birth_date": "Birth date",
    "height_cm": "Height, cm",
    "weight_kg": "Weight, kg",
    "referrer": "Referrer",
    "reason": "Reason",
    "conclusion": "Conclusion",
}
IDENTITY = ("patient", "name", "birth_date", "sex")


@dataclass(eq=False)
class Visit:
    """One patient on one day. Read it freely, but change it only through commands.

    The patient's details are never published or logged.
    """

    __public__: ClassVar = (*DETAILS, "tests", "warnings", "selected", "age_years")
    NOT_UNDONE: ClassVar = ("recent", "warnings", "stray", "damaged", "filed", "to_keep")

    patient: str = ""
    """The record number, or another identifier."""
    age: str = ""
    """In years, as it was typed. See `age_years`."""
    examiner: str = ""
    """Who examined."""
    date: str = ""
    """Of the visit; today's is given as YYYY-MM-DD."""
    conclusion: str = ""
    """The examiner's own text."""
    name: str = ""
    """The patient's name."""
    sex: str = ""
    """`female`, `male`, `other` or empty."""
    birth_date: str = ""
    """As YYYY-MM-DD, or empty."""
    height_cm: float | None = None
    """The patient's height, or None."""
    weight_kg: float | None = None
    """The patient's weight, or None."""
    referrer: str = ""
    """Who referred the patient."""
    reason: str = ""
    """Why the patient was referred."""
    tests: list[Test] = field(default_factory=list)
    """In the order in which they were added, including those not yet done."""
    warnings: list[str] = field(default_factory=list)
    """What was found amiss in its folder when it was opened."""
    recent: list[int] = field(default_factory=list, repr=False)
    """The ids of the tests that have been selected, the latest last."""
    stray: dict[str, Any] = field(default_factory=dict, repr=False)
    """Keys of visit.json that mean nothing here, to be written back."""
    damaged: list[tuple[str, str]] = field(default_factory=list, repr=False)
    """The place and the file of each test that did not open. They are left as they are."""
    filed: set[tuple[str, str]] = field(default_factory=set, repr=False)
    """The same of each test that has been in the folder, even if it has left the visit."""
    to_keep: dict[str, bytes] = field(default_factory=dict, repr=False)
    """Files that would be replaced and cannot be made again, under new names."""

    def __post_init__(self) -> None:
        for test in self.tests:
            test.id = test.id or max(other.id for other in self.tests) + 1

    @classmethod
    def today(cls) -> "Visit":
        """An empty visit with today's date."""
        return cls(date=datetime.date.today().isoformat())

    @property
    def muscles(self) -> list[Study]:
        """The tests of muscles."""
        return self.tests_of(Study)

    @property
    def nerves(self) -> list[Conduction]:
        """The tests of nerves."""
        return self.tests_of(Conduction)

    @property
    def selected(self) -> Test | None:
        """The test to whose selected step the signal goes."""
        return self.latest(Test)  # type: ignore[type-abstract]

    @property
    def age_years(self) -> float | None:
        """On the day of the visit, from the birth date or else from `age`. None if unknown."""
        with contextlib.suppress(ValueError):
            born, day = map(datetime.date.fromisoformat, (self.birth_date, self.date))
            if born <= day:
                return day.year - born.year - ((day.month, day.day) < (born.month, born.day))
        with contextlib.suppress(ValueError):
            return years if 0 <= (years := float(self.age.replace(",", "."))) < 130 else None
        return None

    @property
    def empty(self) -> bool:
        """Whether there is nothing to save."""
        said = any(getattr(self, name) for name in DETAILS if name not in ("date", "examiner"))
        return not said and not self.filed and all(test.blank for test in self.tests)

    @property
    def numbering(self) -> Numbering:
        """Numbers that none of its units and sites has."""
        free = Numbering()
        for test in self.tests:
            free = free.beyond(test.numbering)
        return free

    @property
    def simulated(self) -> set[bool]:
        """For each signal that gave it something, whether that is simulated."""
        return {each for test in self.tests for each in test.simulated}

    def tests_of(self, type: type[AnyTest]) -> list[AnyTest]:
        """The tests of one class."""
        return [test for test in self.tests if isinstance(test, type)]

    def latest(self, type: type[AnyTest]) -> AnyTest | None:
        """The test of that class that was selected last, if any was."""
        own = {test.id: test for test in self.tests_of(type)}
        return next((own[id] for id in reversed(self.recent) if id in own), None)

    def would_mix(self, simulated: bool) -> bool:
        """Whether such a signal would be the first of its kind beside some of the other."""
        return self.simulated == {not simulated}

    def is_of_another_day(self) -> bool:
        """Whether it holds something, and has a date that is not today's."""
        with contextlib.suppress(ValueError):  # the date is free text
            return (
                not self.empty and datetime.date.fromisoformat(self.date) != datetime.date.today()
            )
        return False

    def kept_settings(self) -> Settings:
        """The polarity, filters and methods of its latest source, which a further one keeps."""
        at_hand = self.latest(Study)
        order: list[Test] = [*self.nerves, *self.muscles, *([at_hand] if at_hand else [])]
        return Settings().changed(**{k: v for t in order for k, v in t.kept_settings.items()})

    def title(self, test: Test) -> str:
        """The test's own title, or as `Muscle 2` if it has no name."""
        alike = [other for other in self.tests if other.noun == test.noun and not other.blank]
        return test.title or f"{test.noun} {[*alike, test].index(test) + 1}"

    def forget_folder(self) -> None:
        """For a move to another folder."""
        self.damaged, self.filed, self.to_keep = [], set(), {}
        for test in self.tests:
            test.place = None

    def snapshot(self) -> "Visit":
        """A copy that later changes do not reach."""
        tests = [test.snapshot() for test in self.tests]
        return replace(self, tests=tests, recent=[*self.recent], filed={*self.filed})

    def done(self) -> "Visit":
        """With only the tests that have been begun, as the report shows it."""
        return replace(self, tests=[test for test in self.tests if test.place or not test.empty])

    def anonymised(self) -> "Visit":
        """Without the patient, the day, or any free text but the names of the tests."""
        return Visit(tests=[test.anonymised() for test in self.tests if not test.blank])
