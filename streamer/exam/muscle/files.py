"""study.json, which reopens whole, and beside it study.csv and report.html."""

import csv
import io
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from emg_drivers.stream import SourceError
from streamer.core.conditions import Conditions
from streamer.core.measures import Measures
from streamer.core.measures.firing import Firing
from streamer.core.measures.jiggle import Jiggle
from streamer.core.modes.rest.rules import Suggestion
from streamer.core.timebase import EPOCH_SAMPLES
from streamer.exam.muscle.characterisation import PATTERNS
from streamer.exam.muscle.page import study_report
from streamer.exam.muscle.reference import Positive, Reference, reference_for
from streamer.exam.muscle.remarks import is_clipped
from streamer.exam.muscle.run import Run
from streamer.exam.muscle.study import Edits, Study, StudyUnit
from streamer.exam.muscle.summary import Summary, summarise
from streamer.exam.stored import read_document
from streamer.outputs.documents import Document, encode
from streamer.outputs.result_files import prepare_folder, write_file

SCHEMA = 1
# These stand at a row's end, so that a spreadsheet that goes by position finds the others.
LAST_COLUMNS = (
    *("duration_uncertainty_ms", "onset_doubtful", "end_doubtful", "late_components"),
    *("latest_component_ms", "total_duration_ms", "positive_going"),
)


class _Part(msgspec.Struct):
    id: int
    run: int
    unit_id: int
    site: int
    discharges: Annotated[int, msgspec.Meta(gt=0)]
    waveform: Annotated[
        list[float], msgspec.Meta(min_length=EPOCH_SAMPLES, max_length=EPOCH_SAMPLES)
    ]
    calibrated: bool
    found: Measures
    firing: Firing
    jiggle: Jiggle
    edits: Edits
    suggestion: Suggestion | None = None
    doubt: str | None = None
    clipped_share: float = 0.0
    conditions: Conditions | None = None
    looks_inverted: bool = False


class _Stored(msgspec.Struct):
    """The part of study.json from which all the rest follows."""

    schema: int
    muscle: str
    label: str
    notes: str
    runs: list[Run]
    effort: list[tuple[Positive, Positive]]
    parts: list[_Part]
    effort_bands_hz: list[tuple[float, float]] | None = None
    reference: Reference | None = None


def save_study(study: Study, folder: Path, reference: Reference | None = None) -> Summary:
    """A reference that is given stays with the study."""
    study.reference = reference or study.reference
    reference = reference_for(study.muscle, study.reference)
    summary = summarise(study, reference)
    rows = [_row(unit, summary) for unit in study.units]
    parts = [
        _Part(
            **{f.name: getattr(part, f.name) for f in fields(part)}
            | {"waveform": part.waveform.tolist()}
        )
        for part in study.parts.values()
    ]
    stored = _Stored(
        SCHEMA,
        study.muscle,
        study.label,
        study.notes,
        study.runs,
        study.effort,
        parts,
        study.effort_bands_hz,
        study.reference,
    )
    document = {
        "schema": SCHEMA,
        "finding": summary.finding and asdict(summary.finding),
        "no_finding": summary.no_finding,
        "evidence": summary.evidence,
        "interference": asdict(summary.interference),
        "mean": summary.mean,
        "sd": summary.sd,
        "polyphasic_share": summary.polyphasic_share,
        "wavelet_index": summary.wavelet_index,
        "units": [row for row in rows if not row["left_out"]],
        "at_rest": [row for row in rows if row["confirmed"]],
        "left_out": [row for row in rows if row["left_out"]],
    }
    prepare_folder(folder)
    write_file(folder / "study.json", encode(document | msgspec.to_builtins(stored)) + b"\n")
    write_file(folder / "study.csv", _table(study, rows))
    write_file(
        folder / "report.html", study_report(study, summary, reference).encode("utf-8", "replace")
    )
    return summary


def load_study(path: Path) -> Study:
    """From study.json, or its folder."""
    path = path / "study.json" if path.is_dir() else path
    stored = read_document(path, _Stored, SCHEMA, "study")
    study = Study(stored.muscle, stored.label, stored.notes)
    study.runs, study.effort, study.reference = stored.runs, stored.effort, stored.reference
    study.effort_bands_hz = stored.effort_bands_hz or []
    if stored.effort_bands_hz is None and stored.effort:
        study.effort_bands_hz = list(dict.fromkeys(run.band_hz for run in stored.runs))
    for part in stored.parts:
        if not 0 <= part.run < len(study.runs):
            raise SourceError(f"{path} is damaged: unit {part.id} has no source")
        unit = StudyUnit(**msgspec.structs.asdict(part))
        study.parts[part.id] = replace(unit, waveform=np.array(part.waveform))
    return study


def _row(unit: StudyUnit, summary: Summary) -> Document:
    scalogram = unit.scalogram or [None] * 7
    names = ["scalogram_max", *(f"scalogram_level_{level}_percent" for level in range(2, 8))]
    measures = asdict(unit.measures)
    added = {name: measures.pop(name) for name in LAST_COLUMNS}
    return {
        "id": unit.id,
        "site": unit.site,
        "discharges": unit.discharges,
        "verdict": unit.verdict,
        "left_out": summary.left_out.get(unit.id),
        "same_as": summary.duplicates.get(unit.id),
        "suggested": unit.suggestion and unit.suggestion.label,
        "confirmed": unit.edits.confirmed,
        "markers_moved": unit.edits.markers_ms is not None,
        **measures,
        **asdict(unit.firing),
        **asdict(unit.jiggle),
        **dict(zip(names, scalogram, strict=True)),
        **added,
        "doubt": unit.doubt,
        "clipped_share": unit.clipped_share,
        "clipped": is_clipped(unit),
        **{f"p_{name}": summary.probabilities.get(unit.id, {}).get(name) for name in PATTERNS},
    }


def _table(study: Study, rows: list[Document]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["label", "muscle", "source", *(rows[0] if rows else ["id"])])
    for unit, row in zip(study.units, rows, strict=True):
        cells = [study.label, study.muscle, study.runs[unit.run].source["name"], *row.values()]
        writer.writerow(map(_cell, cells))
    return text.getvalue().encode("utf-8-sig", "replace")


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return "'" + value
    return f"{value:.6g}" if isinstance(value, float) else value
