"""The text header of a WFDB record."""

import re
from dataclasses import dataclass
from pathlib import Path

from emg_drivers.files.channels import check_channel_count
from emg_drivers.files.text.lines import is_simulation_mark, line_batches
from emg_drivers.stream import SourceError

MAX_HEADER_BYTES = 1 << 20
NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
RECORD = re.compile(
    rf"(?P<name>\S+) (?P<signals>\d{{1,9}})"
    rf"(?: (?P<rate>{NUMBER})(?:/\S+)?(?: (?P<length>\d{{1,18}})(?: .*)?)?)?"
)
SIGNAL = re.compile(
    r"(?P<file>[^\s\0]+) (?P<format>\d{1,3})"
    r"(?:x(?P<width>[1-9]\d{0,3}))?(?::(?P<skew>\d{1,9}))?(?:\+(?P<offset>\d{1,15}))?"
    rf"(?: (?P<gain>{NUMBER})(?:\((?P<baseline>-?\d{{1,10}})\))?(?:/(?P<unit>\S+))?"
    r"(?: (?P<bits>\d{1,2})(?: (?P<zero>-?\d{1,10})"
    r"(?: (?P<initial>-?\d{1,10})(?: -?\d+){0,2})?(?: (?P<name>.*))?)?)?)?"
)


@dataclass(frozen=True)
class WfdbChannel:
    file: str
    format: int
    width: int
    """Samples in each frame."""
    skew: int
    offset: int
    gain: float
    """Counts for one unit; 0 is uncalibrated."""
    unit: str
    baseline: int
    """The count at zero volts."""
    bits: int
    """The converter's resolution; 0 is unknown."""
    zero: int
    """The count at the middle of the converter's range."""
    initial: int
    """The count that the first difference is added to."""
    name: str


@dataclass(frozen=True)
class Header:
    frame_rate_hz: float | None
    frames: int
    """0 is unknown."""
    signals: list[WfdbChannel]
    simulated: bool


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names: its stem, or either of its files."""
    if path.suffix.lower() == ".hea":
        return path if path.is_file() else None
    for suffix in (".hea", ".HEA"):
        if not path.exists() and (header := Path(f"{path}{suffix}")).is_file():
            return header
        # An export such as record.txt may lie beside record.hea, and is not part of it.
        if (header := path.with_suffix(suffix)).is_file() and (
            path.suffix.lower() == ".dat" or _names(header, path.name)
        ):
            return header
    return None


def read_header(path: Path) -> Header:
    lines = _lines(path)
    fields = [(n, line) for n, line in enumerate(lines, 1) if line and not line.startswith("#")]
    record = RECORD.fullmatch(fields[0][1]) if fields else None
    if not record:
        raise SourceError(
            f"{path} is not a WFDB header; its first line must be NAME SIGNALS RATE [LENGTH]"
        )
    if "/" in record["name"]:
        raise SourceError(f"{path} is a record of several segments; name one segment's header")
    count = int(record["signals"])
    check_channel_count(path, count)
    if len(fields) <= count:
        raise SourceError(f"{path} describes {len(fields) - 1} of {count} signals; copy it again")
    return Header(
        float(record["rate"]) if record["rate"] else None,
        int(record["length"] or 0),
        [_signal(path, *field) for field in fields[1 : 1 + count]],
        any(map(is_simulation_mark, lines)),
    )


def _lines(path: Path) -> list[str]:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise SourceError(f"{path} is over 1 MiB, too large for a WFDB header; check the file")
    return [" ".join(line.split()) for batch in line_batches(path) for line in batch]


def _names(header: Path, file: str) -> bool:
    return any(line.casefold().startswith(f"{file.casefold()} ") for line in _lines(header))


def _signal(path: Path, number: int, line: str) -> WfdbChannel:
    match = SIGNAL.fullmatch(line)
    if not match:
        raise SourceError(
            f"{path}, line {number}: {line[:60]!r} is no signal; write FILE FORMAT GAIN/UNIT"
        )
    zero = int(match["zero"] or 0)
    return WfdbChannel(
        file=match["file"],
        format=int(match["format"]),
        width=int(match["width"] or 1),
        skew=int(match["skew"] or 0),
        offset=int(match["offset"] or 0),
        gain=float(match["gain"] or 0),
        unit=match["unit"] or "mV",  # the format's default
        baseline=int(match["baseline"] or zero),
        bits=int(match["bits"] or 0),
        zero=zero,
        initial=int(match["initial"] or zero),
        name=match["name"] or "",
    )
