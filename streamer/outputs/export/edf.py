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

RECORD_BYTES = 61_440  # the most that the standard advises
NOTE_BYTES = 4096  # of those, for annotations
STAMP_BYTES = 24
USUAL_RECORD_S = 0.1
UNITS = {"uV": 1.0, "mV": 1e3, "V": 1e6}
MOST_PLAIN = 9_999_999  # with its sign, it fills a field of the header
GAP = "gap"


def write_edf(recording: Recording, contents: Contents, path: Path) -> list[str]:
    info, warnings = recording.info, []
    size, record_s = _record(info.rate_hz)
    records = math.ceil(contents.length / size)
    notes = _annotations(contents, info.rate_hz, size, records * size)
    note_samples = math.ceil((STAMP_BYTES + max(map(len, notes.values()), default=0)) / 2)
    per_count, unit = (info.uv_per_count, "uV") if info.uv_per_count else (1.0, "counts")
    step, lowest = 1.0, -32768
    if not contents.fits_int16:  # a range of few digits, which the header holds exactly
        step, lowest = (
            float(f"{1.01 * contents.largest * per_count:.2e}") / per_count / 32767,
            -32767,
        )
    scale = step * per_count
    if info.calibrated:
        unit = next((u for u, uv in UNITS.items() if 32768 * scale / uv <= MOST_PLAIN), "V")
        scale /= UNITS[unit]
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
            stamp = f"+{number * record_s:.6f}\x14\x14\0".encode()
            file.write((stamp + notes.get(number, b"")).ljust(2 * note_samples, b"\0"))
    if not contents.fits_int16:
        warnings.append(f"EDF holds 16 bits: values are rounded to steps of {scale:.3g} {unit}.")
    if contents.gaps:
        warnings.append(f"{len(contents.gaps)} gaps hold zeros, and are annotated '{GAP}'.")
    return warnings


def _record(rate_hz: float) -> tuple[int, float]:
    """The samples and the duration, in the header's six decimals, that give the rate best."""
    sizes = np.arange(1, min((RECORD_BYTES - NOTE_BYTES) // 2, int(rate_hz)) + 1)
    micros = np.rint(sizes / rate_hz * 1e6)
    errors = np.abs(sizes / micros * 1e6 / rate_hz - 1).round(12)
    from_usual = np.abs(micros - USUAL_RECORD_S * 1e6)
    best = np.lexsort((from_usual, micros % 1000 > 0, errors))[0]
    return int(sizes[best]), float(micros[best]) / 1e6


def _annotations(contents: Contents, rate_hz: float, size: int, padded: int) -> dict[int, bytes]:
    """By record. What pads the last record is a gap too."""
    padding = [(contents.length, padded - contents.length)] if padded > contents.length else []
    timed = [
        (start, f"\x15{length / rate_hz:.7f}\x14{GAP}") for start, length in contents.gaps + padding
    ]
    # Control characters are the format's own.
    timed += [(at, "\x14" + re.sub(r"[\x00-\x1f]", " ", text)) for at, text in contents.marks]
    notes: dict[int, bytes] = defaultdict(bytes)
    record, last = 0, padded // size - 1
    for sample, text in sorted(timed, key=lambda each: each[0]):
        note = f"+{sample / rate_hz:.7f}{text}\x14\0".encode("utf-8", "replace")
        record = max(record, sample // size)
        record += STAMP_BYTES + len(notes.get(record, b"") + note) > NOTE_BYTES  # any will do
        notes[min(record, last)] += note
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
        *[(records, 8), (f"{record_s:f}".rstrip("0").rstrip("."), 8), (len(signals), 4)],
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
