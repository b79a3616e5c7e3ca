"""The scope: the trace and the raster beside the selected unit."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import row
from streamer.views.qt.widgets.raster import Raster
from streamer.views.qt.widgets.trace_panel import TracePanel
from streamer.views.qt.widgets.unit_panel import UnitPanel


class ScopePage(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.trace, self.raster = TracePanel(actions, workspace), Raster()
        self.unit = UnitPanel(actions)
        self.raster.chosen.connect(workspace.select)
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
        workspace = self._workspace
        selected_id = unit.id if (unit := workspace.selected) else 0
        self.trace.display(selected_id)
        self.raster.display(workspace.picture, selected_id, workspace.state.ended)
        self.unit.display(workspace)

    def _fit(self) -> None:
        if not self._workspace.reviewed:
            self.trace.fit()
        self.unit.fit(self._workspace.selected)
