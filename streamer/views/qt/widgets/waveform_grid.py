"""A study's waveforms side by side, at one gain."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from streamer.core.timebase import PEAK_INDEX, SAMPLES_PER_MS, samples_in
from streamer.events import Unit
from streamer.views.model import readouts, theme
from streamer.views.qt.widgets.controls import set_font

SHOWN = slice(PEAK_INDEX - samples_in(10), PEAK_INDEX + samples_in(15), 2)
CAPTION_PX = 16
LEAST_COLUMNS, MOST_ROWS = 10, 4


class WaveformGrid(QWidget):
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.units: list[Unit] = []
        self._counted: set[int] = set()
        self._selected = 0

    def display(self, units: list[Unit], counted: set[int], selected: int) -> None:
        if (units, counted, selected) != (self.units, self._counted, self._selected):
            self.units, self._counted, self._selected = units, counted, selected
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for unit, cell in self._cells():
            if cell.contains(event.position()):
                self.chosen.emit(unit.id)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.SCREEN))
            if self.units:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                set_font(painter, 11)
                self._paint(painter)

    def _paint(self, painter: QPainter) -> None:
        sizing = [unit for unit in self.units if unit.id in self._counted] or self.units
        height = float(f"{2.1 * max(abs(unit.waveform[SHOWN]).max() for unit in sizing):.2g}") or 1
        size = readouts.level_text(height, readouts.unit_name(sizing[0]))
        width_ms = (SHOWN.stop - SHOWN.start) / SAMPLES_PER_MS
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(4, 12, f"Each frame is {size} by {width_ms:g} ms. Grey ones do not count")
        for unit, cell in self._cells():
            if unit.id == self._selected:
                painter.fillRect(cell, QColor(theme.GRID_AXIS))
            levels = np.clip(unit.waveform[SHOWN] / height, -0.5, 0.5) * cell.height()
            across = np.linspace(cell.left() + 2, cell.right() - 2, len(levels))
            painter.setPen(QColor(theme.ACCENT if unit.id in self._counted else theme.BASELINE))
            painter.drawPath(pg.arrayToQPath(across, cell.center().y() + levels))
            painter.drawText(cell, Qt.AlignmentFlag.AlignTop, f" {readouts.unit_label(unit)}")

    def _cells(self) -> list[tuple[Unit, QRectF]]:
        count = len(self.units)
        columns = max(LEAST_COLUMNS, math.ceil(math.sqrt(5 * count)), math.ceil(count / MOST_ROWS))
        width = self.width() / columns
        height = (self.height() - CAPTION_PX) / max(1, math.ceil(count / columns))
        return [
            (unit, QRectF(n % columns * width, CAPTION_PX + n // columns * height, width, height))
            for n, unit in enumerate(self.units)
        ]
