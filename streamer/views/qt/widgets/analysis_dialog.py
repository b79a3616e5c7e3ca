"""The settings with which a stored site is analysed again."""

from PySide6.QtWidgets import QWidget

from streamer.core.modes.table import MODES
from streamer.core.settings import Settings, SettingsError
from streamer.exam.muscle.reanalysis import replaced_with
from streamer.exam.muscle.run import settings_of
from streamer.runtime.review.job import ReviewError
from streamer.views.model.review_edits import ReviewEdits
from streamer.views.qt.widgets.controls import Label
from streamer.views.qt.widgets.settings_form import SettingsForm

FIELDS = {
    "highpass_hz": "High-pass, Hz",
    "lowpass_hz": "Low-pass, Hz",
    "mains": "Mains, Hz",
    "invert": "Stored negative-up",
    "cancel_baseline": "Cancel baseline wander",
    "mode": "Mode",
    "trigger_uv": "Trigger level, if not automatic",
    "averager": "Averager",
    "window_samples": "SWSA window, samples",
    "epochs": "Epochs in a waveform",
    "duration_method": "Duration method",
}


class AnalysisDialog(SettingsForm):
    def __init__(self, parent: QWidget, edits: ReviewEdits) -> None:
        super().__init__(parent, "Analyse again", FIELDS)
        self._edits, self._before = edits, Settings()
        self.warning = Label()
        self.warning.setWordWrap(True)
        self.form.insertRow(0, self.warning)

    def ask(self, note: str) -> None:
        """Raises ReviewError."""
        site = self._edits.ready().stored
        self._before = settings_of(site.site.settings)
        self.fill(self._before.changed(mode=self._before.active_mode.name))
        numbers = replaced_with(site.run, site.site)
        named = f"site{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
        said = f"This replaces the units of {named}, with your edits to them. Z brings them back."
        self.warning.setText(f"{said} {note}" if site.run.firings else said)
        self.editors["highpass_hz"].setFocus()
        self.open()

    def apply(self) -> None:
        before, mode = self._before, MODES[self._value("mode")]
        if mode.finds == "sweep":
            raise SettingsError("A muscle's site cannot be analysed as a nerve")
        values = {name: self._value(name) for name in self.editors}
        if not mode.has_level and values["trigger_uv"] == before.trigger_uv:
            values["trigger_uv"] = None  # or the old level would choose the trigger again
        if values["trigger_uv"] is None or values["trigger_uv"] != before.trigger_uv:
            values["trigger_max_uv"] = None
        try:
            self._edits.analyse(before.changed(**values))
        except ReviewError as error:
            raise SettingsError(str(error)) from None
