"""Undo and redo, for every edit alike.

The fields of the visit and of each test's `pieces` are noted before an edit, and compared after it.
What differs becomes a patch. Signal goes on arriving, so a patch puts back only the items of a list
or a dict that the edit touched, and only the touched fields of an item that is a frozen dataclass.
Undoing is an edit too, whose own patch is the redo. Fields that begin with `_` are left alone.
"""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any, Protocol

from streamer.exam.test import Test
from streamer.exam.visit import Visit

MOST_UNDONE = 200
PLAIN = (str, int, float, type(None))


class Patch(Protocol):
    def applied_to(self, value: Any) -> Any: ...


@dataclass
class Reversal:
    """The way back from one edit."""

    what: str
    patches: list[tuple[Test | None, object, str, Patch]]
    """Each with the test that it lies in, the piece, and the field's name."""
    removes: set[Test]
    restores: set[Test]

    @property
    def tests(self) -> set[Test]:
        return {test for test, *_ in self.patches if test} | self.restores

    def apply(self) -> str:
        for _, piece, name, patch in self.patches:
            setattr(piece, name, patch.applied_to(getattr(piece, name)))
        for test in self.tests:
            test.mend([piece for owner, piece, *_ in self.patches if owner is test])
        return self.what


class Noted:
    """A visit as it stands before an edit."""

    def __init__(self, visit: Visit) -> None:
        self._visit, self._tests = visit, set(visit.tests)
        pieces: list[tuple[Test | None, object]] = [(None, visit)]
        pieces += [(test, piece) for test in visit.tests for piece in test.pieces()]
        self._fields = [(test, piece, _fields(piece)) for test, piece in pieces]

    def reversal(self, what: str) -> Reversal:
        patches = [
            (test, piece, name, patch)
            for test, piece, fields in self._fields
            for name, before in fields.items()
            if (patch := _back(before, getattr(piece, name)))
        ]
        tests = set(self._visit.tests)
        return Reversal(what, patches, tests - self._tests, self._tests - tests)


def _fields(piece: object) -> dict[str, Any]:
    # A dataclass that was read from a file holds no attribute for a field left at its default.
    names = [*vars(piece), *getattr(piece, "__dataclass_fields__", ())]
    spared = getattr(piece, "NOT_UNDONE", ())
    values = {n: getattr(piece, n) for n in names if not n.startswith("_") and n not in spared}
    return {n: copy.copy(v) if isinstance(v, list | dict) else v for n, v in values.items()}


def _same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, PLAIN) and isinstance(other, PLAIN) and one == other)


def _back(before: Any, after: Any) -> Patch | None:
    if _same(before, after):
        return None
    if type(before) is type(after) and isinstance(before, list | dict):
        return _Items.between(_keyed(before), _keyed(after))
    if type(before) is type(after) and hasattr(after, "patch_to"):
        return after.patch_to(before)
    return _Put(before)


def _keyed(items: list[Any] | dict[Any, Any]) -> dict[Any, Any]:
    """An item of a list is known by its `number` if it has one, and otherwise by identity."""
    if isinstance(items, dict):
        return dict(items)
    return {getattr(item, "number", None) or _Identity(item): item for item in items}


@dataclass(frozen=True, eq=False)
class _Identity:
    item: object

    def __hash__(self) -> int:
        return id(self.item)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.item is other.item


@dataclass
class _Put:
    value: Any

    def applied_to(self, value: Any) -> Any:
        return self.value


@dataclass
class _Fields:
    values: dict[str, Any]

    def applied_to(self, value: Any) -> Any:
        return dataclasses.replace(value, **self.values)


@dataclass
class _Items:
    removed: list[Any]
    inserted: list[tuple[int, Any, Any]]
    changed: list[tuple[Any, Patch]]

    @classmethod
    def between(cls, before: dict[Any, Any], after: dict[Any, Any]) -> "_Items | None":
        removed = [key for key in after if key not in before]
        inserted = [(at, key, before[key]) for at, key in enumerate(before) if key not in after]
        changed = [
            (key, _item_back(item, after[key]))
            for key, item in before.items()
            if key in after and not _same(item, after[key])
        ]
        return cls(removed, inserted, changed) if removed or inserted or changed else None

    def applied_to(self, value: Any) -> Any:
        items = _keyed(value)
        for key in self.removed:
            items.pop(key, None)
        for key, patch in self.changed:
            if key in items:  # else the sorter has taken it back meanwhile
                items[key] = patch.applied_to(items[key])
        pairs = list(items.items())
        for at, key, item in self.inserted:
            if key not in items:
                pairs.insert(at, (key, item))
        return dict(pairs) if isinstance(value, dict) else [item for _, item in pairs]


def _item_back(before: Any, after: Any) -> Patch:
    if not dataclasses.is_dataclass(before) or type(before) is not type(after):
        return _Put(before)
    values = {field.name: getattr(before, field.name) for field in dataclasses.fields(before)}
    return _Fields({k: v for k, v in values.items() if not _same(v, getattr(after, k))})
