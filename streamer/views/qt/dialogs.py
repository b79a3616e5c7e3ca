"""Choosing the source, and the filters and the sound device."""

import contextlib

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QPushButton, QWidget

from emg_drivers.ports.inventory import serial_ports, sound_names
from emg_drivers.stream import SourceError
from streamer.core.settings import Settings
from streamer.exam.commands import AddTest, AllowMixing
from streamer.exam.kinds import kind_of
from streamer.exam.nerve.commands import AddTable
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.tables import named_by, table_in
from streamer.exam.visit import MIXED
from streamer.outputs.recording.playback import recorded_settings, recorded_stem
from streamer.runtime.commands import Open, SetAudioDevice
from streamer.runtime.sources import is_live, is_simulated, read_options
from streamer.views.model.workspace import Workspace
from streamer.views.qt.widgets.controls import row
from streamer.views.qt.widgets.settings_form import SettingsForm

SIMULATIONS = ("sim:normal", "sim:myopathic", "sim:neurogenic", "sim:fibrillation", "sim:motor")
OF_THE_SOURCE = {
    "channel": "Channel",
    "rate_hz": "Rate, Hz, if not its own",
    "uv_per_count": "µV a count, if not its own",
    "invert": "Stored negative-up",
    "mains": "Mains, Hz",
    "response": "Nerve: response",
    "protocol": "Wire format",
    "baud": "Baud",
    "dtype": "Sample type of a raw file",
    "channels": "Channels in raw data",
}
KEPT = ("invert", "mains", "response")
OF_THE_ANALYSIS = {
    "highpass_hz": "High-pass, Hz",
    "lowpass_hz": "Low-pass, Hz",
    "mains": "Mains, Hz",
    "invert": "Invert",
    "cancel_baseline": "Cancel baseline wander",
    "duration_method": "Duration method",
    "response": "Nerve: response",
    "stimulus": "Nerve: stimulus found by",
    "blank_ms": "Nerve: blanking, ms",
    "sweep_ms": "Nerve: length of a sweep, ms",
    "late_from_ms": "Nerve: late response from, ms",
}


class SourceDialog(SettingsForm):
    table_opened = Signal()

    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Source", OF_THE_SOURCE)
        self._workspace = workspace
        self.source = QComboBox(editable=True, minimumContentsLength=30)
        self.source.editTextChanged.connect(self._suggest)
        browse = QPushButton("File…", autoDefault=False)
        browse.clicked.connect(self._browse)
        self.form.insertRow(0, "Port, file or address", row(self.source, browse))
        self.mix = QCheckBox()
        self.form.insertRow(len(OF_THE_SOURCE) + 1, "Let simulated and real signals mix", self.mix)
        self.any_day = QCheckBox()
        self.form.insertRow(len(OF_THE_SOURCE) + 2, "Add to another day's visit", self.any_day)

    @property
    def _present(self) -> Settings:
        return self._workspace.examination.settings

    def ask(self) -> None:
        # Not the last source's scale or rate, which would override this one's own.
        self.fill(Settings().changed(**{name: getattr(self._present, name) for name in KEPT}))
        self.mix.setChecked(self._workspace.examination.may_mix)
        self.form.setRowVisible(self.any_day, self._workspace.examination.visit.is_of_another_day())
        self.source.clear()
        self.source.addItems([name for name, _ in serial_ports()] + _sound("input"))
        self.source.addItems(SIMULATIONS)
        self.source.setEditText("")
        self.source.setFocus()
        self.open()

    def apply(self) -> None:
        if not (name := self.source.currentText().strip()):
            raise SourceError("choose a source")
        examination = self._workspace.examination
        settings = self.read(recorded_settings(name, self._present))
        table = [] if is_live(name) else table_in(name, read_options(settings))
        # Opening it here keeps a typing error from ending the present run.
        simulated = not table and is_simulated(name, settings)
        if examination.visit.would_mix(simulated) and not self.mix.isChecked():
            raise SourceError(f"{MIXED}. Remove the other source (F12), or let them mix")
        self._workspace.do(AllowMixing(self.mix.isChecked()))
        self._workspace.freeze(False)
        if table:
            settings = named_by(table, settings)
            of_sweeps = settings.changed(mode="conduction", trigger_uv=None, trigger_max_uv=None)
            nerve = examination.visit.latest(Conduction)
            if not nerve or not kind_of(nerve).takes(of_sweeps):
                name_and_side = (nerve.subject, nerve.side) if nerve else ("", "")
                self._workspace.do(AddTest(*name_and_side, settings.test or settings.response))
            self._workspace.do(AddTable(name, table, settings))
            self.table_opened.emit()
        else:
            self._workspace.do(Open(name, settings, any_day=self.any_day.isChecked()))

    def _suggest(self, name: str) -> None:
        with contextlib.suppress(SourceError, ValueError, OSError):  # the name is half typed
            if recorded_stem(name.strip()):
                self.fill(recorded_settings(name.strip()))

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Recording")[0]:
            self.source.setEditText(path)


class SettingsDialog(SettingsForm):
    def __init__(self, parent: QWidget, workspace: Workspace, has_sound: bool) -> None:
        super().__init__(parent, "Settings", OF_THE_ANALYSIS)
        self._workspace = workspace
        self.device = QComboBox()
        self.device.setEnabled(has_sound)
        self.form.insertRow(len(OF_THE_ANALYSIS), "Sound device", self.device)

    def ask(self) -> None:
        self.fill(self._workspace.examination.settings)
        self.device.clear()
        self.device.addItem("unchanged")
        self.device.addItems(_sound("output") if self.device.isEnabled() else [])
        self.editors["highpass_hz"].setFocus()
        self.open()

    def apply(self) -> None:
        before = self._workspace.examination.settings
        if (settings := self.read(before)) != before:
            self._workspace.change(
                "filter", **{name: getattr(settings, name) for name in self.editors}
            )
        if self.device.currentIndex() > 0:
            self._workspace.link.send(SetAudioDevice(self.device.currentText()))


def _sound(direction: str) -> list[str]:
    try:
        return sound_names(direction)
    except SourceError:  # no PortAudio, which the run has already said
        return []
