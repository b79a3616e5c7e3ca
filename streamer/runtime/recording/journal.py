"""The journal's format: one JSON object a line, the first of which describes the recording."""

from pathlib import Path
from typing import Any, Literal

import msgspec

from emg_drivers.stream import StreamInfo

SCHEMA = 1
DTYPES = {16: "<i2", 32: "<i4"}


class Entry(msgspec.Struct, tag_field="type"):
    sample: int
    """The index of the first sample that came after it."""


class Start(Entry, tag="start"):
    schema: int
    started: str
    source: StreamInfo
    format: Literal[16, 32]
    """WFDB's name for the sample type."""
    steps_per_count: int
    """Above 1 only for sources whose counts are fractional."""
    settings: dict[str, Any]


class Lost(Entry, tag="gap"):
    length: int


class Changed(Entry, tag="settings"):
    settings: dict[str, Any]


class NewSiteEntry(Entry, tag="new-site"):
    pass


class MarkEntry(Entry, tag="mark"):
    text: str


class NoticeEntry(Entry, tag="notice"):
    code: str
    message: str


class End(Entry, tag="end"):
    pass


Later = Lost | Changed | NewSiteEntry | MarkEntry | NoticeEntry | End


def files_of(stem: Path) -> tuple[Path, Path, Path]:
    """The header, the samples and the journal."""
    return Path(f"{stem}.hea"), Path(f"{stem}.dat"), Path(f"{stem}.jsonl")
