"""One unit: its last epochs overlaid, its waveform on top, its markers and its measures."""

from PySide6.QtCore import Qt  # isort: skip  (first, so that pyqtgraph picks this binding)

import numpy as np
import pyqtgraph as pg

from streamer.core.events import Unit
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, SAMPLES_PER_MS, Samples
from streamer.window import readouts, theme
from streamer.window.actions import Actions
from streamer.window.controls import ReadoutRow
from streamer.window.picture import OVERLAID_EPOCHS, Picture
from streamer.window.scale import DIVISIONS, EPOCH_SWEEPS_MS, fitting_gain
from streamer.window.scope_panel import ScopePanel
from streamer.window.state import ViewState

PEAK_MS = PEAK_INDEX / SAMPLES_PER_MS
TIMES_MS = np.arange(EPOCH_SAMPLES) / SAMPLES_PER_MS - PEAK_MS
EPOCH_DARKNESS = 190  # per cent: the epochs stay behind the waveform
SHRINK_TO_REFIT = 4  # two gain steps, so that a waveform near a step does not flip the gain


class UnitPanel(ScopePanel):
    def __init__(self, actions: Actions) -> None:
        origin = DIVISIONS * PEAK_INDEX // EPOCH_SAMPLES
        super().__init__("unit", actions, EPOCH_SWEEPS_MS, EPOCH_SWEEPS_MS[-1], origin)
        self.epochs = [self.plot.add_curve(theme.UNASSIGNED) for _ in range(OVERLAID_EPOCHS)]
        self.markers = [self._add_marker("onset", (1, 0.5)), self._add_marker("end", (0, 0.5))]
        self.waveform = self.plot.add_curve(theme.WAVEFORM, width=2, antialias=True)
        self.waveform.setSegmentedLineMode("on")  # a wide path paints slower than its segments
        self.measures = ReadoutRow(readouts.measures(None), "figure")
        self.column.addWidget(self.measures)

    def display(self, state: ViewState, picture: Picture, unit: Unit | None) -> None:
        self.title.setText(readouts.unit_title(state, unit))
        self.set_unit_name(state.unit_name)
        # New epochs wait for the next waveform, which spares most of the repainting.
        if not self.needs_drawing(unit):
            return
        self.measures.display(readouts.measures(unit))
        for marker in self.markers:
            marker.setVisible(unit is not None)
        for curve in (self.waveform, *self.epochs):
            curve.setData([], [])
        if unit is None:
            return
        colour = pg.mkColor(picture.colour(unit.id)).darker(EPOCH_DARKNESS)
        for curve, epoch in zip(self.epochs, picture.epochs(unit.id), strict=False):
            # The waveform has lost its offset, so the epochs are moved onto its baseline.
            curve.setData(TIMES_MS, epoch - np.median(epoch - unit.waveform), pen=colour)
        self.waveform.setData(TIMES_MS, unit.waveform)
        self.markers[0].setValue(unit.measures.onset_ms - PEAK_MS)
        self.markers[1].setValue(unit.measures.end_ms - PEAK_MS)
        self._follow(unit.waveform)

    def fit(self, unit: Unit | None) -> None:
        if unit:
            self.fit_gain(unit.waveform)

    def _follow(self, waveform: Samples) -> None:
        """Keep the waveform on screen and readable, until the user picks a gain."""
        needed, gain = fitting_gain(waveform), self.gain.value
        if needed and not self.gain.chosen_by_user and not gain / SHRINK_TO_REFIT < needed <= gain:
            self.gain.set_value(needed)

    def _add_marker(self, name: str, anchor: tuple[float, float]) -> pg.InfiniteLine:
        marker = pg.InfiniteLine(
            pen=pg.mkPen(theme.MARKER, style=Qt.PenStyle.DashLine),
            label=name,
            labelOpts={"color": theme.MARKER, "position": 0.93, "anchors": [anchor, anchor]},
        )
        marker.hide()
        self.plot.addItem(marker, ignoreBounds=True)
        return marker
