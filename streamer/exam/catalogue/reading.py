"""Reading catalogue files, each over those before it."""

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec.structs import replace

from emg_drivers.stream import SourceError
from streamer.exam.anatomy import Side, split_side
from streamer.exam.catalogue.entries import (
    Entry,
    KindEntry,
    RowEntry,
    StepEntry,
    known_kinds,
    laid_over,
    row_from,
    steps_of,
)
from streamer.exam.catalogue.names import has_side, key_of
from streamer.exam.catalogue.rows import Kind, Row
from streamer.exam.stored import read_toml

SCHEMA = 1
ID = r"[a-z0-9]+(-[a-z0-9]+)*"

Listed = tuple[tuple[str, Side | None], ...]


class _File(msgspec.Struct):
    kind: dict[str, Any] = {}
    row: dict[str, Any] = {}
    lists: dict[str, Any] = {}


class Reading:
    """What the files have said so far."""

    def __init__(self) -> None:
        self.kinds: dict[Kind, KindEntry] = dict.fromkeys(known_kinds(), KindEntry())
        self.rows: dict[str, Row] = {}
        self.ids: dict[str, str] = {}
        """By the key of any of a row's names."""
        self.lists: dict[str, Listed] = {}
        self._entries: dict[str, RowEntry] = {}

    def add(self, path: Path) -> None:
        with _within(str(path)):
            values = read_toml(path, SCHEMA)
            _refuse_unknown(values, _File.__struct_fields__, "table")
            file = msgspec.convert(values, _File)
            _refuse_unknown(file.kind, self.kinds, "kind")
            for kind in (kind for kind in self.kinds if kind in file.kind):
                with _within(f"kind {kind!r}"):
                    self._add_kind(kind, _entry(file.kind[kind], KindEntry))
            named: dict[str, str] = {}
            for id, table in file.row.items():
                with _within(f"row {id!r}"):
                    self._add_row(id, _entry(table, RowEntry), named)
            self.ids |= named
            for id, entry in self._entries.items():
                if entry.kind and (id in file.row or entry.kind in file.kind):
                    with _within(f"row {id!r}"):
                        self.rows[id] = row_from(id, self.kinds[entry.kind], entry)
            for name, items in file.lists.items():
                with _within(f"list {name!r}"):
                    self._add_list(name, items)

    def _add_kind(self, kind: Kind, new: KindEntry) -> None:
        self.kinds[kind] = entry = laid_over(self.kinds[kind], new)
        _refuse_unknown(new.step, [step.name for step in steps_of(entry, kind)], "step")

    def _add_row(self, id: str, new: RowEntry, named: dict[str, str]) -> None:
        """`named` gathers this file's names, which win over those of earlier files."""
        if old := self._entries.get(id):
            if new.kind not in (None, old.kind):
                raise ValueError(f"kind is {old.kind!r}, and stays; add a row with another id")
            # Visits were stored under the earlier names.
            renamed = [old.name] if old.name and new.name not in (None, old.name) else []
            aliases = tuple(dict.fromkeys([*old.aliases, *renamed, *new.aliases]))
            entry = replace(laid_over(old, new), aliases=aliases)
        elif not (new.kind and new.name):
            raise ValueError(f"a new row needs a kind and a name{_hint(id, self._entries)}")
        elif not re.fullmatch(ID, id):
            raise ValueError("an id holds only small letters, digits and hyphens")
        else:
            entry = new
        assert entry.kind
        _refuse_unknown(new.step, entry.steps or self.kinds[entry.kind].steps or (), "step")
        for name in filter(None, (id, new.name, *new.aliases)):
            if not (key := key_of(name)):
                raise ValueError(f"{name!r} cannot be a name, since it names no test")
            earlier = self.ids.get(key, "")
            other = named.get(key) or (earlier if key_of(earlier) == key else id)
            if other != id:
                raise ValueError(f"{name!r} is a name of row {other!r} already")
            named[key] = id
        self._entries[id] = entry

    def _add_list(self, name: str, items: object) -> None:
        listed = []
        for item in msgspec.convert(items, list[Annotated[str, msgspec.Meta(min_length=1)]]):
            test, side = split_side(item)
            if (id := self.ids.get(key_of(test))) is None:
                raise ValueError(f"there is no row {test!r}{_hint(test, self.rows)}")
            if has_side(test):
                raise ValueError(f"write the side of {item!r} first, as left or right")
            listed.append((id, side or None))
        name = next((old for old in self.lists if old.casefold() == name.casefold()), name)
        self.lists[name] = tuple(dict.fromkeys(listed))
        if not listed:
            del self.lists[name]


def _entry(table: object, shape: type[Entry]) -> Entry:
    fields = msgspec.convert(table, dict[str, Any])
    _refuse_unknown(fields, shape.__struct_fields__, "key")
    if "kind" in fields:
        _refuse_unknown([str(fields["kind"])], known_kinds(), "kind")
    with _within("step"):
        steps = msgspec.convert(fields.get("step", {}), dict[str, Any])
    for name, step in steps.items():  # one by one, since msgspec's errors do not name a table
        with _within(f"step {name!r}"):
            msgspec.convert(step, StepEntry)
    return msgspec.convert(fields, shape)


def _refuse_unknown(given: Collection[str], known: Collection[str], what: str) -> None:
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"there is no {what} {unknown[0]!r}; choose from {', '.join(known)}")


def _hint(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name.casefold(), list(known), 1)
    return f"; did you mean {close[0]!r}?" if close else ""


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, SourceError) as error:
        cause = str(error).replace("`$.", "`").replace(r"`str` matching regex '\\S'", "some text")
        raise SourceError(f"{place}: {cause}") from None
