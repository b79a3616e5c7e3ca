"""One source of a study: its sites, its firings, and where its signal can be found again."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from streamer.core.settings import Settings
from streamer.events import Health, Marked, Notice
from streamer.outputs.documents import Document

Exclusion = Literal["counted already", "of the muscle before"]
PARTIAL = Notice("partial", "The analysis was stopped early; give the source again to complete it.")
FIRINGS_AT_ONCE = 10_000  # converting these holds the GIL, and so the sound, for under 1 ms
SHARED_LANDMARKS = 0.9  # of the shorter signal's; two simulations may share their noise


@dataclass(frozen=True)
class Site:
    """Times are the run's, and None if they are not known. An open site has no end yet."""

    number: int
    settings: Document
    start_s: float | None = None
    end_s: float | None = None
    left_out: Exclusion | None = None
    step: str = ""
    """The one that was selected; empty if that is not known."""


class Second(NamedTuple):
    """One second of effort. Its site is 0 if the study that stored it did not say."""

    turns: float
    amplitude_uv: float
    site: int = 0


@dataclass(frozen=True)
class SignalFile:
    name: str
    """A simulation, or a path: absolute while the study is open."""
    start_s: float = 0.0
    """Where in the run it begins."""
    recorded: bool = False
    """The run recorded it, and did not read it."""
    as_typed: bool = False
    """Its name is as the user gave it, relative to a folder that is not known."""


@dataclass(frozen=True)
class Train:
    """Firings in order of time. Units have the study's ids, and 0 is unassigned."""

    times_s: list[float] = field(default_factory=list)
    units: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.times_s) != len(self.units):
            raise ValueError("each firing needs a time and a unit")

    def patch_to(self, other: "Train") -> "Exchange":
        """So that an undo holds only the firings that differ."""
        own, theirs = (Counter(zip(t.times_s, t.units, strict=True)) for t in (self, other))
        return Exchange([*(own - theirs).elements()], [*(theirs - own).elements()])


@dataclass(frozen=True)
class Exchange:
    """Some firings for others, each as a time in seconds and a unit."""

    gone: list[tuple[float, int]]
    added: list[tuple[float, int]]

    def applied_to(self, train: Train) -> Train:
        firings = Counter(zip(train.times_s, train.units, strict=True)) - Counter(self.gone)
        ordered = sorted([*firings.elements(), *self.added], key=lambda firing: firing[0])
        return Train([time_s for time_s, _ in ordered], [unit for _, unit in ordered])


@dataclass(eq=False)
class Run:
    """Its health counts from the source's start, which may lie in an earlier muscle."""

    source: Document
    settings: Document
    health: Health = field(default_factory=Health)
    notices: list[Notice] = field(default_factory=list)
    marks: list[Marked] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    signals: list[SignalFile] = field(default_factory=list)
    firings: Train | None = None
    """None if the study that stored it kept none."""
    landmarks: list[int] = field(default_factory=list)
    """By which its signal is known again under any name: see `runtime/landmarks.py`."""

    @property
    def simulated(self) -> bool:
        return self.source["kind"] == "simulated"

    @property
    def partial(self) -> bool:
        return any(notice.code == PARTIAL.code for notice in self.notices)

    @property
    def file_name(self) -> str:
        """The source's name without its folder."""
        return self.source["name"].replace("\\", "/").rsplit("/", 1)[-1]


def settings_of(stored: Document) -> Settings:
    known = {name: stored[name] for name in Settings.__struct_fields__ if name in stored}
    return Settings().changed(**known)


def band_of(settings: Document) -> tuple[float, float]:
    return settings["highpass_hz"], settings["lowpass_hz"]


def same_signal(some: list[int], others: list[int]) -> bool:
    shared = len(set(some) & set(others))
    return shared > 0 and shared >= SHARED_LANDMARKS * min(len(set(some)), len(set(others)))
