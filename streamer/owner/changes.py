"""What the visit's owner tells a view, and the link between the two."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from streamer.events import Event
from streamer.exam.examination import Begin, Command
from streamer.runtime import commands as run


@dataclass(frozen=True)
class Save:
    """Save the visit and its report at once."""


@dataclass(frozen=True)
class Done:
    command: Command


@dataclass(frozen=True)
class Answer:
    text: str
    refused: bool = False


@dataclass(frozen=True)
class Present:
    """For a view that is new or has fallen behind: a pickled `Examination` to go on from."""

    examination: bytes
    standing: list[Event]
    """The run's earlier events that still hold."""
    missed: int


@dataclass(frozen=True)
class Kept:
    folder: Path
    warnings: list[str]


Change = Event | Begin | Done | Answer | Present | Kept
Request = Command | run.Command | Save


class OwnerLink(Protocol):
    @property
    def close_view(self) -> bool: ...

    def send(self, command: Request) -> None: ...

    def changes(self, afresh: bool = False) -> list[Change]:
        """Since the last call, with the outcome of all that was sent. `afresh` starts over."""
