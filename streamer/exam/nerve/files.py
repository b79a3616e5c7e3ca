"""conduction.json, which reopens whole, and its report."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from emg_drivers.stream import Notice, SourceError, StreamInfo
from streamer.core.modes.conduction.response import Response, Trace
from streamer.core.settings import Settings, SettingsError
from streamer.exam.anatomy import Side
from streamer.exam.catalogue.limits import Patient
from streamer.exam.muscle.run import settings_of
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.judgement import judge, patient_of
from streamer.exam.nerve.late import f_waves_of, h_reflex_of, late_responses, lates_of
from streamer.exam.nerve.limits import Limits
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.series import is_supramaximal
from streamer.exam.nerve.summary import Change
from streamer.exam.nerve.trains import trains_of
from streamer.exam.report import report_of
from streamer.exam.stored import read_document
from streamer.exam.test import Plan
from streamer.exam.visit import Visit
from streamer.outputs.documents import Document, encode, response_document, source_document
from streamer.outputs.folders import write_or_rescue

SCHEMA = 3
SAMPLE = np.dtype("<f4")

Positive = Annotated[float, msgspec.Meta(gt=0)]


class _Trace(msgspec.Struct):
    start_ms: float
    rate_hz: Positive
    samples_uv: Annotated[bytes, msgspec.Meta(min_length=2 * SAMPLE.itemsize)]


class _Sweep(msgspec.Struct):
    """What stands beside a sweep's measures."""

    site: int
    time_s: float | None
    response: bool
    markers_moved: bool = False
    markers_ms: tuple[float, float] | None = None
    rejected: bool = False
    strength_ma: float | None = None
    trace: _Trace | None = None
    moved_ms: dict[Literal["peak", "trough", "late"], Positive | None] = {}


class _Site(msgspec.Struct):
    source: StreamInfo
    settings: Document
    averaged_sweeps: int | None = None
    distance_mm: Positive | None = None
    name: str = ""
    site_rejected: bool = False
    from_table: bool = False
    step: str = ""


class _Segment(msgspec.Struct):
    proximal: int
    distance_mm: Positive | None


class _Stored(msgspec.Struct):
    schema: int
    sweeps: list[Document]
    sites: list[Document]
    segments: list[_Segment]
    notices: list[Notice]
    nerve: str = ""
    side: Side = ""
    temperature_c: float | None = None
    limits: Limits | None = None
    name: str = ""
    test: Plan | None = None
    patient: Patient = Patient()


def save_conduction(conduction: Conduction, folder: Path, visit: Visit | None = None) -> None:
    write_or_rescue(folder, lone_nerve_files(conduction, visit))


def lone_nerve_files(conduction: Conduction, visit: Visit | None = None) -> dict[str, bytes]:
    """With a report of its own."""
    visit = visit or Visit(tests=[conduction])
    return conduction_files(conduction, visit) | {"conduction.html": report_of(visit)}


def conduction_files(conduction: Conduction, visit: Visit) -> dict[str, bytes]:
    sites = list(enumerate(conduction.points, start=1))
    judgement = judge(conduction, visit)
    document = {
        "schema": SCHEMA,
        "nerve": conduction.nerve,
        "side": conduction.side,
        "name": conduction.name,
        "test": msgspec.to_builtins(conduction.plan),
        "temperature_c": conduction.temperature_c,
        "against_limits": judgement.sentences,
        "sweeps": [
            {"site": n, **_sweep(sweep), "late": late and asdict(late)}
            for n, site in sites
            for sweep, late in zip(site.sweeps, lates_of(site), strict=True)
        ],
        "sites": [
            {
                "site": n,
                "source": source_document(site.source),
                "settings": msgspec.to_builtins(site.sweeps[-1].settings),
                "averaged_sweeps": len(site.kept) if site.average else None,
                "name": site.name,
                "step": site.step,
                "site_rejected": site.rejected,
                "from_table": site.from_table,
                "chosen_sweep": site.sweeps.index(site.best) + 1
                if site.best in site.sweeps
                else None,
                "supramaximal": is_supramaximal(site),
                "late_responses": (lates := late_responses(site)) and asdict(lates),
                "trains": [asdict(train) for train in trains_of(site)],
                "distance_mm": site.distance_mm,
                **_sweep(site.best),
                "f_wave": _some(f_waves_of(site), "latency_ms", "persistence_percent"),
                "h_reflex": _some(h_reflex_of(site), "latency_ms", "peak_to_peak_uv"),
            }
            for n, site in sites
        ],
        "segments": [
            asdict(segment) | asdict(judgement.changes.get(segment.proximal, Change()))
            for segment in conduction.segments()
        ],
        "notices": [{"code": code, "message": text} for code, text in conduction.notices.items()],
        "limits": msgspec.to_builtins(conduction.limits),
        "verdict": judgement.verdict,
        "patient": msgspec.to_builtins(patient_of(visit)),
    }
    return {"conduction.json": msgspec.json.format(encode(document)) + b"\n"}


