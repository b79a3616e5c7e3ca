"""study.json, which reopens whole, and beside it study.csv and report.html."""

import csv
import io
import itertools
import os
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from emg_drivers.stream import Kind, SourceError
from streamer.core.conditions import Conditions
from streamer.core.measures import Measures
from streamer.core.measures.firing import Firing
from streamer.core.measures.jiggle import Jiggle
from streamer.core.modes.rest.rules import Suggestion
from streamer.core.settings import SettingsError
from streamer.core.timebase import EPOCH_SAMPLES
from streamer.exam.anatomy import Side
from streamer.exam.muscle.characterisation import PATTERNS
from streamer.exam.muscle.reference import Positive, Reference
from streamer.exam.muscle.remarks import is_clipped
from streamer.exam.muscle.run import (
    FIRINGS_AT_ONCE,
    Exclusion,
    Run,
    Second,
    SignalFile,
    Site,
    settings_of,
)
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.summary import Summary, summary_of
from streamer.exam.muscle.unit import Edits, StudyUnit
from streamer.exam.report import report_of
from streamer.exam.stored import read_document
from streamer.exam.test import Plan
from streamer.exam.visit import Visit
from streamer.outputs.documents import Document, encode
from streamer.outputs.folders import write_or_rescue

SCHEMA = 2
# These stand at a row's end, so that a spreadsheet that goes by position finds the others.
LAST_COLUMNS = (
    *("duration_uncertainty_ms", "onset_doubtful", "end_doubtful", "late_components"),
    *("latest_component_ms", "total_duration_ms", "positive_going"),
)
MOST_MEASURE = 1e100  # beyond any signal, yet its square and its plot stay finite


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

    def __post_init__(self) -> None:
        numbers = [value for value in asdict(self.found).values() if isinstance(value, float)]
        if max(map(abs, numbers + self.waveform)) > MOST_MEASURE:
            raise ValueError("a unit has an absurdly large value")


class _Source(msgspec.Struct):
    name: str
    kind: Kind
    rate_hz: Positive
    calibrated: bool


class _Stored(msgspec.Struct):
    """The part of study.json from which all the rest follows."""

    schema: int
    muscle: str
    label: str
    notes: str
    runs: list[Run]
    effort: list[tuple[Positive, Positive]]
    parts: list[_Part]
    effort_sites: list[int] | None = None
    reference: Reference | None = None
    side: Side = ""
    grades: dict[str, str] = {}
    test: Plan | None = None


def save_study(study: Study, folder: Path, reference: Reference | None = None) -> Summary:
    """With a report of its own. A reference that is given stays with the study."""
    study.reference = reference or study.reference
    report = {"report.html": report_of(Visit(tests=[study]))}
    write_or_rescue(folder, study_files(study, folder, folder) | report)
    return summary_of(study)


def study_files(study: Study, folder: Path | None, root: Path | None) -> dict[str, bytes]:
    """For `folder`. Signals within `root` are named relative to it, so that both can move."""
    summary = summary_of(study)
    rows = [_row(unit, summary) for unit in study.units]
    parts = [
        _Part(
            **{f.name: getattr(part, f.name) for f in fields(part)}
            | {"waveform": part.waveform.tolist()}
        )
        for part in study.parts.values()
    ]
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
        **{name: getattr(study, name) for name in ("muscle", "side", "label", "notes", "grades")},
        "test": msgspec.to_builtins(study.plan),
        "runs": [_run(run, folder, root) for run in study.runs],
        "effort": study.effort,
        "effort_sites": [second.site for second in study.seconds],
        "parts": _verbatim(parts, at_once=1),
        "reference": msgspec.to_builtins(study.reference),
    }
    return {"study.json": encode(document) + b"\n", "study.csv": _table(study, rows)}


def study_file(path: Path) -> Path:
    """A folder stands for its study.json."""
    return path / "study.json" if path.is_dir() else path


def load_study(path: Path) -> Study:
    path = study_file(path)
    stored = read_document(path, _Stored, SCHEMA, "study")
    study = Study(stored.muscle, stored.label, stored.notes, stored.side)
    study.runs, study.reference, study.grades = stored.runs, stored.reference, stored.grades
    sites = itertools.chain(stored.effort_sites or [], itertools.repeat(0))
    study.seconds = [Second(*point, n) for point, n in zip(stored.effort, sites, strict=False)]
    for part in stored.parts:
        if not 0 <= part.run < len(study.runs):
            raise SourceError(f"{path} is damaged: unit {part.id} has no source")
        unit = StudyUnit(**msgspec.structs.asdict(part))
        study.parts[part.id] = replace(unit, waveform=np.array(part.waveform))
    study.plan = stored.test or study.plan
    for number, run in enumerate(study.runs, start=1):
        _check(run, f"{path} is damaged: source {number}")
        run.signals = [_found_from(path.parent, signal) for signal in run.signals]
    if stored.schema == 1:
        _migrate_from_1(study)
    if lost := [part.id for part in study.parts.values() if part.site not in study.sites]:
        raise SourceError(f"{path} is damaged: unit {lost[0]} has no site")
    return study


def _migrate_from_1(study: Study) -> None:
    """It has no steps. It may list no sites or signals, and count a recording more than once."""
    seen: set[bytes] = set()
    for position, run in enumerate(study.runs):
        own = [part for part in study.parts.values() if part.run == position]
        shapes = {part.waveform.tobytes() for part in own}
        left_out: Exclusion | None = "counted already" if shapes and shapes <= seen else None
        seen |= shapes
        missing = sorted({part.site for part in own} - {site.number for site in run.sites})
        run.sites += [Site(number, run.settings, left_out=left_out) for number in missing]
        run.sites = [
            replace(site, step="rest") if site.settings["mode"] == "rest" else site
            for site in run.sites
        ]
        name = run.source["name"]
        if run.firings is None and run.source["kind"] != "device" and "://" not in name:
            run.signals = run.signals or [SignalFile(name, as_typed=True)]


def _check(run: Run, damaged: str) -> None:
    try:
        msgspec.convert(run.source, _Source)
        for settings in (run.settings, *(site.settings for site in run.sites)):
            settings |= msgspec.to_builtins(settings_of(settings))
    except (msgspec.ValidationError, SettingsError) as error:
        raise SourceError(f"{damaged}: {error}") from None


def _run(run: Run, folder: Path | None, root: Path | None) -> Document:
    signals = [_named_from(folder, root, signal) for signal in run.signals]
    described = msgspec.to_builtins(replace(run, signals=signals, firings=None))
    return described | {
        "firings": run.firings and {k: _verbatim(v) for k, v in vars(run.firings).items()}
    }


def _named_from(folder: Path | None, root: Path | None, signal: SignalFile) -> SignalFile:
    if folder and root and Path(signal.name).is_relative_to(root.absolute()):
        return replace(signal, name=Path(os.path.relpath(signal.name, folder)).as_posix())
    return signal


def _found_from(folder: Path, signal: SignalFile) -> SignalFile:
    if signal.name.startswith("sim:") or signal.as_typed:
        return signal
    return replace(signal, name=os.path.normpath(folder.absolute() / signal.name))


def _verbatim(items: Sequence[object], at_once: int = FIRINGS_AT_ONCE) -> msgspec.Raw:
    """Too many numbers to round one by one at each save. Other threads run between the pieces."""
    starts = range(0, len(items), at_once)
    pieces = [msgspec.json.encode(items[start : start + at_once])[1:-1] for start in starts]
    return msgspec.Raw(b"[%b]" % b",".join(pieces))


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
