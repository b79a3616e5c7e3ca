"""Volume and mute."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSlider, QWidget

from streamer.runtime.commands import SetSound
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Label, button, row

STEP_PERCENT = 5


class SoundControl(QWidget):
    changed = Signal(SetSound)

    def __init__(self, actions: Actions, start_volume: float | None) -> None:
        super().__init__()
        self._mute = actions["mute"]
        self._volume = volume = QSlider(Qt.Orientation.Horizontal)
        volume.setAccessibleName("Volume")
        volume.setRange(0, 100)
        volume.setValue(round(100 * (start_volume or 0)))
        volume.setFixedWidth(90)
        volume.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        volume.valueChanged.connect(self._announce)
        self._mute.toggled.connect(self._announce)
        actions["louder"].triggered.connect(lambda: volume.setValue(volume.value() + STEP_PERCENT))
        actions["quieter"].triggered.connect(lambda: volume.setValue(volume.value() - STEP_PERCENT))
        self.setLayout(row(Label("Volume"), volume, button(self._mute)))
        for part in (self, self._mute, actions["louder"], actions["quieter"]):
            part.setEnabled(start_volume is not None)

    def _announce(self) -> None:
        self.changed.emit(SetSound(self._volume.value() / 100, self._mute.isChecked()))
