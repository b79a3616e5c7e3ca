"""Nerve conduction: the sweeps, their measures, the velocities, and the examiner's edits."""

import math
from typing import NamedTuple

from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.exam.anatomy import split_side
from streamer.exam.commands import NameTest
from streamer.exam.edit import Edit
from streamer.exam.nerve.commands import (
    MoveSweepMarkers,
    NamePoint,
    RejectPoint,
    RejectSweep,
    SetDistance,
    SetTemperature,
)
from streamer.exam.nerve.conduction import ALONG_THE_NERVE, Conduction, Segment
from streamer.exam.nerve.judgement import judge
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.readout import line_text, lines_of
from streamer.exam.nerve.remarks import point_remarks, series_remarks
from streamer.exam.visit import Visit
from streamer.views.model import readouts
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Field, Label, button, row
from streamer.views.qt.widgets.recruitment import Recruitment
from streamer.views.qt.widgets.sweep_stack import SweepStack
from streamer.views.qt.widgets.table import TableWidget

MEASURES = {
    "onset_ms": "Onset\nms",
    "peak_ms": "Peak\nms",
    "amplitude_uv": "Ampl.\nµV",
    "peak_to_peak_uv": "P–p\nµV",
    "duration_ms": "Duration\nms",
    "total_duration_ms": "Total\nms",
    "area_uv_ms": "Area\nµV·ms",
}
SEGMENT = {
    "distance_mm": "Distance\nmm",
    "velocity_m_s": "Velocity\nm/s",
    "amplitude_drop_percent": "Amplitude\ndrop, %",
    "area_drop_percent": "Area\ndrop, %",
    "dispersion_percent": "Dispersion\n%",
}
DOUBTS = {
    "onset_ms": "onset_doubtful",
    "duration_ms": "end_doubtful",
    "total_duration_ms": "total_end_doubtful",
    "velocity_m_s": "doubtful",
}


class Entry(NamedTuple):
    name: str
    point: StimulationPoint
    sweep: Measured
    point_number: int
    sweep_number: int | None
    """None for an average."""


class SweepsPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._levelled = workspace, actions["residual"]
        self._chosen: str | None = None
        """None follows the newest while a source runs, and else the largest."""
        self._entries: list[Entry] = []
        self._listed: tuple[object, object] | None = None
        self._no_nerve = Conduction()
        self.stack, self.recruitment = SweepStack(actions), Recruitment()
        self.markers = self.stack.markers
        self.markers.moved.connect(lambda *times_ms: self.move_markers(times_ms))
        self.table = TableWidget(["Point ·\nsweep", *MEASURES.values()])
        self.table.widen(0, 70)
        self.table.widen(1, 90)
        self.table.cellClicked.connect(lambda line, _: self._select(line))
        self.segments = TableWidget(["Points", *SEGMENT.values()])
        self.remarks = Label(role="news")
        self.remarks.setWordWrap(True)
        self.remarks.setMinimumWidth(1)
        self._distance_name, self.field = Label(), Field("Distance in mm", width_px=52)
        self.point_name, self.nerve_name = Field("Point"), Field("Nerve")
        self.temperature = Field("Temperature in °C", width_px=44)
        self._connect(actions)
        self._lay_out(actions)

    def display(self) -> None:
        nerve, rows = self._nerve, self.table.rows
        edited = nerve, self._workspace.examination.version
        content = edited, [point.sweeps[-1] for point in nerve.points]
        held = self._workspace.frozen and self._listed and self._listed[0] == edited
        if content != self._listed and not held:
            self._listed, self._entries = content, _entries(nerve.points)
            rows = [_row(entry) for entry in self._entries]
            self.segments.display([_segment_row(nerve, each) for each in nerve.segments()])
        index, point = self._index, entry.point if (entry := self._entry) else None
        self.table.display(rows, index)
        start = "the point before" if point in nerve.points[1:] else "the electrode"
        self._distance_name.setText(f"mm from {start}")
        self.field.display(f"{point.distance_mm:g}" if point and point.distance_mm else "")
        self.point_name.display(point.name if point else "")
        self.nerve_name.display(nerve.title)
        self.temperature.display(f"{nerve.temperature_c:g}" if nerve.temperature_c else "")
        as_recorded = not self._levelled.isChecked()
        if self.stack.needs_drawing(rows, index, as_recorded, edited):
            self.stack.draw([(e.name, e.sweep) for e in self._entries], index, as_recorded)
            self.recruitment.display(point)
            self.remarks.setText(
                " ".join(_remarks(nerve, point, self._workspace.examination.visit))
            )

    def step_selection(self, by: int) -> None:
        if self._entries:
            self._select((self._index + by) % len(self._entries))

    def move_markers(self, times_ms: tuple[float, float] | None) -> None:
        if entry := self._entry:
            self._edit(MoveSweepMarkers(entry.point_number, entry.sweep_number, times_ms))

    @property
    def _nerve(self) -> Conduction:
        return self._workspace.examination.visit.latest(Conduction) or self._no_nerve

    @property
    def _index(self) -> int:
        names = [entry.name for entry in self._entries]
        if self._chosen in names:
            return names.index(self._chosen)
        sweeps = [entry.sweep for entry in self._entries]
        best = (
            self._entries[-1].point.best if sweeps and not self._workspace.state.running else None
        )
        return sweeps.index(best) if best in sweeps else len(names) - 1

    @property
    def _entry(self) -> Entry | None:
        return self._entries[self._index] if self._entries and self.isVisible() else None

    def _connect(self, actions: Actions) -> None:
        self.field.entered.connect(self._set_distance)
        self.point_name.entered.connect(self._name_point)
        self.nerve_name.entered.connect(self._name_nerve)
        self.temperature.entered.connect(self._set_temperature)
        actions["label"].triggered.connect(self.point_name.edit)
        actions["reject"].triggered.connect(lambda: self._reject_sweep(True))
        actions["accept"].triggered.connect(lambda: self._reject_sweep(False))
        actions["remove_site"].triggered.connect(self._reject_point)

    def _lay_out(self, actions: Actions) -> None:
        names = Label("Point"), self.point_name, Label("Nerve"), self.nerve_name
        warmth = self.temperature, Label("°C")
        self.stack.column.addLayout(row(self.field, self._distance_name, 8, *names, *warmth))
        side = QVBoxLayout()
        side.addWidget(self.table, 5)
        side.addWidget(self.recruitment, 3)
        side.addWidget(self.segments, 2)
        side.addWidget(self.remarks)
        last = (button(actions[name]) for name in ("reject", "undo", "auto_markers", "next_muscle"))
        side.addLayout(row(None, *last))
        layout = row(spacing=12)
        layout.addWidget(self.stack, 4)
        layout.addLayout(side, 3)
        self.setLayout(layout)

    def _select(self, index: int) -> None:
        follows = self._workspace.state.running and index == len(self._entries) - 1
        self._chosen = None if follows else self._entries[index].name

    def _reject_sweep(self, rejected: bool) -> None:
        if (entry := self._entry) and entry.sweep_number:
            self._chosen = entry.name
            self._edit(RejectSweep(entry.point_number, entry.sweep_number, rejected))

    def _reject_point(self) -> None:
        if entry := self._entry:
            self._edit(RejectPoint(entry.point_number, not entry.point.rejected))

    def _name_point(self, text: str) -> None:
        if entry := self._entry:
            self._edit(NamePoint(entry.point_number, text))
        self.nerve_name.edit()

    def _name_nerve(self, text: str) -> None:
        if text != self._nerve.title:
            self._edit(NameTest(*split_side(text), test=self._nerve.id))
        self.temperature.edit()

    def _set_distance(self, text: str) -> None:
        if entry := self._entry:
            self._edit(SetDistance(entry.point_number, _number(text)), "distance")

    def _set_temperature(self, text: str) -> None:
        if (degrees := _number(text)) != self._nerve.temperature_c:
            self._edit(SetTemperature(degrees), "temperature")

    def _edit(self, command: Edit, what: str = "nerve") -> None:
        self._workspace.do(command, what)


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        return math.nan


