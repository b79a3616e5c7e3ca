"""A graticule under a heading with its own gain and time base controls."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.core.timebase import Samples
from streamer.views.model import readouts
from streamer.views.model.scale import GAINS, fitting_gain
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import ElidedLabel, Label, button, row
from streamer.views.qt.widgets.graticule import Graticule

START_GAIN = 200.0  # µV a division: a normal potential fills a few divisions
SHRINK_TO_REFIT = 4  # two gain steps, so that a waveform near a step does not flip the gain


class Stepper(QWidget):
    """A value per division between two buttons that step it."""

    changed = Signal()

    def __init__(
        self,
        steps: tuple[float, ...],
        value: float,
        describe: Callable[[float], str],
        zoom: tuple[QAction, QAction],
    ) -> None:
        super().__init__()
        self._steps, self._describe = steps, describe
        self.value = value
        self.chosen_by_user = False
        self.label = Label(describe(value))
        self.label.setMinimumWidth(80)
        self.label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        zoom_out, zoom_in = zoom
        zoom_out.triggered.connect(lambda: self._step(+1))
        zoom_in.triggered.connect(lambda: self._step(-1))
        self.setLayout(row(button(zoom_in, "step"), self.label, button(zoom_out, "step")))

    def set_value(self, value: float) -> None:
        self.value = value
        self.label.setText(self._describe(value))
        self.changed.emit()

    def _step(self, by: int) -> None:
        if not self.isVisible():  # the pages share their keys
            return
        self.chosen_by_user = True
        index = self._steps.index(self.value) + by
        if 0 <= index < len(self._steps):
            self.set_value(self._steps[index])


class ScopePanel(QWidget):
    def __init__(
        self,
        name: str,
        actions: Actions,
        time_bases_ms: tuple[float, ...],
        time_base_ms: float,
        origin: int,
    ) -> None:
        super().__init__()
        self.unit_name = ""
        self._drawn: object = None
        self.title = ElidedLabel(role="title")
        self.plot = Graticule(origin)
        taller = actions[f"{name}_shorter"], actions[f"{name}_taller"]
        wider = actions[f"{name}_narrower"], actions[f"{name}_wider"]
        self.gain = Stepper(GAINS, START_GAIN, self._gain_text, taller)
        self.time_base = Stepper(time_bases_ms, time_base_ms, readouts.time_base_text, wider)
        self.gain.changed.connect(self._rescale)
        self.time_base.changed.connect(self._rescale)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.addLayout(row(self.title, None, self.gain, 10, self.time_base))
        self.column.addWidget(self.plot, 1)
        self._rescale()

    def set_unit_name(self, unit_name: str) -> None:
        if unit_name != self.unit_name:
            self.unit_name = unit_name
            self.gain.set_value(self.gain.value)

    def fit_gain(self, samples: Samples) -> None:
        gain = fitting_gain(samples)
        if gain and gain != self.gain.value:
            self.gain.set_value(gain)

    def follow_gain(self, samples: Samples) -> None:
        """Keep the samples on screen and readable, until the user picks a gain."""
        needed, gain = fitting_gain(samples), self.gain.value
        if needed and not self.gain.chosen_by_user and not gain / SHRINK_TO_REFIT < needed <= gain:
            self.gain.set_value(needed)

    def needs_drawing(self, *content: object) -> bool:
        """Whether the content or the scale differs from the last call's."""
        before, self._drawn = self._drawn, (*content, self.gain.value, self.time_base.value)
        return before != self._drawn

    def _gain_text(self, gain: float) -> str:
        return readouts.gain_text(gain, self.unit_name)

    def _rescale(self) -> None:
        self.plot.set_scale(self.gain.value, self.time_base.value)
