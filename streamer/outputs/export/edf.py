"""EDF+, written record by record. The libraries for it hold the whole signal in memory."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emg_drivers.stream import Recording
from streamer.core.timebase import Samples
from streamer.outputs.export.survey import Contents, filled

RECORD_MS = [*range(100, 1001), *range(2000, 10_001, 1000)]  # the first that holds whole samples
GAP = "gap"


def write_edf(recording: Recording, contents: Contents, path: Path) -> list[str]:
    info, warnings = recording.info, []
    record_s = min(RECORD_MS, key=lambda ms: _rate_error(info.rate_hz, ms / 1000)) / 1000
    size = round(info.rate_hz * record_s)
    records = math.ceil(contents.length / size)
    notes = _annotations(contents, info.rate_hz, size, records * size)
    note_samples = 12 + math.ceil(max(map(len, notes.values()), default=0) / 2)
    per_count, unit = (info.uv_per_count, "uV") if info.uv_per_count else (1.0, "counts")
    step, lowest = 1.0, -32768
    if not contents.fits_int16:  # a range of few digits, which the header holds exactly
        step, lowest = (
            float(f"{1.01 * contents.largest * per_count:.2e}") / per_count / 32767,
            -32767,
        )
    scale = step * per_count
    signals = [
        [
            "EMG",
            "",
            unit,
            _number(lowest * scale),
            _number(32767 * scale),
            lowest,
            32767,
            "",
            size,
            "",
        ],
        ["EDF Annotations", "", "", -1, 1, -32768, 32767, "", note_samples, ""],
    ]
    with path.open("wb") as file:
        file.write(_header(records, record_s, signals, info.kind == "simulated"))
        for number, counts in enumerate(_records(filled(recording), size)):
            file.write(np.rint(counts / step).astype("<i2").tobytes())
            stamp = f"+{number * record_s:.3f}\x14\x14\0".encode()
            file.write((stamp + notes.get(number, b"")).ljust(2 * note_samples, b"\0"))
    if not contents.fits_int16:
        warnings.append(f"EDF holds 16 bits: values are rounded to steps of {scale:.3g} {unit}.")
    if contents.gaps:
        warnings.append(f"{len(contents.gaps)} gaps hold zeros, and are annotated '{GAP}'.")
    return warnings


def _rate_error(rate_hz: float, record_s: float) -> float:
    return round(abs(round(rate_hz * record_s) / record_s / rate_hz - 1), 12)


def _annotations(contents: Contents, rate_hz: float, size: int, padded: int) -> dict[int, bytes]:
    """By record. What pads the last record is a gap too."""
    padding = [(contents.length, padded - contents.length)] if padded > contents.length else []
    notes: dict[int, bytes] = defaultdict(bytes)
    for start, length in contents.gaps + padding:
        note = f"+{start / rate_hz:.7f}\x15{length / rate_hz:.7f}\x14{GAP}\x14\0"
        notes[start // size] += note.encode()
    for sample, text in contents.marks:
        text = re.sub(r"[\x00-\x1f]", " ", text)  # control characters are the format's own
        note = f"+{sample / rate_hz:.7f}\x14{text}\x14\0"
        notes[min(sample, padded - 1) // size] += note.encode("utf-8", "replace")
    return notes


def _records(pieces: Iterator[Samples], size: int) -> Iterator[Samples]:
    held = np.empty(0)
    for piece in pieces:
        held = np.concatenate([held, piece])
        whole = len(held) // size * size
        yield from held[:whole].reshape(-1, size)
        held = held[whole:]
    if len(held):
        yield np.pad(held, (0, size - len(held)))


def _header(records: int, record_s: float, signals: list[list[object]], simulated: bool) -> bytes:
    """The patient and the date are EDF+'s 'unknown'."""
    fields: list[tuple[object, int]] = [
        *[(0, 8), ("X X X X", 80), ("Startdate X X X emg-streamer" + " simulated" * simulated, 80)],
        *[("01.01.85", 8), ("00.00.00", 8), (256 * (1 + len(signals)), 8), ("EDF+C", 44)],
        *[(records, 8), (f"{record_s:g}", 8), (len(signals), 4)],
    ]
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[column], width) for signal in signals]
    return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")


def _number(value: float) -> str:
    """As exact as eight characters allow."""
    forms = [f"{value:.{decimals}f}" for decimals in range(6, -1, -1)]
    power = math.floor(math.log10(abs(value)))
    forms += [f"{value / 10.0**shift:.0f}e{shift}" for shift in range(power - 4, power + 1)]
    return min(
        (form for form in forms if len(form) <= 8), key=lambda form: abs(float(form) - value)
    )
