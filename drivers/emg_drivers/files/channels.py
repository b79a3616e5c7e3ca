"""Choosing one channel of several."""

from collections.abc import Sequence
from pathlib import Path

from emg_drivers.files.units import split_unit
from emg_drivers.stream import Notice, SourceError

MAX_CHANNELS = 1024  # the largest electrode grids have a few hundred
LISTED = 16  # channels that a message names


def check_channel_count(path: Path, count: int) -> None:
    if not 1 <= count <= MAX_CHANNELS:
        raise SourceError(
            f"{path}: {count} channels is outside 1 to {MAX_CHANNELS}; check the file, "
            "or export only the channel that you need"
        )


def pick_channel(
    path: Path,
    names: list[str],
    wanted: str | int | None,
    aliases: Sequence[Sequence[str]] = (),
    ranks: Sequence[int] = (0,),
) -> int:
    """The position of a channel given by name, or by number from 0.

    The default is the first of the highest rank. An alias that several share means the highest.
    """
    check_channel_count(path, len(names))
    if wanted is None:
        return ranks.index(max(ranks))
    text = str(wanted).strip().casefold()
    if text.isdecimal() and len(text) < 10 and int(text) < len(names):
        return int(text)
    for spellings in (names, [split_unit(name)[0] for name in names]):
        named = [n for n, name in enumerate(spellings) if name.strip().casefold() == text]
        if len(named) == 1:
            return named[0]
    known = [n for n, others in enumerate(aliases) if text in (x.casefold() for x in others if x)]
    if len(best := [n for n in known if ranks[n] == max(ranks[x] for x in known)]) == 1:
        return best[0]
    raise SourceError(
        f"{path} has no single channel {wanted!r}; give --channel one of: {_listed(names)}"
    )


def unchosen(names: list[str], wanted: str | int | None, read: int = 0) -> list[Notice]:
    """The first channel may be a force or a trigger, so the user hears that there are others."""
    if wanted is not None or len(names) == 1:
        return []
    which = f"number {read}" if read else "the first"
    message = f"Reading {which} of {len(names)} channels; --channel picks from: {_listed(names)}."
    return [Notice("channel", message)]


def _listed(names: list[str]) -> str:
    shown = [f"{n} {name[:40]!r}" if name else str(n) for n, name in enumerate(names[:LISTED])]
    return ", ".join(shown) + (", …" if len(names) > LISTED else "")
