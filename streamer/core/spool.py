"""A list that only grows, and that holds only its latest items if it is given a shelf.

A service runs for weeks, and its results must still be complete at the end.
"""

from collections.abc import Iterable, Iterator
from typing import Any, Generic, Protocol, TypeVar

Item = TypeVar("Item")

HELD = 512  # more than anyone asks `latest` for
HELD_UNITS = 8  # or sweeps: each has a waveform


class Shelf(Protocol):
    """Somewhere outside memory. The core has no I/O, so the runtime lends it one."""

    def put(self, parcel: object) -> int | None:
        """Returns the key to it, or None if there is no room."""

    def get(self, key: int) -> Any: ...


class Spool(Generic[Item]):
    def __init__(self, shelf: Shelf | None = None, held: int | None = None) -> None:
        self._shelf, self._held = shelf, held or HELD
        self._latest: list[Item] = []
        self._shelved = 0
        self._last_key: int | None = None  # each parcel names the one before

    def __len__(self) -> int:
        return self._shelved + len(self._latest)

    def __iter__(self) -> Iterator[Item]:
        keys, key = [], self._last_key
        while self._shelf and key is not None:
            keys.append(key)
            key = self._shelf.get(key)[0]
        for key in reversed(keys):
            assert self._shelf
            yield from self._shelf.get(key)[1]
        yield from self._latest

    def latest(self, count: int) -> list[Item]:
        return self._latest[-count:]

    def append(self, item: Item) -> None:
        self._latest.append(item)
        if self._shelf and len(self._latest) % self._held == 0:
            self._shelve(self._shelf)

    def extend(self, items: Iterable[Item]) -> None:
        if not self._shelf:
            self._latest += items
            return
        for item in items:
            self.append(item)

    def _shelve(self, shelf: Shelf) -> None:
        older = self._latest[: -self._held]
        if older and (key := shelf.put((self._last_key, older))) is not None:
            self._last_key, self._shelved = key, self._shelved + len(older)
            del self._latest[: len(older)]
