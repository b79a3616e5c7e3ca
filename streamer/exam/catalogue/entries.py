"""What a file says of one kind or one row, and how that is laid over what was said before."""

import itertools
import re
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import msgspec
from msgspec.structs import asdict, replace

from streamer.core.modes.conduction.settings import TEST_DEFAULTS
from streamer.core.settings import READING, Settings
from streamer.exam.catalogue.rows import Kind, Row, Step

if TYPE_CHECKING:
    from streamer.exam import kinds

Text = Annotated[str, msgspec.Meta(pattern=r"\S", max_length=100)]
Gain = Annotated[float, msgspec.Meta(ge=1, le=100_000)]
DISTANCES_MM = (20, 1500)  # a shorter one was meant in cm
ROOT = r"C[1-8]|T([1-9]|1[0-2])|[LS][1-5]"


class StepEntry(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    distance_mm: float | None = None
    """0 takes a standard distance away."""
    gain_uv_per_division: Gain | None = None
    settings: dict[str, Any] = {}

    def __post_init__(self) -> None:
        least, most = DISTANCES_MM
        if self.distance_mm and not least <= self.distance_mm <= most:
            raise ValueError(
                f"distance_mm is {self.distance_mm:g}; give {least} to {most} mm, or 0 for none"
            )


class KindEntry(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    steps: Annotated[tuple[Text, ...], msgspec.Meta(min_length=1)] | None = None
    step: dict[str, StepEntry] = {}
    gain_uv_per_division: Gain | None = None
    settings: dict[str, Any] = {}


class RowEntry(KindEntry, frozen=True):
    kind: Kind | None = None
    name: Text | None = None
    aliases: tuple[Text, ...] = ()
    nerve: Text | None = None
    roots: tuple[str, ...] | None = None
    recorded_at: Text | None = None

    def __post_init__(self) -> None:
        if odd := [root for root in self.roots or () if not re.fullmatch(ROOT, root)]:
            raise ValueError(f'roots holds {odd[0]!r}; write each on its own, as ["C5", "C6"]')


Entry = TypeVar("Entry", bound=KindEntry)
Fields = TypeVar("Fields", bound=KindEntry | StepEntry)


def known_kinds() -> "dict[Kind, kinds.Kind]":
    from streamer.exam.kinds import kinds  # not before, since their tests import the catalogue

    return kinds()


def laid_over(old: Entry, new: KindEntry) -> Entry:
    """Field by field. A distance does not outlast the point from which it was measured."""
    step = dict(old.step)
    if old.steps and new.steps:
        before = set(itertools.pairwise((None, *old.steps)))
        for pair in set(itertools.pairwise((None, *new.steps))) - before:
            step[pair[1] or ""] = replace(step.get(pair[1] or "", StepEntry()), distance_mm=None)
    step |= {name: _merged(step.get(name, StepEntry()), own) for name, own in new.step.items()}
    return replace(_merged(old, new), step=step)


def _merged(old: Fields, new: KindEntry | StepEntry) -> Fields:
    given = {name: value for name, value in asdict(new).items() if value is not None}
    return replace(old, **given | {"settings": old.settings | new.settings})


def row_from(id: str, kind: KindEntry, own: RowEntry) -> Row:
    """Raises ValueError, which names the key."""
    assert own.kind and own.name is not None
    steps = steps_of(laid_over(RowEntry(**asdict(kind)), own), own.kind)
    described = own.aliases, own.nerve or "", own.roots or (), own.recorded_at or ""
    return Row(id, own.name, own.kind, *described, steps)


def steps_of(entry: KindEntry, kind: Kind) -> tuple[Step, ...]:
    """Raises ValueError, which names the key."""
    names = entry.steps or ()
    if len({name.casefold() for name in names}) < len(names):
        raise ValueError("steps holds a name twice")
    return tuple(_step(name, entry, kind) for name in names)


def _step(name: str, entry: KindEntry, kind: Kind) -> Step:
    own = entry.step.get(name, StepEntry())
    given = TEST_DEFAULTS.get(kind, {}) | entry.settings | own.settings
    try:
        checked = Settings().changed(**given)
        if reading := [key for key in given if key in READING]:
            raise ValueError(f"{reading[0]} belongs to the source, and not to a test")
        if checked.active_mode.name not in known_kinds()[kind].modes:
            raise ValueError(f"mode cannot be {checked.mode!r} in a {kind} test")
        if checked.test not in (None, kind):
            raise ValueError(f"test cannot be {checked.test!r} in a {kind} test")
        if checked.response != known_kinds()[kind].settings.get("response", "motor"):
            raise ValueError(f"response cannot be {checked.response!r} in a {kind} test")
    except ValueError as error:
        raise ValueError(f"settings for {name!r}: {error}") from None
    settings = {key: getattr(checked, key) for key in given}
    gain = own.gain_uv_per_division or entry.gain_uv_per_division
    return Step(name, own.distance_mm or None, settings, gain)
