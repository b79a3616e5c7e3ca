"""The trigger level as a number: typed, or left to follow the noise."""

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from streamer.window.actions import Actions
from streamer.window.controls import Label, button, row
from streamer.window.readouts import number
from streamer.window.state import ViewState


class LevelField(QLineEdit):
    """Has the keyboard only from a click or its key until Enter or Esc."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            if event.type() == QEvent.Type.KeyPress:
                self.clearFocus()
            event.accept()  # or the window's shortcut would take it
            return True
        return super().event(event)


class TriggerControl(QWidget):
    typed = Signal(str)

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self._automatic = actions["auto_trigger"]
        self._unit = Label()
        self.field = LevelField()
        self.field.setAccessibleName("Trigger level")
        self.field.setToolTip(actions["type_trigger"].toolTip())
        self.field.setFixedWidth(80)
        self.field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.field.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.field.returnPressed.connect(self._submit)
        actions["type_trigger"].triggered.connect(self._edit)
        self.setLayout(row(Label("Level"), self.field, self._unit, button(self._automatic)))

    def display(self, state: ViewState) -> None:
        self.setVisible(not state.sorting)
        self._unit.setText(state.unit_name)
        self._automatic.setChecked(state.settings is None or state.settings.trigger_uv is None)
        text = "" if state.trigger_level is None else number(state.trigger_level)
        if not self.field.hasFocus() and text != self.field.text():
            self.field.setText(text)

    def _edit(self) -> None:
        self.field.setFocus()
        self.field.selectAll()

    def _submit(self) -> None:
        text = self.field.text()
        self.field.clearFocus()
        self.typed.emit(text)
