"""Pictures of a nerve's responses."""

from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Trace, without_tail
from streamer.exam.nerve.late import late_window, lates_of
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.readout import recruitment_of
from streamer.exam.report.plot import Axis, points, round_up, trace_points

MARKERS = ("onset_ms", "peak_ms", "trough_ms", "end_ms")
ACROSS, DOWNWARDS, COLUMNS = (50, 390), (10, 185), 340
MOST_BEHIND = 8  # enough to show that a response repeats, or has stopped growing
LEAST_SERIES, MOST_RASTERED, LEAST_SPACING_UV = 4, 20, 200.0
LEAST_SPAN_UV = {"motor": 500.0, "sensory": 10.0}  # so that noise does not look like a response


@dataclass(frozen=True)
class Growth:
    x: Axis
    y: Axis
    points: str
    lates: list[tuple[float, float]]
    chosen: list[tuple[float, float]]
    across: str
    rings: str


@dataclass(frozen=True)
class Raster:
    """Late responses, one sweep above the other, at a gain of their own."""

    x: Axis
    y: Axis
    lines: list[str]
    markers: list[tuple[float, float]]
    spacing_uv: float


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
    raster: Raster | None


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
        _raster(site),
    )


def _growth(site: StimulationPoint, per: float) -> Growth | None:
    """For an H-reflex, the recruitment curve."""
    if site.sensory or site.test == "f-wave" or len(curve := recruitment_of(site)) < LEAST_SERIES:
        return None
    if not (largest := max(max(sizes) for _, _, *sizes in curve)):
        return None
    strengths = {strength for _, strength, *_ in curve}
    graded = None not in strengths and len(strengths) > 1
    rows = [((ma or 0) if graded else n, site.sweeps[n - 1], m, late) for n, ma, m, late in curve]
    x = Axis(0, max(1.05 * max(row[0] for row in rows), 8), *ACROSS)
    y = Axis(0, 1.1 * largest / per, DOWNWARDS[1], DOWNWARDS[0])
    best = site.best
    return Growth(
        x,
        y,
        points(x, y, [row[0] for row in rows], [m / per for _, _, m, _ in rows]),
        [(x(at), y(late / per)) for at, _, _, late in rows if late],
        [(x(at), y(m / per)) for at, sweep, m, _ in rows if sweep is best],
        "Strength, mA" if graded else "Sweep",
        "H-reflexes" if site.test == "h-reflex" else "late responses",
    )


def _raster(site: StimulationPoint) -> Raster | None:
    if site.test not in ("f-wave", "h-reflex"):
        return None
    kept, pairs = set(site.kept), enumerate(zip(site.sweeps, lates_of(site), strict=True), start=1)
    rows = [
        (n, _levelled(sweep), late) for n, (sweep, late) in pairs if sweep in kept and sweep.trace
    ]
    if not (rows := rows[:: -(-len(rows) // MOST_RASTERED) or 1]):
        return None
    lates, to_ms = [late for *_, late in rows if late], float(rows[-1][1].times_ms[-1])
    after_m_ms = (late_window(site) or (to_ms / 4,))[0]
    from_ms = max(0.0, min([after_m_ms, *(late.onset_ms - 3 for late in lates)]))
    gap = -(-len(kept) // MOST_RASTERED)
    spacing_uv = round_up(max([LEAST_SPACING_UV, *(late.peak_to_peak_uv / 2 for late in lates)]))
    x, y = Axis(from_ms, to_ms, *ACROSS), Axis(-gap, rows[-1][0] + 2 * gap, *DOWNWARDS[::-1])
    lines = []
    for number, trace, _ in rows:
        if (shown := trace.times_ms >= from_ms).any():
            wave = gap * (trace.samples[shown] - np.median(trace.samples[shown])) / spacing_uv
            lines.append(trace_points(x, y, trace.times_ms[shown], number - wave, COLUMNS // 2))
    return Raster(
        x, y, lines, [(x(late.onset_ms), y(n)) for n, _, late in rows if late], spacing_uv
    )
