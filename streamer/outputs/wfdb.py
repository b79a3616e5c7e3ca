"""Writing the header of a one-channel WFDB record."""

import re
from pathlib import Path

import numpy as np

from streamer.outputs.result_files import OutputError


def check_name(stem: Path) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", stem.name):
        raise OutputError(f"{stem.name!r} cannot name a WFDB record; use letters, digits, - and _")


def header(
    name: str,
    rate_hz: float,
    bits: int,
    gain: float,
    unit: str,
    comments: list[str],
    length: int | None = None,
    first: int = 0,
    checksum: int = 0,
) -> bytes:
    """With no length, it is right however far the samples got."""
    gain_text = np.format_float_positional(gain, trim="-")
    record = f"{name} 1 {rate_hz:.12g}" + ("" if length is None else f" {length}")
    channel = f"{name}.dat {bits} {gain_text}/{unit} {bits} 0 {first} {checksum} 0 EMG"
    return "\n".join([record, channel, *(f"# {text}" for text in comments), ""]).encode()
