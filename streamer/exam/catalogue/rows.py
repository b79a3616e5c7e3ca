"""A test as the rest of the program sees it."""

from collections.abc import Mapping
from typing import Any

import msgspec

Kind = str  # a name in `exam.kinds`


class Step(msgspec.Struct, frozen=True):
    """A point of stimulation, or a muscle's rest or effort."""

    name: str
    """As `wrist` or `rest`."""
    distance_mm: float | None
    """The standard one, from the point before; for the first, from the recording electrode."""
    settings: Mapping[str, Any]
    """Fields of `Settings`, with the mode."""
    gain_uv_per_division: float | None = None
    """The usual gain for looking at it."""


class Row(msgspec.Struct, frozen=True):
    """A test that can be done on either side."""

    id: str
    name: str
    kind: Kind
    aliases: tuple[str, ...] = ()
    nerve: str = ""
    roots: tuple[str, ...] = ()
    recorded_at: str = ""
    steps: tuple[Step, ...] = ()
