"""Nerve conduction: the sweeps stacked, with their markers, measures and velocities."""

import math
from typing import NamedTuple

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.exam.nerve.conduction import Measured, StimulationPoint
from streamer.views.model import readouts, theme
from streamer.views.model.scale import RESPONSE_SWEEPS_MS
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Field, Label, button, row
from streamer.views.qt.widgets.markers import Markers
from streamer.views.qt.widgets.scope_panel import ScopePanel
from streamer.views.qt.widgets.table import TableWidget

LINES = np.linspace(-3.0, 4.0, 6)  # divisions from the middle
HEIGHT = 2.0  # a response is fitted as if it were this much larger
MEASURES = {
    "onset_ms": "Onset\nms",
    "peak_ms": "Peak\nms",
    "amplitude_uv": "Ampl.\nµV",
    "peak_to_peak_uv": "P–p\nµV",
    "duration_ms": "Duration\nms",
    "area_uv_ms": "Area\nµV·ms",
}
SEGMENT = {
    "distance_mm": "Distance\nmm",
    "velocity_m_s": "Velocity\nm/s",
    "amplitude_drop_percent": "Amplitude\ndrop, %",
    "area_drop_percent": "Area\ndrop, %",
    "dispersion_percent": "Dispersion\n%",
}


class Entry(NamedTuple):
    name: str
    site: StimulationPoint
    sweep: Measured


class SweepsPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._chosen: str | None = None
        """None follows the newest."""
        self._entries: list[Entry] = []
        self._listed: object = None
        self.stack = ScopePanel("unit", actions, RESPONSE_SWEEPS_MS, 5.0, origin=1)
        self.stack.title.setText("Sweeps, negative up")
        self.stack.set_unit_name("µV")
        self.curves = [self.stack.plot.add_curve(theme.BASELINE) for _ in LINES]
        self._ticks = self.stack.plot.add_curve(theme.MARKER, width=2, connect="pairs")
        self.markers = Markers(self.stack.plot)
        self.markers.moved.connect(lambda *times_ms: self.move_markers(times_ms))
        self.table = TableWidget(["Site ·\nsweep", *MEASURES.values()])
        self.table.widen(1, 90)
        self.table.cellClicked.connect(lambda line, _: self._select(line))
        self.segments = TableWidget(["Sites", *SEGMENT.values()])
        self._distance_name, self.field = Label(), Field("Distance in mm", width_px=64)
        self.field.entered.connect(self._set_distance)
        self.stack.column.addLayout(
            row(self._distance_name, self.field, None, button(actions["auto_markers"]))
        )
        side = QVBoxLayout()
        side.addWidget(self.table, 3)
        side.addWidget(self.segments, 1)
        side.addLayout(row(None, button(actions["next_muscle"])))
        layout = row(spacing=12)
        layout.addWidget(self.stack, 4)
        layout.addLayout(side, 3)
        self.setLayout(layout)

    @property
    def _index(self) -> int:
        names = [entry.name for entry in self._entries]
        return names.index(self._chosen) if self._chosen in names else len(names) - 1

    def display(self) -> None:
        conduction, rows = self._workspace.examination.conduction, self.table.rows
        content = [(site.sweeps[-1], site.distance_mm) for site in conduction.points]
        if content != self._listed and not (self._workspace.frozen and self._listed):
            self._listed, self._entries = content, _entries(conduction.points)
            rows = [_row(entry) for entry in self._entries]
            self.segments.display(
                [
                    [f"{each.distal or 'electrode'} to {each.proximal}", *_cells(each, SEGMENT)]
                    for each in conduction.segments()
                ]
            )
        index = self._index
        self.table.display(rows, index)
        self.field.setEnabled(index >= 0)
        site = self._entries[index].site if self._entries else None
        start = "the site before" if site in conduction.points[1:] else "the electrode"
        self._distance_name.setText(f"Distance from {start}, mm")
        self.field.display(f"{site.distance_mm:g}" if site and site.distance_mm else "")
        if self.stack.needs_drawing(rows, index):
            self._draw(index)

    def step_selection(self, by: int) -> None:
        if self._entries:
            self._select((self._index + by) % len(self._entries))

    def move_markers(self, times_ms: tuple[float, float] | None) -> None:
        if self._entries:
            entry = self._entries[self._index]
            entry.sweep.set_markers(times_ms)
            self._edited(f"Markers of sweep {entry.name} {'moved' if times_ms else 'reset'}")

    def _select(self, index: int) -> None:
        self._chosen = self._entries[index].name if index < len(self._entries) - 1 else None

    def _set_distance(self, text: str) -> None:
        try:
            distance_mm = float(text) if text.strip() else None
        except ValueError:
            distance_mm = math.nan
        if distance_mm is not None and not 0 < distance_mm < math.inf:
            self._workspace.refuse("distance", f"{text!r} is not a number of mm above 0")
        elif self._entries:
            self._entries[self._index].site.distance_mm = distance_mm
            self._edited(f"Distance {text} mm" if distance_mm else "Distance cleared")

    def _edited(self, news: str) -> None:
        self._listed = None
        self._workspace.edited(news)

    def _draw(self, index: int) -> None:
        first = max(0, min(index - len(LINES) // 2, len(self._entries) - len(LINES)))
        shown = self._entries[first : first + len(LINES)]
        sizes = [e.sweep.response.peak_to_peak_uv for e in shown if e.sweep.response]
        self.stack.follow_gain(HEIGHT * np.array(sizes))
        gain, ticks = self.stack.gain.value, []
        for curve in self.curves:
            curve.setData([], [])
        for curve, line, entry in zip(self.curves, LINES, shown, strict=False):
            if not (trace := entry.sweep.trace):
                continue
            response = entry.sweep.response
            levels = trace.samples - np.median(trace.samples) + line * gain
            selected = entry is self._entries[index]
            curve.setData(trace.times_ms, levels, pen=theme.WAVEFORM if selected else theme.ACCENT)
            for name in ("onset_ms", "peak_ms", "end_ms"):
                if (time_ms := getattr(response, name, None)) is not None:
                    level = np.interp(time_ms, trace.times_ms, levels)
                    ticks += [(time_ms, level - gain / 8), (time_ms, level + gain / 8)]
        self._ticks.setData(*np.reshape(ticks, (-1, 2)).T)
        names = [(line * gain, entry.name) for line, entry in zip(LINES, shown, strict=False)]
        self.stack.plot.getAxis("left").setTicks([names])
        self._place_markers(self._entries[index].sweep if shown else None)

    def _place_markers(self, sweep: Measured | None) -> None:
        """A marker that could not be set waits at the edge, from where it can be dragged in."""
        if not sweep or not sweep.trace or not (response := sweep.response):
            self.markers.display(None, (0, 0))
            return
        last_ms = float(sweep.trace.times_ms[-1])
        self.markers.display((response.onset_ms or 0, response.end_ms or last_ms), (0, last_ms))


def _entries(sites: list[StimulationPoint]) -> list[Entry]:
    entries = []
    for number, site in enumerate(sites, start=1):
        entries += [Entry(f"{number}·{n}", site, s) for n, s in enumerate(site.sweeps, start=1)]
        entries += [Entry(f"{number}·mean", site, site.average)] if site.average else []
    return entries


def _row(entry: Entry) -> list[str]:
    if not entry.sweep.response:
        return [entry.name, "no response", *[""] * (len(MEASURES) - 1)]
    return [entry.name, *_cells(entry.sweep.response, MEASURES)]


def _cells(measured: object, columns: dict[str, str]) -> list[str]:
    values = (getattr(measured, name) for name in columns)
    return [readouts.UNKNOWN if value is None else readouts.number(value) for value in values]
