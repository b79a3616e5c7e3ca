"""Pictures of a nerve's responses."""

from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Trace, without_tail
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.series import lates_of
from streamer.exam.report.plot import Axis, points, trace_points

MARKERS = ("onset_ms", "peak_ms", "trough_ms", "end_ms")
ACROSS, DOWNWARDS, COLUMNS = (50, 390), (10, 185), 340
MOST_BEHIND = 8  # enough to show that a response repeats, or has stopped growing
LEAST_SERIES = 4
LEAST_SPAN_UV = {"motor": 500.0, "sensory": 10.0}  # so that noise does not look like a response


@dataclass(frozen=True)
class Growth:
    x: Axis
    y: Axis
    points: str
    lates: list[tuple[float, float]]
    chosen: list[tuple[float, float]]


@dataclass(frozen=True)
class Picture:
    x: Axis
    y: Axis
    points: str
    markers: list[tuple[float, float]]
    behind: list[str]
    """Some of the single sweeps."""
    recorded: str
    """The lead with its artefact."""
    growth: Growth | None


def pictures_of(sites: list[StimulationPoint], uv_per_unit: float) -> list[Picture | None]:
    """All on the same axes. None for a rejected point, and where no trace was kept."""
    leads = [_lead(site) for site in sites]
    if not (drawn := [lead for lead in leads if lead]):
        return [None] * len(sites)
    traces = [_levelled(lead) for lead in drawn]
    values = np.concatenate([trace.samples for trace in traces])
    span = float(np.ptp(values))
    margin = max(0.1 * span, (LEAST_SPAN_UV[drawn[0].settings.response] - span) / 2)
    y = Axis(
        (values.min() - margin) / uv_per_unit, (values.max() + margin) / uv_per_unit, *DOWNWARDS
    )
    x = Axis(min(t.start_ms for t in traces), max(t.times_ms[-1] for t in traces), *ACROSS)
    return [
        _picture(site, lead, x, y, uv_per_unit) if lead else None
        for site, lead in zip(sites, leads, strict=True)
    ]


def _lead(site: StimulationPoint) -> Measured | None:
    """What stands for the point, or without a response its last sweep that can be drawn."""
    sweeps = () if site.rejected else (site.best, *reversed(site.kept))
    return next((s for s in sweeps if s and s.trace and not s.damaged), None)


def _levelled(sweep: Measured) -> Trace:
    assert sweep.trace
    return without_tail(sweep.trace, sweep.settings)


def _picture(site: StimulationPoint, lead: Measured, x: Axis, y: Axis, per: float) -> Picture:
    def line(trace: Trace, columns: int, level: float = 0.0) -> str:
        return trace_points(x, y, trace.times_ms, (trace.samples - level) / per, columns)

    assert lead.trace
    shown, others = _levelled(lead), [s for s in site.kept if s is not lead and s.trace]
    chosen = np.linspace(0, len(others) - 1, min(len(others), MOST_BEHIND)).round().astype(int)
    marked = [ms for name in MARKERS if (ms := getattr(lead.response, name, None)) is not None]
    heights = np.interp(marked, shown.times_ms, shown.samples / per)
    return Picture(
        x,
        y,
        line(shown, COLUMNS),
        [(x(ms), y(height)) for ms, height in zip(marked, heights, strict=True)],
        [line(_levelled(others[at]), COLUMNS // 3) for at in chosen],
        line(lead.trace, COLUMNS, float(np.median(lead.trace.samples - shown.samples))),
        _growth(site, per),
    )


def _growth(site: StimulationPoint, per: float) -> Growth | None:
    if site.sensory or not (best := site.best) or len(kept := set(site.kept)) < LEAST_SERIES:
        return None
    pairs = enumerate(zip(site.sweeps, lates_of(site), strict=True), start=1)
    rows = [(number, sweep, late) for number, (sweep, late) in pairs if sweep in kept]
    x = Axis(0, max(len(site.sweeps) + 1, 8), *ACROSS)
    y = Axis(0, 1.1 * best.size_uv / per, DOWNWARDS[1], DOWNWARDS[0])
    return Growth(
        x,
        y,
        points(x, y, [row[0] for row in rows], [sweep.size_uv / per for _, sweep, _ in rows]),
        [(x(number), y(late.peak_to_peak_uv / per)) for number, _, late in rows if late],
        [(x(number), y(best.size_uv / per)) for number, sweep, _ in rows if sweep is best],
    )
