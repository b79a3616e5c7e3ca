"""Choosing one channel of several."""

from pathlib import Path

from emg_drivers.stream import SourceError


def pick_channel(path: Path, names: list[str], wanted: str | int | None) -> int:
    """The position of a channel given by name, or by number from 0. The default is the first."""
    if wanted is None:
        return 0
    text = str(wanted).strip().casefold()
    if text.isdecimal() and int(text) < len(names):
        return int(text)
    named = [number for number, name in enumerate(names) if name.strip().casefold() == text]
    if len(named) == 1:
        return named[0]
    listed = ", ".join(f"{number} {name}".strip() for number, name in enumerate(names))
    raise SourceError(f"{path} has no single channel {wanted!r}; give --channel one of: {listed}")
