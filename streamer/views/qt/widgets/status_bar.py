"""The source, the link and the signal's health, along the bottom of the window."""

from PySide6.QtWidgets import QWidget

from streamer.views.model import readouts
from streamer.views.model.state import ViewState
from streamer.views.qt.widgets.controls import ElidedLabel, Label, ReadoutRow, row


class StatusBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.badge = Label(role="badge")
        self.recording = Label("● RECORDING", "alarm")
        self.name = ElidedLabel()
        self.readouts = ReadoutRow(_readouts(ViewState()))
        self.setLayout(row(self.badge, self.recording, self.name, None, 14, self.readouts))

    def display(self, state: ViewState) -> None:
        self.badge.setText(" · ".join(readouts.source_labels(state)) or "NO SIGNAL YET")
        self.recording.setVisible(state.recording is not None)
        self.name.setText(readouts.source_name(state))
        self.readouts.display(_readouts(state))


def _readouts(state: ViewState) -> list[readouts.Readout]:
    return [readouts.link_state(state), *readouts.health(state)]
