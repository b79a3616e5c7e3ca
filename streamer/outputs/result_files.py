"""firings.csv, firings.eaf, waveforms.csv and units.json. See docs/files.md."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import msgspec
import numpy as np

from streamer.core.results import Results
from streamer.core.timebase import EPOCH_SAMPLES, SAMPLES_PER_MS
from streamer.outputs.documents import encode, source_document, unit_document
from streamer.outputs.folders import OutputError, prepare_folder, write_file, write_or_rescue

__all__ = [
    "OutputError",
    "annotation",
    "prepare_folder",
    "result_files",
    "write_file",
    "write_results",
]

SCHEMA = 1


def write_results(results: Results, folder: Path) -> None:
    write_or_rescue(folder, result_files(results))


def result_files(results: Results, **more: object) -> dict[str, bytes]:
    """`more` are further fields of units.json."""
    return {
        "firings.csv": _firings(results),
        "waveforms.csv": _waveforms(results),
        "firings.eaf": annotation(
            results.firing_times_s, results.firing_units, results.source.channel
        ),
        "units.json": _units(results, more),
    }


def _firings(results: Results) -> bytes:
    firings = zip(results.firing_times_s, results.firing_units, strict=True)
    return _lines(["time_s,unit", *(f"{time_s:.6f},{unit}" for time_s, unit in firings)])


def annotation(times_s: Iterable[float], units: Iterable[int], channel: int = 0) -> bytes:
    """The firings as EMGLAB reads them. It counts channels from 1."""
    firings = zip(times_s, units, strict=True)
    return _lines(
        [
            '<?xml version="1.0" encoding="ASCII"?>',
            '<emglab_annotation_file xmlns="http://ece.wpi.edu/~ted">',
            "<emglab_version>0.01</emglab_version>",
            "<emglab_spike_header><time></time><unit></unit><chan></chan></emglab_spike_header>",
            "<emglab_spike_events>",
            *(f"{time_s:.6f} {unit} {channel + 1}" for time_s, unit in firings),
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


def _units(results: Results, more: dict[str, object]) -> bytes:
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
    return msgspec.json.format(encode(document | more)) + b"\n"


def _lines(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode()
