"""What a view may ask of a running session, and the link it asks through."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from emg_drivers.stream import Mark
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.results import Numbering
from streamer.core.settings import Settings
from streamer.events import Event


@dataclass(frozen=True)
class SetSound:
    volume: float
    """From 0 to 1."""
    muted: bool


@dataclass(frozen=True)
class SetAudioDevice:
    device: int | str | None


@dataclass(frozen=True)
class Open:
    """End the run, and start one on another source."""

    source: str
    settings: Settings
    numbering: Numbering = field(default_factory=Numbering, compare=False)
    """The least numbers for its units and sites."""
    any_day: bool = False
    """True lets a device's signal join a visit of another day."""


@dataclass(frozen=True)
class Record:
    stem: Path | None
    """None ends the recording."""


@dataclass(frozen=True)
class Relocate:
    """The visit has moved, and its further recordings and result files go with it."""

    folder: Path


@dataclass(frozen=True)
class Stop:
    """End the run and write its results."""


Command = (
    ChangeSettings | NewSite | Mark | SetSound | SetAudioDevice | Record | Open | Relocate | Stop
)


class Link(Protocol):
    """A session as a view sees it. Only messages cross, and no call waits."""

    def poll(self) -> list[Event]:
        """The events since the last call. `Status("ended")` is the last of a run."""

    def send(self, command: Command) -> None: ...

    @property
    def dropped_events(self) -> int:
        """Events that this view lost by polling too slowly."""

    @property
    def close_view(self) -> bool:
        """True once the view should close: on a signal, an error or the end of --duration."""
