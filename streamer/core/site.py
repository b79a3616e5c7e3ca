"""A site is one position of the needle. Its units end with it."""

from collections.abc import Iterator
from typing import Protocol

from streamer.core.events import Event, Unit
from streamer.core.settings import Settings


class Site(Protocol):
    """Finds the discharges in a delay line, and keeps the units that they belong to."""

    def advance(self) -> list[Event]:
        """Work on the signal that has arrived. Called at fixed sample indices."""

    def interrupt(self) -> list[Event]:
        """Finish what can be finished, before a gap or the end."""

    def change(self, settings: Settings) -> None:
        """Take new averaging settings."""

    def changed_units(self) -> list[Unit]:
        """The units that have changed since the last call."""

    def units(self) -> list[Unit]: ...

    def firings(self) -> Iterator[tuple[float, int]]:
        """Each discharge's time in seconds and its unit."""
