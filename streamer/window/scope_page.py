"""The scope: the trace and the raster beside the selected unit."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.window.actions import Actions
from streamer.window.controls import row
from streamer.window.desk import Desk
from streamer.window.raster import Raster
from streamer.window.trace_panel import TracePanel
from streamer.window.unit_panel import UnitPanel


class ScopePage(QWidget):
    def __init__(self, actions: Actions, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.trace, self.raster = TracePanel(actions, desk), Raster()
        self.unit = UnitPanel(actions)
        self.raster.chosen.connect(desk.select)
        actions["fit"].triggered.connect(self._fit)
        signal = QVBoxLayout()
        signal.setSpacing(4)
        signal.addWidget(self.trace, 5)
        signal.addWidget(self.raster, 3)
        panels = row(spacing=12)
        panels.addLayout(signal, 4)
        panels.addWidget(self.unit, 3)
        self.setLayout(panels)

    def display(self) -> None:
        desk = self._desk
        selected_id = unit.id if (unit := desk.selected) else 0
        self.trace.display(selected_id)
        self.raster.display(desk.picture, selected_id, desk.state.ended)
        self.unit.display(desk)

    def _fit(self) -> None:
        self.trace.fit()
        self.unit.fit(self._desk.selected)
