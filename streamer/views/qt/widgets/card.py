"""A unit at a glance: its number, its waveform, its measures and whether to trust it."""

from typing import NamedTuple

from PySide6.QtCore import QRect, Qt, Signal  # isort: skip  (first, so that pyqtgraph picks it)

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from streamer.core.timebase import PEAK_INDEX, samples_in
from streamer.events import Unit
from streamer.views.model import readouts, theme
from streamer.views.model.scale import fitting_gain
from streamer.views.qt.widgets.controls import set_font

HEIGHT_PX = 84
MIN_WIDTH_PX = 158  # sixteen cards fit 1366 pixels; more scroll
LINE_PX = 15
MARGIN_PX = 5
SHOWN_MS = 25  # holds all but the longest potentials
SHOWN = slice(PEAK_INDEX - samples_in(0.4 * SHOWN_MS), PEAK_INDEX + samples_in(0.6 * SHOWN_MS))
NOTABLE = ("✓", "rejected", "merged", "same as")  # shown in place of the quality
Align = Qt.AlignmentFlag


class Face(NamedTuple):
    unit: Unit
    colour: str
    standing: str
    selected: bool


class Card(QWidget):
    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.face: Face | None = None
        self.setFixedHeight(HEIGHT_PX)
        self.setMinimumWidth(MIN_WIDTH_PX)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def display(self, face: Face) -> None:
        if face != self.face:
            self.face = face
            values = (f"{name} {value}" for name, value, _ in readouts.measures(face.unit))
            self.setAccessibleName(f"Unit {face.unit.id}: {', '.join(values)}")
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.face:
            self.clicked.emit(self.face.unit.id)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.SCREEN))
            if self.face is None:
                return
            if self.face.selected:
                painter.setPen(QPen(QColor(theme.TEXT), 2))
                painter.drawRect(self.rect().adjusted(1, 1, -1, -1))
            inside = self.rect().adjusted(MARGIN_PX, MARGIN_PX - 1, -MARGIN_PX, -MARGIN_PX + 2)
            body = inside.adjusted(0, LINE_PX + 2, 0, 0)
            _paint_heading(painter, self.face, inside)
            figures_px = _paint_figures(painter, self.face.unit, body)
            _paint_waveform(painter, self.face, body.adjusted(0, 0, -figures_px - MARGIN_PX, 0))


def _paint_heading(painter: QPainter, face: Face, box: QRect) -> None:
    set_font(painter, 13, bold=True)
    name = readouts.unit_label(face.unit)
    width = max(painter.fontMetrics().horizontalAdvance(name) + 8, 26)
    chip = QRect(box.left(), box.top(), width, LINE_PX + 1)
    if face.unit.doubt:
        painter.setPen(QColor(face.colour))
        painter.drawRect(chip.adjusted(0, 0, -1, -1))
    else:
        painter.fillRect(chip, QColor(face.colour))
        painter.setPen(QColor("black"))
    painter.drawText(chip, Align.AlignCenter, name)
    quality = readouts.quality(face.unit)
    text, alarm = quality.value, quality.alarm
    if face.unit.suggestion or face.standing.startswith(NOTABLE):
        text, alarm = face.standing, not face.standing.startswith("✓")
    set_font(painter, 12, bold=alarm)
    painter.setPen(QColor(theme.TRIGGER if alarm else theme.TEXT))
    painter.drawText(box, Align.AlignRight | Align.AlignTop, text)
    room = box.adjusted(width + MARGIN_PX, 2, -painter.fontMetrics().horizontalAdvance(text) - 3, 0)
    set_font(painter, 10)
    painter.setPen(QColor(theme.TRIGGER))
    flags = readouts.flags(face.unit)
    painter.drawText(
        room, painter.fontMetrics().elidedText(flags, Qt.TextElideMode.ElideRight, room.width())
    )


def _paint_figures(painter: QPainter, unit: Unit, box: QRect) -> int:
    """Returns the width that they took."""
    amplitude, duration, rate, *_ = readouts.measures(unit)
    lines = [amplitude.value, duration.value, rate.value, f"n {unit.discharges}"]
    set_font(painter, 12)
    for index, line in enumerate(lines):
        alarm = (amplitude.alarm, duration.alarm, False, False)[index]
        painter.setPen(QColor(theme.TRIGGER if alarm else theme.TEXT))
        painter.drawText(box.adjusted(0, index * LINE_PX, 0, 0), Align.AlignRight, line)
    return max(painter.fontMetrics().horizontalAdvance(line) for line in (*lines, "00.0±0.0 ms"))


def _paint_waveform(painter: QPainter, face: Face, box: QRect) -> None:
    """Fills the box, negative up, beside a bar that gives the scale."""
    samples = face.unit.waveform[SHOWN]
    plot = box.adjusted(MARGIN_PX, 2, 0, -LINE_PX + 2)
    size = float(np.ptp(samples)) or 1.0
    bar = fitting_gain(np.array([size]), divisions=5) or size  # 0.4 to 1 times the size
    painter.fillRect(
        QRect(box.left(), plot.top(), 2, round(plot.height() * bar / size)), QColor(theme.MUTED)
    )
    set_font(painter, 10)
    painter.setPen(QColor(theme.MUTED))
    scale = f"{readouts.level_text(bar, readouts.unit_name(face.unit))} · {SHOWN_MS} ms"
    if painter.fontMetrics().horizontalAdvance(scale) > box.width() + 2 * MARGIN_PX:
        scale = readouts.level_text(bar, readouts.unit_name(face.unit))
    painter.drawText(box.left(), box.bottom() - 1, scale)
    x = np.linspace(plot.left(), plot.right(), len(samples))
    y = plot.top() + (samples - samples.min()) / size * plot.height()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor(face.colour))
    painter.drawPath(pg.arrayToQPath(x, y))
