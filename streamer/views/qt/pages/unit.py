"""The selected unit in detail: overlay, cascade, every measure, and how it is averaged."""

from typing import get_args

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from streamer.core.settings import Averager
from streamer.views.model import readouts, theme
from streamer.views.model.picture import OVERLAID_EPOCHS
from streamer.views.model.scale import DIVISIONS
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Field, Label, button, row
from streamer.views.qt.widgets.graticule import Graticule
from streamer.views.qt.widgets.table import TableWidget
from streamer.views.qt.widgets.unit_panel import ORIGIN, TIMES_MS, UnitPanel

CASCADE_SHRINK = 4  # against the overlay's gain, so that neighbours just clear each other
LINES = np.linspace(-0.4, 0.45, OVERLAID_EPOCHS) * DIVISIONS


class UnitPage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.unit = UnitPanel(actions)
        self.unit.measures.hide()
        actions["fit"].triggered.connect(lambda: self.unit.fit(workspace.selected))
        self._cascade_title, self._cascade = Label(role="title"), Graticule(ORIGIN)
        self._cascade_title.setMinimumHeight(self.unit.gain.sizeHint().height())
        self._cascade.hideAxis("left")
        self._cascade.getPlotItem().setContentsMargins(16, 4, 16, 4)
        self.cascade = [self._cascade.add_curve(theme.TEXT) for _ in LINES]
        self.measures = TableWidget(["Measure", "Value"])
        self.measures.horizontalHeader().hide()
        self.measures.setSelectionMode(TableWidget.SelectionMode.NoSelection)
        self.averager = QComboBox()
        self.averager.addItems(get_args(Averager))
        self.averager.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.averager.textActivated.connect(
            lambda name: workspace.change("averager", averager=name)
        )
        self.field = Field("SWSA window in samples", width_px=56)
        self.field.entered.connect(self._set_window)
        self._averaging = QWidget()
        self._averaging.setLayout(
            row(Label("Averager"), self.averager, Label("Window"), self.field, Label("samples"))
        )
        self.unit.column.addLayout(row(self._averaging, None, button(actions["auto_markers"])))
        cascade = QVBoxLayout()
        cascade.addWidget(self._cascade_title)
        cascade.addWidget(self._cascade, 1)
        layout = row(spacing=12)
        layout.addWidget(self.unit, 7)
        layout.addLayout(cascade, 5)
        layout.addWidget(self.measures, 3)
        self.setLayout(layout)

    def display(self) -> None:
        workspace, unit = self._workspace, self._workspace.selected
        # A closed unit has no epochs left to average anew.
        live = bool(unit and unit.id in workspace.state.picture.units and workspace.state.running)
        self._averaging.setEnabled(live)
        if (settings := workspace.state.settings) and not self.averager.view().isVisible():
            self.averager.setCurrentText(settings.averager)
            self.field.display(str(settings.window_samples))
        if self.unit.display(workspace):
            self.measures.display(readouts.all_measures(unit) if unit else [])
            self._draw_cascade(workspace.picture.colour(unit.id if unit else 0))

    def _draw_cascade(self, colour: str) -> None:
        gain, epochs = CASCADE_SHRINK * self.unit.gain.value, self.unit.shown_epochs
        scale = readouts.gain_text(gain, self.unit.unit_name)
        self._cascade_title.setText(f"Cascade, newest last, {scale}" if epochs else "No epochs")
        self._cascade.set_scale(gain, self.unit.time_base.value)
        for curve in self.cascade:
            curve.setData([], [])
        for curve, line, epoch in zip(self.cascade, LINES, epochs, strict=False):
            curve.setData(TIMES_MS, epoch + line * gain, pen=colour)

    def _set_window(self, text: str) -> None:
        if text.strip().isdecimal():
            self._workspace.change("window", window_samples=int(text[:20]))
        else:
            self._workspace.refuse("window", f"{text!r} is not a whole number of samples")