def _entries(points: list[StimulationPoint]) -> list[Entry]:
    entries = []
    for number, point in enumerate(points, start=1):
        sweeps: list[tuple[int | None, Measured]] = [*enumerate(point.sweeps, start=1)]
        sweeps += [(None, point.average)] if point.average else []
        entries += [Entry(f"{number}·{n or 'mean'}", point, s, number, n) for n, s in sweeps]
    return entries


def _row(entry: Entry) -> list[str]:
    sweep, blanks = entry.sweep, [""] * (len(MEASURES) - 1)
    if sweep.rejected or entry.point.rejected:
        return [entry.name, "rejected", *blanks]
    if not sweep.response:
        return [entry.name, "damaged" if sweep.damaged else "no response", *blanks]
    return [entry.name, *_cells(sweep.response, MEASURES)]


def _segment_row(nerve: Conduction, segment: Segment) -> list[str]:
    ends = (
        (nerve.points[number - 1].name or str(number)) if number else "electrode"
        for number in (segment.distal, segment.proximal)
    )
    return [" to ".join(ends), *_cells(segment, SEGMENT)]


def _cells(measured: object, columns: dict[str, str]) -> list[str]:
    return [
        readouts.UNKNOWN
        if (value := getattr(measured, name)) is None
        else readouts.number(value) + "?" * getattr(measured, DOUBTS.get(name, ""), False)
        for name in columns
    ]


def _remarks(nerve: Conduction, point: StimulationPoint | None, visit: Visit) -> list[str]:
    if not point or point not in nerve.points:
        return []
    number = nerve.points.index(point) + 1
    segment = next((each for each in nerve.segments() if each.proximal == number), None)
    short = "; ".join(point_remarks(point, segment))
    judgement = judge(nerve, visit)
    # The page's own tables have no columns for the other kinds.
    lines = [] if nerve.kind in ALONG_THE_NERVE else lines_of(nerve, judgement)
    return [
        *(line_text(nerve.kind, line) for line in lines),
        *[f"Point {number}: {short}."] * bool(short),
        *series_remarks(point),
        *judgement.sentences,
    ]
