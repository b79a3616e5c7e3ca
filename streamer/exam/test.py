"""What every kind of test has, and what it must do for the visit."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Protocol, Self

import msgspec

from streamer.core.results import Numbering
from streamer.core.settings import Settings
from streamer.events import Configured, Event, Revision
from streamer.exam.anatomy import Side, title_of
from streamer.exam.catalogue import Row, Step


class Plan(msgspec.Struct, frozen=True):
    """A test's place in the catalogue, as it is stored."""

    kind: str
    row: str = ""
    subject: str = ""
    steps: tuple[Step, ...] = ()
    step: Annotated[int, msgspec.Meta(ge=0)] = 0

    def __post_init__(self) -> None:
        for step in self.steps:
            Settings().changed(**step.settings)


class Test(ABC):
    """A row of the catalogue on one side, with all that was recorded in its steps."""

    id: int
    """Its number within the visit, by which a command names it."""
    kind: str
    """`muscle`, `motor`, `sensory`, `f-wave`, `h-reflex` or `repetitive`."""
    name: str
    """As the examiner gave it, without the side."""
    side: Side
    """`left`, `right` or empty."""
    row: str
    """The id of its row in the catalogue; empty if it has none."""
    steps: tuple[Step, ...]
    """The row's steps, copied so that a later catalogue changes no visit."""
    step: int
    """The index of the selected step. Past the last, each site is a further step."""

    __public__ = ("id", "kind", "name", "side", "row", "steps", "step", "title", "empty")
    __test__ = False  # for pytest, which goes by the name
    noun: str
    """Stands in for a missing name, as in `Muscle 2`."""
    open_ended = False
    """Whether it takes further steps past its last."""
    NOT_UNDONE = ("step", "place")

    def __init__(self, kind: str, name: str, side: Side) -> None:
        self.id, self.kind, self.name, self.side = 0, kind, name, side
        self.row, self.listed_subject, self.step = "", "", 0
        self.steps = ()
        self.place: str | None = None
        """Its folder within the visit's, once it has one."""
        self.details: dict[str, Any] = {}
        """Those of the patient that its own file held when it was opened."""

    @property
    def title(self) -> str:
        """The side and the name, as `Left deltoid`."""
        return title_of(self.name, self.side)

    @property
    def subject(self) -> str:
        """The muscle or the nerve, without the kind of test."""
        return self.listed_subject or self.name

    @property
    def plan(self) -> Plan:
        """Its kind, row and steps, as they are stored."""
        return Plan(self.kind, self.row, self.subject, self.steps, self.step)

    @plan.setter
    def plan(self, plan: Plan) -> None:
        self.kind, self.row, self.steps, self.step = plan.kind, plan.row, plan.steps, plan.step
        self.listed_subject = plan.subject if plan.row else ""

    @property
    def step_name(self) -> str:
        """Of the selected step; empty past the last."""
        return self.steps[self.step].name if self.step < len(self.steps) else ""

    @property
    def blank(self) -> bool:
        """Whether it has neither a name nor any work."""
        return self.empty and not self.title

    @property
    def numbering(self) -> Numbering:
        """Numbers beyond those of its units and sites."""
        return Numbering()

    @property
    @abstractmethod
    def empty(self) -> bool:
        """Whether it holds no result, and no word of the examiner's about one."""

    @property
    @abstractmethod
    def simulated(self) -> set[bool]:
        """For each signal that gave it something, whether that is simulated."""

    @property
    @abstractmethod
    def content(self) -> tuple[object, ...]:
        """By which a copy is known under any name. Empty if nothing was found."""

    @property
    @abstractmethod
    def kept_settings(self) -> dict[str, Any]:
        """Those of its latest source that a further source keeps."""

    @property
    @abstractmethod
    def steps_done(self) -> set[str]:
        """The names of the steps that hold something."""

    @abstractmethod
    def pieces(self) -> Sequence[object]:
        """Itself, and each mutable object within it that an edit may change."""

    @abstractmethod
    def mend(self, restored: Collection[object]) -> None:
        """Work out again what follows from some pieces, after an undo or a redo."""

    @abstractmethod
    def snapshot(self) -> Self:
        """A copy that later changes do not reach."""

    @abstractmethod
    def anonymised(self) -> Self:
        """A copy without free text, or file names, which warnings quote."""

    def adopt(self, row: Row | None) -> None:
        """Take what a row says, apart from its steps."""
        self.row = row.id if row else ""

    def consider(self, offered: Iterable[object]) -> None:  # noqa: B027
        """Take those of the laboratory's own values that fit it."""

    def step_for(self, settings: Settings) -> int:
        """The selected step if it has that mode, or else the first that has."""
        wanted = settings.active_mode

        def suits(index: int) -> bool:
            own = self.steps[index].settings if index < len(self.steps) else {}
            mode = Settings().changed(mode=own.get("mode", wanted.name)).active_mode
            return mode == wanted or (mode.voluntary and wanted.voluntary)

        return next(filter(suits, [self.step, *range(len(self.steps))]), self.step)

    def selected_after_new_site(self) -> int:
        """The step that the examiner means by asking for a new site."""
        return self.step

    def relocate(self, old: Path, new: Path) -> None:  # noqa: B027
        """The visit's folder has been renamed."""


@dataclass
class Feed:
    """What a test that joins a run midway must be told of it."""

    configured: Configured
    landmarks: Sequence[int] = ()
    known_to: Collection[int] = ()
    """The ids of the tests that hold this signal already."""
    start_s: float = 0.0
    step: str = ""
    standing: dict[type, Event] = field(default_factory=dict)
    """Earlier events that still hold."""


class FinalFirings(Revision):
    """All of a run's, at its end. While it runs, a firing that moves a little is not sent again."""


class Gatherer(Protocol):
    """Takes a run's events into one test, for as long as that is selected."""

    step: str
    """The name of the step that the next site belongs to."""

    def follow(self, batch: Sequence[Event]) -> None: ...

    def settle(self) -> None:
        """Bring up to date what costs too much for each event."""

    def close(self, end_s: float | None = None) -> None: ...

    @property
    def intact(self) -> bool:
        """False if an edit has taken away what it is filling."""

    @property
    def not_counting(self) -> str | None:
        """Why its latest signal does not count, if it does not."""
