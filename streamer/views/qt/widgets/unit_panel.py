"""One unit: its last epochs overlaid, its waveform on top, and its markers."""

from PySide6.QtCore import Signal  # isort: skip  (first, so that pyqtgraph picks this binding)

import numpy as np
import pyqtgraph as pg

from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, SAMPLES_PER_MS, Samples, samples_in
from streamer.events import Unit
from streamer.views.model import readouts, theme
from streamer.views.model.picture import OVERLAID_EPOCHS
from streamer.views.model.scale import DIVISIONS, EPOCH_TIME_BASES_MS
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Label, ReadoutRow
from streamer.views.qt.widgets.markers import Markers
from streamer.views.qt.widgets.scope_panel import ScopePanel

PEAK_MS = PEAK_INDEX / SAMPLES_PER_MS
TIMES_MS = np.arange(EPOCH_SAMPLES) / SAMPLES_PER_MS - PEAK_MS
ORIGIN = DIVISIONS * PEAK_INDEX // EPOCH_SAMPLES
EPOCH_DARKNESS = 190  # per cent: the epochs stay behind the waveform


class UnitPanel(ScopePanel):
    markers_moved = Signal(tuple)

    def __init__(self, actions: Actions) -> None:
        super().__init__("unit", actions, EPOCH_TIME_BASES_MS, EPOCH_TIME_BASES_MS[-1], ORIGIN)
        self.epochs = [self.plot.add_curve(theme.UNASSIGNED) for _ in range(OVERLAID_EPOCHS)]
        self.shown_epochs: list[Samples] = []
        self.markers = Markers(self.plot)
        self.markers.moved.connect(
            lambda onset, end: self.markers_moved.emit((onset + PEAK_MS, end + PEAK_MS))
        )
        self.waveform = self.plot.add_curve(theme.WAVEFORM, width=2, antialias=True)
        self.waveform.setSegmentedLineMode("on")  # a wide path paints slower than its segments
        self.late = self.plot.add_curve(theme.MARKER, width=2, antialias=True)
        self.late.setSegmentedLineMode("on")
        self.suggestion = Label(role="news")
        self.suggestion.setWordWrap(True)
        self.measures = ReadoutRow(readouts.measures(None), "figure")
        self.column.addWidget(self.suggestion)
        self.column.addWidget(self.measures)

    def display(self, workspace: Workspace) -> bool:
        """Returns whether anything was drawn anew."""
        unit, picture = workspace.selected, workspace.picture
        self.title.setText(readouts.unit_title(workspace.state, unit))
        self.set_unit_name(readouts.unit_name(unit) if unit else workspace.state.unit_name)
        # New epochs wait for the next waveform, which spares most of the repainting.
        if not self.needs_drawing(unit, picture.viewpoint):
            return False
        self.measures.display(readouts.measures(unit))
        self.suggestion.setText(readouts.comment(unit))
        self.suggestion.setVisible(bool(self.suggestion.text()))
        self.shown_epochs = []
        for curve in (self.waveform, *self.epochs):
            curve.setData([], [])
        found = unit.measures if unit else None
        marked = (found.onset_ms - PEAK_MS, found.end_ms - PEAK_MS) if found else None
        self.markers.display(marked, (TIMES_MS[0], TIMES_MS[-1]))
        self.markers.doubt((found.onset_doubtful, found.end_doubtful) if found else (False, False))
        self.late.setData([], [])
        if unit:
            # The waveform has lost its offset, so the epochs are moved onto its baseline.
            self.shown_epochs = [e - np.median(e - unit.waveform) for e in picture.epochs(unit.id)]
            colour = pg.mkColor(picture.colour(unit.id)).darker(EPOCH_DARKNESS)
            for curve, epoch in zip(self.epochs, self.shown_epochs, strict=False):
                curve.setData(TIMES_MS, epoch, pen=colour)
            self.waveform.setData(TIMES_MS, unit.waveform)
            self.follow_gain(unit.waveform)
        if unit and found and found.late_components:
            last_ms = found.onset_ms + (found.total_duration_ms or 0)
            late = slice(samples_in(found.end_ms), samples_in(last_ms) + 1)
            self.late.setData(TIMES_MS[late], unit.waveform[late])
        return True

    def fit(self, unit: Unit | None) -> None:
        if unit:
            self.fit_gain(unit.waveform)
