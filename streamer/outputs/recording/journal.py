"""The journal's format: one JSON object a line, the first of which describes the recording."""

from pathlib import Path
from typing import Any, Literal

import msgspec

from emg_drivers.stream import StreamInfo

SCHEMA = 2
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
    """Above 1 only in schema 1, which rounded fractional counts."""
    settings: dict[str, Any]
    exact: bool = False
    """The samples are those of the exact file, and the WFDB record is a rounded copy."""

    @property
    def dtype(self) -> str:
        return "<f8" if self.exact else DTYPES[self.format]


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


def exact_file(stem: Path) -> Path:
    return Path(f"{stem}.f64")