def load_conduction(path: Path) -> Conduction:
    """From conduction.json, or its folder. The measures are those that were saved."""
    path = path / "conduction.json" if path.is_dir() else path
    stored = read_document(path, _Stored, SCHEMA, "conduction")
    if stored.schema == 1:
        _migrate_from_1(stored)
    conduction = Conduction(stored.name or stored.nerve, stored.side)
    conduction.plan = stored.test or conduction.plan
    conduction.temperature_c, conduction.limits = stored.temperature_c, stored.limits
    conduction.notices = {notice.code: notice.message for notice in stored.notices}
    try:
        conduction.points = [_point(stored, n) for n in range(1, len(stored.sites) + 1)]
    except (ValueError, SettingsError, SourceError) as error:
        raise SourceError(f"{path} is damaged: {error}") from None
    if stored.schema == 2:
        _migrate_from_2(conduction)
    age, sex, height_cm = msgspec.structs.astuple(stored.patient)
    conduction.details = {
        "age": "" if age is None else f"{age:g}",
        "sex": sex,
        "height_cm": height_cm,
    }
    return conduction


def _migrate_from_2(conduction: Conduction) -> None:
    """Its settings name no test. The stored measures stay."""
    for point in conduction.points:
        for sweep in filter(None, [*point.sweeps, point.average]):
            sweep.settings = conduction.fitted(sweep.settings)


def _migrate_from_1(stored: _Stored) -> None:
    """It has no kind of test. It may give distances only with the segments, and mark no table."""
    distances = {segment.proximal: segment.distance_mm for segment in stored.segments}
    for number, site in enumerate(stored.sites, start=1):
        if "from_table" not in site:
            times_s = [
                sweep.get("time_s") for sweep in stored.sweeps if sweep.get("site") == number
            ]
            site |= {"distance_mm": distances.get(number), "from_table": times_s[:1] == [None]}
    sensory = stored.sites and all(site.get("averaged_sweeps") for site in stored.sites)
    stored.test = Plan("sensory" if sensory else "motor")


def _point(stored: _Stored, number: int) -> StimulationPoint:
    described = stored.sites[number - 1]
    site = msgspec.convert(described, _Site)
    settings = settings_of(site.settings)
    sweeps = [_measured(each, settings) for each in stored.sweeps if each.get("site") == number]
    if not sweeps:
        raise ValueError(f"site {number} has no sweeps")
    average = _measured(described, settings) if site.averaged_sweeps else None
    return StimulationPoint(
        site.source,
        sweeps,
        site.distance_mm,
        average,
        site.name,
        site.site_rejected,
        site.from_table,
        site.step,
    )


def _measured(described: Document, settings: Settings) -> Measured:
    sweep = msgspec.convert(described, _Sweep)
    response = msgspec.convert(described, Response) if sweep.response else None
    markers_ms, trace = sweep.markers_ms, None
    if sweep.markers_moved and response and not markers_ms and not sweep.moved_ms:
        markers_ms = response.onset_ms or 0.0, response.end_ms or 0.0
    if sweep.trace:
        samples = np.frombuffer(sweep.trace.samples_uv, SAMPLE).astype(np.float64)
        trace = Trace(samples, sweep.trace.start_ms, sweep.trace.rate_hz)
    return Measured(
        trace,
        settings,
        sweep.time_s,
        markers_ms,
        response,
        sweep.rejected,
        sweep.strength_ma,
        {str(name): ms for name, ms in sweep.moved_ms.items()},
    )


def _some(result: object, *fields: str) -> dict[str, Any] | None:
    """None for what was not sought; an absent response has its fields, with no latency."""
    return {name: getattr(result, name) for name in fields} if result else None


def _sweep(sweep: Measured | None) -> dict[str, Any]:
    response, trace = (sweep.response, sweep.trace) if sweep else (None, None)
    return {
        "time_s": sweep and sweep.time_s,
        "markers_moved": bool(sweep and sweep.marked),
        **response_document(response),
        "rejected": bool(sweep and sweep.rejected),
        "strength_ma": sweep and sweep.strength_ma,
        "markers_ms": sweep and sweep.markers_ms,
        "trace": trace
        and _Trace(
            float(trace.start_ms), float(trace.rate_hz), trace.samples.astype(SAMPLE).tobytes()
        ),
        "moved_ms": sweep.moved_ms if sweep else {},
    }
