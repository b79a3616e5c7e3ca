"""The trigger level as a number: typed, dragged, or left to follow the noise."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from streamer.views.model.readouts import number
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Field, Label, button, row


class TriggerControl(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._automatic, self._workspace = actions["auto_trigger"], workspace
        self._unit = Label()
        self.field = Field("Trigger level", width_px=80)
        self.field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.field.entered.connect(self._parse)
        self._automatic.triggered.connect(self._switch_automatic)
        self.setLayout(row(Label("Level"), self.field, self._unit, button(self._automatic)))

    def display(self) -> None:
        state = self._workspace.state
        self.setVisible(state.mode.has_level)
        self.setEnabled(state.running)
        self._unit.setText(state.unit_name)
        self._automatic.setEnabled(state.running and state.mode.has_level)
        self._automatic.setChecked(state.settings is None or state.settings.trigger_uv is None)
        self.field.display("" if state.trigger_level is None else number(state.trigger_level))

    def round_and_set(self, level: float) -> None:
        self._set(float(f"{level:.3g}"))

    def _switch_automatic(self) -> None:
        state = self._workspace.state
        if state.settings and state.settings.trigger_uv is not None:
            self._set(None)
        elif state.trigger_level is not None:
            self.round_and_set(state.trigger_level)

    def _parse(self, text: str) -> None:
        try:
            level = float(text.replace("−", "-")) if text.strip() else None
        except ValueError:
            self._workspace.refuse(
                "trigger", f"{text!r} is not a number; type a level such as -100"
            )
        else:
            self._set(level)

    def _set(self, level: float | None) -> None:
        state = self._workspace.state
        # An automatic level has no window above it.
        ceiling = state.settings.trigger_max_uv if state.settings and level is not None else None
        sent = self._workspace.change(
            "trigger", mode="trigger", trigger_uv=level, trigger_max_uv=ceiling
        )
        if sent and level is not None:
            state.trigger_level = level  # or the line would jump back until the answer came
