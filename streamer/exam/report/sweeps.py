"""Pictures of a nerve's responses."""

from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Trace
from streamer.core.timebase import Samples
from streamer.exam.nerve.conduction import Measured, StimulationPoint
from streamer.exam.report.plot import Axis, trace_points

MARKERS = ("onset_ms", "peak_ms", "trough_ms", "end_ms")
ACROSS, DOWNWARDS, COLUMNS = (50, 390), (10, 185), 340
MOST_BEHIND = 8  # enough to show that a response repeats, or has stopped growing
ARTEFACT_MS = 2.0
LEAST_SPAN_UV = {"motor": 500.0, "sensory": 10.0}  # so that noise does not look like a response


@dataclass(frozen=True)
class Picture:
    x: Axis
    y: Axis
    points: str
    markers: list[tuple[float, float]]
    behind: list[str]
    """Some of the single sweeps."""


def is_damaged(sweep: Measured) -> bool:
    return bool(sweep.trace and not np.isfinite(sweep.trace.samples).all())


def pictures_of(points: list[StimulationPoint], uv_per_unit: float) -> list[Picture | None]:
    """All on the same axes, which fit what follows the artefact. None where no trace was kept."""
    leads = [_lead(point) for point in points]
    drawn = [(lead, lead.trace) for lead in leads if lead and lead.trace]
    if not drawn:
        return [None] * len(points)
    after = np.concatenate([_after(lead, trace) - _level(lead, trace) for lead, trace in drawn])
    span = float(np.ptp(after))
    margin = max(0.1 * span, (LEAST_SPAN_UV[drawn[0][0].settings.response] - span) / 2)
    y = Axis((after.min() - margin) / uv_per_unit, (after.max() + margin) / uv_per_unit, *DOWNWARDS)
    start_ms = min(trace.start_ms for _, trace in drawn)
    x = Axis(start_ms, max(trace.times_ms[-1] for _, trace in drawn), *ACROSS)
    return [
        _picture(point, lead, x, y, uv_per_unit) if lead else None
        for point, lead in zip(points, leads, strict=True)
    ]


def _lead(point: StimulationPoint) -> Measured | None:
    """What stands for the point, or without a response its last sweep that can be drawn."""
    sweeps = (point.best, *reversed(point.sweeps))
    return next((s for s in sweeps if s and s.trace and not is_damaged(s)), None)


def _after(sweep: Measured, trace: Trace) -> Samples:
    response, times_ms = sweep.response, trace.times_ms
    from_ms = (response.onset_ms or min(ARTEFACT_MS, response.peak_ms)) if response else ARTEFACT_MS
    return trace.samples[times_ms >= min(from_ms, times_ms[-1])]


def _level(sweep: Measured, trace: Trace) -> float:
    """That at the onset, since an artefact leaves an offset."""
    after = _after(sweep, trace)
    return float(after[0] if sweep.response and sweep.response.onset_ms else np.median(after))


def _picture(
    point: StimulationPoint, lead: Measured, x: Axis, y: Axis, uv_per_unit: float
) -> Picture:
    assert lead.trace
    level = _level(lead, lead.trace)

    def scaled(trace: Trace) -> Samples:
        return (trace.samples - level) / uv_per_unit

    def line(trace: Trace, columns: int) -> str:
        return trace_points(x, y, trace.times_ms, scaled(trace), columns)

    others = [sweep for sweep in point.sweeps if sweep is not lead]
    chosen = np.linspace(0, len(others) - 1, min(len(others), MOST_BEHIND)).round().astype(int)
    behind = [s.trace for s in (others[at] for at in chosen) if s.trace and not is_damaged(s)]
    marked = [ms for name in MARKERS if (ms := getattr(lead.response, name, None)) is not None]
    heights = np.interp(marked, lead.trace.times_ms, scaled(lead.trace))
    return Picture(
        x,
        y,
        line(lead.trace, COLUMNS),
        [(x(ms), y(height)) for ms, height in zip(marked, heights, strict=True)],
        [line(trace, COLUMNS // 3) for trace in behind],
    )
