"""The choice between sorting the units and averaging whatever passes a trigger level."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton, QWidget

from streamer.window.actions import Actions
from streamer.window.controls import row


class ModeSwitch(QWidget):
    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self._switch = actions["switch_mode"]
        self._sorting = True
        self.sort, self.trigger = self._side("Sort", True), self._side("Trigger", False)
        self.setLayout(row(self.sort, self.trigger, spacing=1))

    def display(self, sorting: bool) -> None:
        self._sorting = sorting
        self.sort.setChecked(sorting)
        self.trigger.setChecked(not sorting)
        self.setEnabled(self._switch.isEnabled())

    def _side(self, text: str, sorts: bool) -> QToolButton:
        side = QToolButton()
        side.setText(text)
        side.setCheckable(True)
        side.setToolTip(self._switch.toolTip())
        side.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        side.clicked.connect(lambda: self._choose(sorts))
        return side

    def _choose(self, sorts: bool) -> None:
        if sorts != self._sorting:
            self._switch.trigger()
