"""The free-running trace, with the trigger line and marks for discharges and gaps."""

from PySide6.QtCore import Qt, Signal  # isort: skip  (first, so that pyqtgraph picks it)

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QScrollBar

from streamer.core.timebase import RATE_HZ, SAMPLES_PER_MS, Samples, samples_in
from streamer.views.model import theme
from streamer.views.model.picture import HISTORY_S, Picture
from streamer.views.model.readouts import clock
from streamer.views.model.scale import DIVISIONS, TRACE_TIME_BASES_MS, fitting_gain
from streamer.views.model.state import ViewState
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.discharge_marks import DischargeMarks
from streamer.views.qt.widgets.scope_panel import ScopePanel

START_TIME_BASE_MS = 50.0  # half a second holds several discharges of each unit
CROWDED_TIME_BASE_MS = 200.0  # from here on there is room for the numbers of only one unit
FIRST_FIT_S = 1.0  # long enough to have met the active units
OUTLIERS_MS = 1.0  # the tip of one overlap or artefact may leave the screen
RESTING_GAIN_UV = 50.0  # the usual gain at rest; a quiet start must not zoom in on the noise


class SignalPanel(ScopePanel):
    """Draws the end of a picture, over a scroll bar."""

    def __init__(self, actions: Actions, time_base_ms: float) -> None:
        super().__init__("trace", actions, TRACE_TIME_BASES_MS, time_base_ms, origin=DIVISIONS)
        self.user_marks = self.plot.add_curve(theme.MARKER, connect="pairs")
        self.gap_marks = self.plot.add_curve(theme.ALARM, connect="pairs")
        self.curve = self.plot.add_curve(theme.BASELINE, connect="finite")
        self.marks = DischargeMarks(self.plot)
        self.scroll_bar = QScrollBar(Qt.Orientation.Horizontal)
        self.column.addWidget(self.scroll_bar)
        self.column.setSpacing(3)

    @property
    def span_ms(self) -> float:
        return self.time_base.value * DIVISIONS

    @property
    def columns(self) -> int:
        return max(2, round(self.plot.getViewBox().width() * self.devicePixelRatioF()))

    def only_marked(self, selected_id: int) -> int | None:
        return selected_id if self.time_base.value >= CROWDED_TIME_BASE_MS else None

    def fit_to(self, picture: Picture) -> None:
        self.fit_gain(picture.trace.read(picture.end - samples_in(self.span_ms), picture.end))

    def choose_gain(self, samples: Samples, calibrated: bool) -> None:
        """Once a source: examiners judge amplitude by eye, against a gain that holds still."""
        sizes = np.abs(samples[np.isfinite(samples)])
        gain = fitting_gain(np.sort(sizes)[: -samples_in(OUTLIERS_MS)])
        if gain and not self.gain.chosen_by_user:
            self.gain.set_value(max(gain, RESTING_GAIN_UV) if calibrated else gain)

    def draw(self, picture: Picture, only_unit: int | None) -> None:
        span = samples_in(self.span_ms)
        indices, values = picture.trace.outline(picture.end, span, self.columns)
        self.curve.setData(indices / SAMPLES_PER_MS, values)
        self.marks.display(picture, indices / SAMPLES_PER_MS, values, only_unit)
        top = -self.gain.value * DIVISIONS / 2
        for curve, times_s in (
            (self.gap_marks, picture.gap_times_s),
            (self.user_marks, picture.mark_times_s),
        ):
            times_ms = (np.fromiter(times_s, float) - picture.time_s) * 1000
            times_ms = times_ms[(times_ms >= -self.span_ms) & (times_ms <= 0)]
            curve.setData(times_ms.repeat(2), np.tile([top, -top], len(times_ms)))


class TracePanel(SignalPanel):
    trigger_dragged = Signal(float)

    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__(actions, START_TIME_BASE_MS)
        self._workspace = workspace
        self._fitted: Picture | None = None
        self.ceiling_line = self._add_level(Qt.PenStyle.DotLine)
        self.trigger_line = self._add_level(Qt.PenStyle.DashLine)
        self.trigger_line.setHoverPen(pg.mkPen(theme.TRIGGER, width=3))
        self.trigger_line.setCursor(Qt.CursorShape.SizeVerCursor)
        self.trigger_line.addMarker("o", position=0.012, size=11)  # also widens the grip
        self.trigger_line.sigPositionChangeFinished.connect(
            lambda line: self.trigger_dragged.emit(line.value())
        )
        self.scroll_bar.setAccessibleName("Scroll back")
        self.scroll_bar.actionTriggered.connect(
            lambda: workspace.scroll_to(-self.scroll_bar.sliderPosition())
        )
        actions["earlier"].triggered.connect(lambda: self._scroll(+1))
        actions["later"].triggered.connect(lambda: self._scroll(-1))

    def display(self, selected_id: int) -> None:
        state, picture = self._workspace.state, self._workspace.picture
        title = (
            f"FROZEN at {clock(picture.time_s)}" if self._workspace.frozen else "Trace, negative up"
        )
        only_unit = self.only_marked(selected_id)
        self.title.setText(f"{title}, unit {only_unit} marked" if only_unit else title)
        self.set_unit_name(state.unit_name)
        if self._fitted is not state.picture and state.picture.time_s >= FIRST_FIT_S:
            self._fitted = state.picture
            trace = state.picture.trace
            first = trace.read(trace.end - samples_in(1000 * FIRST_FIT_S), trace.end)
            self.choose_gain(first, bool(state.source and state.source.calibrated))
        self._place_levels(state)
        # In whole seconds, which spares the bar most frames.
        self.scroll_bar.setRange(-RATE_HZ * min(picture.trace.end // RATE_HZ, HISTORY_S), 0)
        self.scroll_bar.setPageStep(samples_in(self.span_ms))
        self.scroll_bar.setSingleStep(samples_in(self.time_base.value))
        self.scroll_bar.setValue(-picture.back)
        content = picture.end, picture.firings.version, dict(picture.colours)
        if self.needs_drawing(*content, self.columns, only_unit):
            self.draw(picture, only_unit)

    def fit(self) -> None:
        self.fit_to(self._workspace.picture)

    def _scroll(self, by: int) -> None:
        if self.isVisible():
            self._workspace.scroll_to(
                self._workspace.picture.back + by * samples_in(self.span_ms / 2)
            )

    def _add_level(self, style: Qt.PenStyle) -> pg.InfiniteLine:
        line = pg.InfiniteLine(angle=0, pen=pg.mkPen(theme.TRIGGER, style=style))
        line.hide()
        self.plot.addItem(line, ignoreBounds=True)
        return line

    def _place_levels(self, state: ViewState) -> None:
        ceiling = state.settings.trigger_max_uv if state.settings else None
        if self.trigger_line.movable == state.ended:
            self.trigger_line.setMovable(not state.ended)
        # A level off the screen waits just outside the graticule, where it can still be grabbed.
        reach = self.gain.value * (DIVISIONS / 2 + 0.1)
        for line, level in ((self.trigger_line, state.trigger_level), (self.ceiling_line, ceiling)):
            line.setVisible(level is not None and state.mode.has_level)
            if level is not None and not line.moving:
                line.setValue(min(max(level, -reach), reach))
