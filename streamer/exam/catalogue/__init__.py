"""The muscles and the tests of nerves, as data: see docs/catalogue.md."""

import functools
from pathlib import Path

from streamer.exam.catalogue.entries import RowEntry, known_kinds, row_from
from streamer.exam.catalogue.names import key_of, plain
from streamer.exam.catalogue.reading import Listed, Reading
from streamer.exam.catalogue.rows import Kind, Row, Step

__all__ = ["Catalogue", "Kind", "Row", "Step", "load", "muscle_key", "unlisted"]

INCLUDED = ("kinds.toml", "muscles.toml", "nerves.toml", "lists.toml")


class Catalogue:
    def __init__(self, read: Reading) -> None:
        self._read = read
        self.rows: tuple[Row, ...] = tuple(read.rows.values())
        self.lists: dict[str, Listed] = read.lists
        """Each ready list's tests, as a row's id and a side, or None for the examiner's."""

    def find(self, name: str) -> Row | None:
        """By its id or any name. A nerve with several tests, as `median`, is not yet a test."""
        return self._read.rows.get(name) or self._read.rows.get(
            self._read.ids.get(key_of(name), "")
        )

    def tests_of(self, nerve: str) -> tuple[Row, ...]:
        """Of each kind, the routine one comes first."""
        tests = (row for row in self.rows if row.nerve and _stimulates(row.kind))
        return tuple(row for row in tests if key_of(row.nerve) == key_of(nerve))

    def unlisted(self, name: str, kind: Kind) -> Row:
        """A row with the steps of its kind. Its id is that of no listed row."""
        nerve = name.strip() if _stimulates(kind) else None
        own = RowEntry(kind=kind, name=name.strip(), nerve=nerve)
        return row_from(f"{kind}:{plain(name)}", self._read.kinds[kind], own)


def load(laboratory_file: Path | None = None) -> Catalogue:
    """The included catalogue, with a laboratory's file laid over it. Raises SourceError."""
    return _read(Path(laboratory_file)) if laboratory_file else _included()


def unlisted(name: str, kind: Kind) -> Row:
    """As `Catalogue.unlisted`, with no laboratory's file."""
    return _included().unlisted(name, kind)


def muscle_key(name: str) -> str:
    """The same for all included names of one muscle, on either side."""
    row = _included().find(name)
    return plain(row.id if row and row.kind == "muscle" else name)


def _stimulates(kind: Kind) -> bool:
    return "conduction" in known_kinds()[kind].modes


@functools.cache
def _included() -> Catalogue:
    return _read()


def _read(*further: Path) -> Catalogue:
    read = Reading()
    for path in (*(Path(__file__).with_name(name) for name in INCLUDED), *further):
        read.add(path)
    return Catalogue(read)
