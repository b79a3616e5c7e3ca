"""conduction.json, which reopens whole, and its report."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from emg_drivers.stream import Notice, SourceError, StreamInfo
from streamer.core.modes.conduction.response import Response, Trace
from streamer.core.settings import Settings, SettingsError
from streamer.exam.anatomy import Side
from streamer.exam.muscle.run import settings_of
from streamer.exam.nerve.conduction import Conduction, Measured, StimulationPoint
from streamer.exam.report import report_of
from streamer.exam.stored import read_document
from streamer.exam.visit import Visit
from streamer.outputs.documents import Document, encode, source_document
from streamer.outputs.folders import write_or_rescue

SCHEMA = 1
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
    trace: _Trace | None = None


class _Site(msgspec.Struct):
    source: StreamInfo
    settings: Document
    averaged_sweeps: int | None = None
    distance_mm: Positive | None = None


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


def save_conduction(conduction: Conduction, folder: Path) -> None:
    write_or_rescue(folder, lone_nerve_files(conduction))


def lone_nerve_files(conduction: Conduction) -> dict[str, bytes]:
    """With a report of its own."""
    return conduction_files(conduction) | {"conduction.html": report_of(Visit(nerves=[conduction]))}


def conduction_files(conduction: Conduction) -> dict[str, bytes]:
    sites = list(enumerate(conduction.points, start=1))
    document = {
        "schema": SCHEMA,
        "nerve": conduction.nerve,
        "side": conduction.side,
        "sweeps": [{"site": n, **_sweep(sweep)} for n, site in sites for sweep in site.sweeps],
        "sites": [
            {
                "site": n,
                "source": source_document(site.source),
                "settings": msgspec.to_builtins(site.sweeps[-1].settings),
                "averaged_sweeps": len(site.sweeps) if site.average else None,
                "distance_mm": site.distance_mm,
                **_sweep(site.best),
            }
            for n, site in sites
        ],
        "segments": [asdict(segment) for segment in conduction.segments()],
        "notices": [{"code": code, "message": text} for code, text in conduction.notices.items()],
    }
    return {"conduction.json": msgspec.json.format(encode(document)) + b"\n"}


def load_conduction(path: Path) -> Conduction:
    """From conduction.json, or its folder. The measures are those that were saved."""
    path = path / "conduction.json" if path.is_dir() else path
    stored = read_document(path, _Stored, SCHEMA, "conduction")
    conduction = Conduction(stored.nerve, stored.side)
    conduction.notices = {notice.code: notice.message for notice in stored.notices}
    try:
        conduction.points = [_point(stored, n) for n in range(1, len(stored.sites) + 1)]
    except (ValueError, SettingsError, SourceError) as error:
        raise SourceError(f"{path} is damaged: {error}") from None
    return conduction


def _point(stored: _Stored, number: int) -> StimulationPoint:
    described = stored.sites[number - 1]
    site = msgspec.convert(described, _Site)
    settings = settings_of(site.settings)
    sweeps = [_measured(each, settings) for each in stored.sweeps if each.get("site") == number]
    if not sweeps:
        raise ValueError(f"site {number} has no sweeps")
    distances = {segment.proximal: segment.distance_mm for segment in stored.segments}
    average = _measured(described, settings) if site.averaged_sweeps else None
    return StimulationPoint(site.source, sweeps, site.distance_mm or distances.get(number), average)


def _measured(described: Document, settings: Settings) -> Measured:
    sweep = msgspec.convert(described, _Sweep)
    response = msgspec.convert(described, Response) if sweep.response else None
    markers_ms, trace = sweep.markers_ms, None
    if sweep.markers_moved and response and not markers_ms:
        markers_ms = response.onset_ms or 0.0, response.end_ms or 0.0
    if sweep.trace:
        samples = np.frombuffer(sweep.trace.samples_uv, SAMPLE).astype(np.float64)
        trace = Trace(samples, sweep.trace.start_ms, sweep.trace.rate_hz)
    return Measured(trace, settings, sweep.time_s, markers_ms, response)


def _sweep(sweep: Measured | None) -> dict[str, Any]:
    response, trace = (sweep.response, sweep.trace) if sweep else (None, None)
    return {
        "time_s": sweep and sweep.time_s,
        "response": response is not None,
        "markers_moved": bool(sweep and sweep.markers_ms),
        **{field.name: getattr(response, field.name, None) for field in fields(Response)},
        "markers_ms": sweep and sweep.markers_ms,
        "trace": trace
        and _Trace(
            float(trace.start_ms), float(trace.rate_hz), trace.samples.astype(SAMPLE).tobytes()
        ),
    }
