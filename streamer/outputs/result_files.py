"""firings.csv, firings.eaf, waveforms.csv and units.json. See docs/files.md."""

import tempfile
from dataclasses import asdict
from pathlib import Path

import msgspec
import numpy as np

from streamer.core.results import Results
from streamer.core.timebase import EPOCH_SAMPLES, SAMPLES_PER_MS
from streamer.outputs.documents import encode, source_document, unit_document

SCHEMA = 1


class OutputError(Exception):
    """An output cannot be written. The message is one line with the cause."""


def prepare_folder(folder: Path) -> None:
    """Fail before a run, and not after it, if its results could not be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror}; choose another") from None


def write_file(path: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    partial = path.with_name(path.name + ".partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None


def write_results(results: Results, folder: Path) -> None:
    prepare_folder(folder)
    write_file(folder / "firings.csv", _firings(results))
    write_file(folder / "waveforms.csv", _waveforms(results))
    write_file(folder / "firings.eaf", _annotation(results))
    write_file(folder / "units.json", _units(results))


def _firings(results: Results) -> bytes:
    firings = zip(results.firing_times_s, results.firing_units, strict=True)
    return _lines(["time_s,unit", *(f"{time_s:.6f},{unit}" for time_s, unit in firings)])


def _annotation(results: Results) -> bytes:
    """The firings as EMGLAB reads them."""
    firings = zip(results.firing_times_s, results.firing_units, strict=True)
    return _lines(
        [
            '<?xml version="1.0" encoding="ASCII"?>',
            '<emglab_annotation_file xmlns="http://ece.wpi.edu/~ted">',
            "<emglab_version>0.01</emglab_version>",
            "<emglab_spike_header><time></time><unit></unit><chan></chan></emglab_spike_header>",
            "<emglab_spike_events>",
            *(f"{time_s:.6f} {unit} 1" for time_s, unit in firings),
            "</emglab_spike_events>",
            "</emglab_annotation_file>",
        ]
    )


def _waveforms(results: Results) -> bytes:
    suffix = "" if results.source.calibrated else "_counts"
    header = ",".join(["time_ms", *(f"unit_{unit.id}{suffix}" for unit in results.units)])
    times_ms = np.arange(EPOCH_SAMPLES) / SAMPLES_PER_MS
    table = np.column_stack([times_ms, *(unit.waveform for unit in results.units)])
    return _lines([header, *(",".join(f"{v:.8g}" for v in row) for row in table.tolist())])


def _units(results: Results) -> bytes:
    document = {
        "schema": SCHEMA,
        "source": source_document(results.source),
        "settings": msgspec.to_builtins(results.settings),
        "health": asdict(results.health),
        "gaps": [asdict(gap) for gap in results.gaps],
        "notices": [asdict(notice) for notice in results.notices],
        "marks": [asdict(mark) for mark in results.marks],
        "units": [unit_document(unit) for unit in results.units],
    }
    return msgspec.json.format(encode(document)) + b"\n"


def _lines(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode()
