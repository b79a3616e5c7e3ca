"""The header of an EDF or BDF file."""

import math
from dataclasses import dataclass
from pathlib import Path

from emg_drivers.files.binary import SampleType
from emg_drivers.files.channels import check_channel_count
from emg_drivers.files.text.lines import decode_line
from emg_drivers.stream import SourceError

BLOCK_BYTES = 256  # the fixed part, and each signal's part
MAX_RECORD_BYTES = 64 << 20  # the standard advises 61440 bytes, but many writers use whole seconds
VERSIONS = {b"0       ": SampleType("i", 16), b"\xffBIOSEMI": SampleType("i", 24)}
# Each field is stored for every signal in turn: its start and width, in bytes for one signal.
FIELDS = {
    "label": (0, 16),
    "unit": (96, 8),
    "physical minimum": (104, 8),
    "physical maximum": (112, 8),
    "digital minimum": (120, 8),
    "digital maximum": (128, 8),
    "samples in a record": (216, 8),
}


@dataclass(frozen=True)
class EdfChannel:
    fields: dict[str, str]
    offset: int
    """Bytes from the start of a record."""
    samples: int

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"] in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    sample: SampleType
    size: int
    records: int
    """0 is unknown, as a writer that crashed leaves it."""
    record_s: float
    record_bytes: int
    discontinuous: bool
    simulated: bool
    signals: list[EdfChannel]


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(BLOCK_BYTES)
        sample = VERSIONS.get(fixed[:8])
        if not sample or len(fixed) < BLOCK_BYTES:
            raise SourceError(f"{path} does not start with an EDF or BDF header; export it again")
        count = int(number(path, "number of signals", _text(fixed[252:256])))
        check_channel_count(path, count)
        table = file.read(count * BLOCK_BYTES)
    if len(table) < count * BLOCK_BYTES:
        raise SourceError(f"{path} ends inside its header; copy it again")
    signals, offset = [], 0
    for n in range(count):
        fields = {
            name: _text(table[start * count + n * width :][:width])
            for name, (start, width) in FIELDS.items()
        }
        samples = int(number(path, "samples in a record", fields["samples in a record"]))
        signals.append(EdfChannel(fields, offset, samples))
        offset += samples * sample.bits // 8
    if min(signal.samples for signal in signals) < 0 or not 0 < offset <= MAX_RECORD_BYTES:
        raise SourceError(f"{path}: a data record must hold 1 byte to 64 MiB; export it again")
    return Header(
        sample=sample,
        size=(count + 1) * BLOCK_BYTES,
        records=max(0, int(number(path, "number of records", _text(fixed[236:244]) or "0"))),
        record_s=number(path, "record duration", _text(fixed[244:252])),
        record_bytes=offset,
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        simulated="simulated" in _text(fixed[88:168]).split(),
        signals=signals,
    )


def number(path: Path, name: str, text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise SourceError(f"{path}: the header's {name} is {text!r}; export the file again")
    return value


def _text(field: bytes) -> str:
    return decode_line(field).strip(" \0")
