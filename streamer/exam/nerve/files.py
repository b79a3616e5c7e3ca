"""conduction.json and its report."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from streamer.core.modes.conduction.response import Response
from streamer.exam.nerve.conduction import Conduction, Measured
from streamer.exam.report import render
from streamer.exam.report.plot import Axis, points
from streamer.outputs.documents import Document, encode, source_document
from streamer.outputs.result_files import prepare_folder, write_file

SCHEMA = 1
MARKERS = ("onset_ms", "peak_ms", "trough_ms", "end_ms")


def save_conduction(
    conduction: Conduction, folder: Path, report_name: str = "conduction.html"
) -> None:
    sites = list(enumerate(conduction.points, start=1))
    document = {
        "schema": SCHEMA,
        "sweeps": [{"site": n, **_sweep(sweep)} for n, site in sites for sweep in site.sweeps],
        "sites": [
            {
                "site": n,
                "source": source_document(site.source),
                "settings": msgspec.to_builtins(site.sweeps[-1].settings),
                "averaged_sweeps": len(site.sweeps) if site.average else None,
                **_sweep(site.best),
            }
            for n, site in sites
        ],
        "segments": [asdict(segment) for segment in conduction.segments()],
        "notices": [{"code": code, "message": text} for code, text in conduction.notices.items()],
    }
    page = render(
        "conduction.html",
        kinds={site.source.kind for site in conduction.points},
        document=document,
        sites=conduction.points,
        frame=_frame,
    )
    prepare_folder(folder)
    write_file(folder / "conduction.json", msgspec.json.format(encode(document)) + b"\n")
    write_file(folder / report_name, page.encode("utf-8", "replace"))


def _sweep(sweep: Measured | None) -> Document:
    response = sweep.response if sweep else None
    return {
        "time_s": sweep and sweep.time_s,
        "response": response is not None,
        "markers_moved": bool(sweep and sweep.markers_ms),
        **{field.name: getattr(response, field.name, None) for field in fields(Response)},
    }


def _frame(sweep: Measured, box: tuple[float, float, float, float]) -> dict[str, Any]:
    """A trace in a box of left, right, top and bottom, scaled to what follows the artefact."""
    times_ms, samples, response = (
        sweep.trace.times_ms,
        np.nan_to_num(sweep.trace.samples),
        sweep.response,
    )
    after = samples[times_ms >= min((response and response.onset_ms) or 2, times_ms[-1])]
    margin = max(0.1 * np.ptp(after), 5)
    x = Axis(times_ms[0], times_ms[-1], box[0], box[1])
    y = Axis(after.min() - margin, after.max() + margin, box[2], box[3])
    marked = (getattr(response, name, None) for name in MARKERS)
    return {
        "x": x,
        "y": y,
        "points": points(x, y, times_ms, samples),
        "markers": [
            (x(ms), y(np.interp(ms, times_ms, samples))) for ms in marked if ms is not None
        ],
    }
