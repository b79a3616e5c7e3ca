"""A stored site's signal, with the residual under it and a cursor."""

from PySide6.QtCore import Qt, Signal  # isort: skip  (first, so that pyqtgraph picks it)

import math
from typing import Any

import numpy as np
import pyqtgraph as pg

from streamer.core.timebase import RATE_HZ, SAMPLES_PER_MS, samples_in
from streamer.views.model import theme
from streamer.views.model.review_picture import ReviewPicture
from streamer.views.model.scale import DIVISIONS
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.trace_panel import SignalPanel

START_TIME_BASE_MS = 20.0  # single discharges can be told apart, and hit with the mouse
RESIDUAL_DIVISIONS = 3.5  # below the signal's baseline
GRIP_PX = 5
FIT_S = 10  # of a site's start set the gain, thinned to a second's worth of samples


class ReviewTrace(SignalPanel):
    clicked = Signal(float)
    """The time in seconds, as for `scrolled`."""
    scrolled = Signal(float)

    def __init__(self, actions: Actions) -> None:
        super().__init__(actions, START_TIME_BASE_MS)
        self._left_s = 0.0
        self._fitted: object = None
        self.residual = self.plot.add_curve(theme.TEXT, connect="finite")
        self.cursor_line = pg.InfiniteLine(pen=pg.mkPen(theme.WAVEFORM, style=Qt.PenStyle.DashLine))
        self.plot.addItem(self.cursor_line, ignoreBounds=True)
        self.plot.scene().sigMouseClicked.connect(self._click)
        self.scroll_bar.setAccessibleName("Scroll through the site")
        self.scroll_bar.actionTriggered.connect(
            lambda: self.scrolled.emit(self.scroll_bar.sliderPosition() / 1000)
        )

    @property
    def grip_s(self) -> float:
        """How far a click may miss."""
        return GRIP_PX * self.span_ms / 1000 / max(1.0, self.plot.getViewBox().width())

    def display(self, picture: ReviewPicture, selected_id: int, with_residual: bool) -> None:
        site, self._left_s = picture.stored, picture.left_s
        calibrated = site.run.source["calibrated"]
        self.set_unit_name("µV" if calibrated else "counts")
        if site.tape and self._fitted is not site.tape.excerpt:
            self._fitted = site.tape.excerpt
            first = round(site.tape.excerpt.stretches[0].start_s * RATE_HZ)
            self.choose_gain(site.signal(first, first + FIT_S * RATE_HZ)[::FIT_S], calibrated)
        only_unit = self.only_marked(selected_id)
        title = "Signal and residual" if with_residual else "Signal, negative up"
        self.title.setText(f"{title}, unit {only_unit} marked" if only_unit else title)
        first_ms, last_ms = round(1000 * picture.site_start_s), round(1000 * picture.site_end_s)
        self.scroll_bar.setRange(first_ms, max(first_ms, last_ms - round(self.span_ms)))
        self.scroll_bar.setPageStep(round(self.span_ms))
        self.scroll_bar.setSingleStep(round(self.time_base.value))
        self.scroll_bar.setValue(round(1000 * picture.left_s))
        self.cursor_line.setValue(1000 * (picture.cursor_s - picture.time_s))
        if self.needs_drawing(site, picture.end, self.columns, only_unit, with_residual):
            self.draw(picture, only_unit)
            self._draw_residual(picture, with_residual)
            self._label_times(picture)

    def _draw_residual(self, picture: ReviewPicture, shown: bool) -> None:
        self.residual.setVisible(shown)
        if shown:
            at, values = picture.residual.outline(
                picture.end, samples_in(self.span_ms), self.columns
            )
            self.residual.setData(
                at / SAMPLES_PER_MS, values + RESIDUAL_DIVISIONS * self.gain.value
            )

    def _label_times(self, picture: ReviewPicture) -> None:
        digits = min(3, 4 - math.floor(math.log10(self.time_base.value)))
        lines_ms = np.arange(-DIVISIONS, 1, 2) * self.time_base.value
        ticks = [(ms, f"{abs(picture.time_s + ms / 1000):.{digits}f} s") for ms in lines_ms]
        self.plot.getAxis("bottom").setTicks([ticks])

    def _click(self, event: Any) -> None:
        time_ms = self.plot.getViewBox().mapSceneToView(event.scenePos()).x()
        if -self.span_ms <= time_ms <= 0:
            self.clicked.emit(self._left_s + (self.span_ms + time_ms) / 1000)
