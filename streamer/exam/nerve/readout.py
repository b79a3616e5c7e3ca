"""The table of each kind of test, as text, for the terminal and the report alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from streamer.exam.catalogue.limits import GRADES, MEASURES, Limit, Measure
from streamer.exam.nerve.checks import Check
from streamer.exam.nerve.conduction import Conduction, Segment
from streamer.exam.nerve.judgement import Judgement
from streamer.exam.nerve.late import f_waves_of, h_reflex_of, lates_of, search
from streamer.exam.nerve.point import StimulationPoint
from streamer.exam.nerve.remarks import point_remarks
from streamer.exam.nerve.trains import increments_of, rested, trains_of

MS, MV, UV, WHOLE = (MEASURES[name] for name in ("onset_ms", "cmap_uv", "snap_uv", "drop_percent"))
UNKNOWN = "–"
LIMIT_HEADINGS = ("Measure", "Value", "Limit", "Source", "Confirmed")


@dataclass(frozen=True)
class Cell:
    text: str
    limit: str = ""
    beyond: bool = False


@dataclass(frozen=True)
class Line:
    point: str
    cells: list[Cell]
    absence: str
    """What stands in place of the cells."""
    remarks: list[str]


@dataclass(frozen=True)
class _At:
    nerve: Conduction
    number: int
    segment: Segment | None
    checks: list[Check]

    @property
    def point(self) -> StimulationPoint:
        return self.nerve.points[self.number - 1]

    def cell(
        self, form: Measure, value: float | None, measure: str = "", unsure: object = 0
    ) -> Cell:
        if value is None:
            return Cell(UNKNOWN)
        cell = Cell(form.number(value) + "?" * bool(unsure))
        for check in self.checks:
            if (check.point, check.measure, check.value) == (
                self.number,
                measure,
                value,
            ) and check.held:
                return replace(
                    cell, limit=_bound(check.held).rpartition(" ")[0], beyond=check.beyond
                )
        return cell

    def onset(self) -> Cell:
        response = self.point.response
        unsure = response.onset_doubtful if response else None
        return self.cell(MS, response.onset_ms if response else None, "onset_ms", unsure)

    def speed(self) -> list[Cell]:
        segment = self.segment
        velocity, unsure = (
            segment.velocity_m_s if segment else None,
            segment.doubtful if segment else None,
        )
        return [
            self.cell(WHOLE, segment.distance_mm if segment else self.point.distance_mm),
            self.cell(WHOLE, velocity, "velocity_m_s", unsure),
        ]


def _motor(at: _At) -> Iterator[list[Cell]]:
    if response := at.point.response:
        yield [
            at.onset(),
            at.cell(MV, response.amplitude_uv, "cmap_uv"),
            at.cell(MS, response.duration_ms, unsure=response.end_doubtful),
            *at.speed(),
            at.cell(
                WHOLE, at.segment.amplitude_drop_percent if at.segment else None, "drop_percent"
            ),
            at.cell(WHOLE, at.segment.dispersion_percent if at.segment else None),
        ]


def _sensory(at: _At) -> Iterator[list[Cell]]:
    if response := at.point.response:
        yield [
            at.onset(),
            at.cell(MS, response.peak_ms, "peak_ms"),
            at.cell(UV, response.amplitude_uv, "snap_uv"),
            at.cell(UV, response.peak_to_peak_uv, "peak_to_peak_uv"),
            *at.speed(),
        ]


def _f_wave(at: _At) -> Iterator[list[Cell]]:
    if not (response := at.point.response):
        return
    m_wave = [at.onset(), at.cell(MV, response.amplitude_uv)]
    if not (waves := f_waves_of(at.point)):
        yield [*m_wave, Cell("not measured"), *[Cell(UNKNOWN)] * 3]
        return
    shortest = at.cell(MS, waves.latency_ms, "f_latency_ms", search(at.point).doubts)
    yield [
        *m_wave,
        shortest if waves.found else Cell("absent"),
        at.cell(MS, waves.mean_ms),
        at.cell(MS, waves.spread_ms),
        Cell(f"{waves.found}/{waves.sweeps}"),
    ]


def _h_reflex(at: _At) -> Iterator[list[Cell]]:
    response = at.point.response
    m_wave = [at.onset(), at.cell(MV, response.peak_to_peak_uv if response else None)]
    if reflex := h_reflex_of(at.point):
        latency = at.cell(MS, reflex.latency_ms, "h_latency_ms", search(at.point).doubts)
        sizes = at.cell(MV, reflex.peak_to_peak_uv), at.cell(WHOLE, reflex.percent_of_m)
        yield [*m_wave, latency if reflex.latency_ms else Cell("absent"), *sizes]
    elif response:
        yield [*m_wave, Cell("not measured"), *[Cell(UNKNOWN)] * 2]


def _repetitive(at: _At) -> Iterator[list[Cell]]:
    increment = at.cell(WHOLE, increments_of(at.nerve).get(at.number), "increment_percent")
    for train in (trains := trains_of(at.point)):
        first = at.point.sweeps[train.first_sweep - 1].response
        yield [
            Cell(f"{round(train.rate_hz, 1):g}" if train.rate_hz else UNKNOWN),
            at.cell(WHOLE, train.stimuli),
            at.cell(MV, first.amplitude_uv if first else None, "cmap_uv"),
            at.cell(WHOLE, train.decrement_percent, "decrement_percent"),
            at.cell(WHOLE, train.area_decrement_percent),
            increment,
        ]
        increment = Cell(UNKNOWN)
    if not trains and (response := rested(at.point)):
        size = at.cell(MV, response.amplitude_uv, "cmap_uv")
        yield [
            Cell(UNKNOWN),
            at.cell(WHOLE, len(at.point.kept)),
            size,
            *[Cell(UNKNOWN)] * 2,
            increment,
        ]


@dataclass(frozen=True)
class Layout:
    title: str
    cells: Callable[[_At], Iterator[list[Cell]]]
    headings: tuple[str, ...]
    key: str


_SPEED = ("Distance, mm", "Velocity, m/s")
LAYOUTS = {
    "motor": Layout(
        "Motor conduction",
        _motor,
        ("Latency, ms", "Amplitude, mV", "Duration, ms", *_SPEED, "Drop, %", "Dispersion, %"),
        "Latency is to the onset, and amplitude from the baseline to the negative peak. Distance, "
        "velocity, the amplitude's drop and the dispersion, by which the duration grows, are "
        "from the point before.",
    ),
    "sensory": Layout(
        "Sensory conduction",
        _sensory,
        ("Onset, ms", "Peak, ms", "Amplitude, µV", "Peak to peak, µV", *_SPEED),
        "Amplitude is to the negative peak. Velocity is by the onset, from the point before or "
        "the recording electrode.",
    ),
    "f-wave": Layout(
        "F-waves",
        _f_wave,
        (
            "M latency, ms",
            "M amplitude, mV",
            "Shortest F, ms",
            "Mean F, ms",
            "Spread, ms",
            "Persistence",
        ),
        "The spread is the longest latency less the shortest.",
    ),
    "h-reflex": Layout(
        "H-reflex",
        _h_reflex,
        ("M latency, ms", "Largest M, mV", "H latency, ms", "Largest H, mV", "H/M, %"),
        "Sizes are from peak to peak.",
    ),
    "repetitive": Layout(
        "Repetitive stimulation",
        _repetitive,
        ("Rate, Hz", "Stimuli", "First, mV", "Decrement, %", "Of the area, %", "Increment, %"),
        "The decrement is from the first response to the fourth. The increment is over the first "
        "response before exercise, or to the last of a fast train.",
    ),
}


def lines_of(nerve: Conduction, judgement: Judgement) -> list[Line]:
    """One a point, or in a repetitive test one a train."""
    ending, lines = {segment.proximal: segment for segment in nerve.segments()}, []
    for number, point in enumerate(nerve.points, start=1):
        at = _At(nerve, number, ending.get(number), judgement.checks)
        rows = [] if point.rejected else list(LAYOUTS[nerve.kind].cells(at))
        # Damaged sweeps say nothing about the nerve.
        absence = "" if rows else "No response" if point.silent else "Not measured"
        remarks = point_remarks(point, at.segment)
        for index, cells in enumerate(rows or [[]]):
            lines.append(Line(point.name or str(number), cells, absence, [] if index else remarks))
    return lines


def line_text(kind: str, line: Line) -> str:
    """As a sentence, for where there is no table."""
    parts = []
    for heading, cell in zip(LAYOUTS[kind].headings, line.cells, strict=False):
        name, _, unit = heading.partition(", ")
        unit *= cell.text[-1] in "0123456789?"
        parts += [f"{name} {cell.text} {unit}".strip()] * (cell.text != UNKNOWN)
    return f"{line.point}: {line.absence or '; '.join(parts)}."


def limit_lines(judgement: Judgement) -> list[tuple[list[str], bool]]:
    """Under `LIMIT_HEADINGS`, each with whether its value is beyond the limit."""
    lines = []
    for check in judgement.checks:
        if (limit := check.held) and check.value is not None:
            source = ", ".join(filter(None, [limit.source.name, limit.distance]))
            value = MEASURES[check.measure].text(check.value)
            lines.append(
                ([check.name, value, _bound(limit), source, GRADES[limit.grade]], check.beyond)
            )
    return lines


def recruitment_of(point: StimulationPoint) -> list[tuple[int, float | None, float, float]]:
    """Each sweep's number, mA, and M and late wave in µV; by strength, if all have one."""
    kept, pairs = set(point.kept), zip(point.sweeps, lates_of(point), strict=True)
    curve = [
        (number, sweep.strength_ma, sweep.size_uv, late.peak_to_peak_uv if late else 0.0)
        for number, (sweep, late) in enumerate(pairs, start=1)
        if sweep in kept
    ]
    known = all(strength is not None for _, strength, *_ in curve)
    return sorted(curve, key=lambda row: row[1] or 0) if known else curve


def _bound(limit: Limit) -> str:
    return f"{'≥' if MEASURES[limit.measure].is_floor else '≤'} {limit.text}"
