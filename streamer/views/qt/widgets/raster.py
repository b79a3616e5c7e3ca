"""The firings of the last ten seconds: a row for each unit, and one for the unassigned."""

from PySide6.QtCore import QRectF, Qt, Signal  # isort: skip  (first, so that pyqtgraph picks it)

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from streamer.views.model import theme
from streamer.views.model.picture import RASTER_S, Picture
from streamer.views.model.readouts import number, unit_label
from streamer.views.qt.widgets.controls import set_font
from streamer.views.qt.widgets.graticule import AXIS_WIDTH_PX, RIGHT_MARGIN_PX

STEP_S = 0.04  # under three pixels: smooth enough, and spares most frames the painting
AXIS_PX = 16
MAX_ROW_PX = 22
LABEL_PX = 11
Align = Qt.AlignmentFlag


class Raster(QWidget):
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._picture, self._selected_id = Picture(), 0
        self._drawn: object = None
        self.setMinimumHeight(100)
        self.setAccessibleName("Firing raster")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def rows(self) -> list[int]:
        return [*self._picture.units, 0]

    @property
    def range_s(self) -> tuple[float, float]:
        return self._picture.time_s - RASTER_S, self._picture.time_s

    def ticks(self) -> list[tuple[float, str]]:
        now_s = self._picture.time_s
        return [(now_s + back, number(back) if back else "0 s") for back in range(-RASTER_S, 1)]

    def x_of(self, time_s: Any) -> Any:
        """Of one time, or an array of them."""
        (left_s, right_s), lane = self.range_s, self.lane(0)
        return lane.left() + (time_s - left_s) / (right_s - left_s) * lane.width()

    def display(self, picture: Picture, selected_id: int, ended: bool) -> None:
        self._picture, self._selected_id = picture, selected_id
        content = id(picture), picture.time_s // STEP_S, self.rows, selected_id, ended
        if content != self._drawn:
            self._drawn = content
            self.update()

    def lane(self, unit_id: int) -> QRectF:
        height = min((self.height() - AXIS_PX - 2) / len(self.rows), MAX_ROW_PX)
        width = self.width() - AXIS_WIDTH_PX - RIGHT_MARGIN_PX
        return QRectF(AXIS_WIDTH_PX, 2 + self.rows.index(unit_id) * height, width, height)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for unit_id in self._picture.units:
            if self.lane(unit_id).top() <= event.position().y() < self.lane(unit_id).bottom():
                self.chosen.emit(unit_id)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.SCREEN))
            if self._selected_id in self._picture.units:
                painter.fillRect(self.lane(self._selected_id), QColor(theme.CONTROL))
            set_font(painter, LABEL_PX)
            self._paint_axis(painter)
            for index, unit_id in enumerate(self.rows):
                self._paint_row(painter, index, unit_id)

    def _paint_axis(self, painter: QPainter) -> None:
        bottom = self.height() - AXIS_PX
        for time_s, text in self.ticks():
            x = round(self.x_of(time_s))
            painter.setPen(QColor(theme.GRID))
            painter.drawLine(x, 0, x, bottom)
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(QRectF(x - 20, bottom, 40, AXIS_PX), Align.AlignCenter, text)

    def _paint_row(self, painter: QPainter, index: int, unit_id: int) -> None:
        picture, lane = self._picture, self.lane(unit_id)
        left_s, right_s = self.range_s
        times_s, units = picture.firings.between(max(left_s, picture.site_start_s), right_s)
        x = self.x_of(times_s[units == unit_id])
        y = np.tile([lane.top() + 1.5, lane.bottom() - 1.5], len(x))
        painter.setPen(QColor(picture.colour(unit_id)))
        painter.drawPath(pg.arrayToQPath(x.repeat(2), y, connect="pairs"))
        # In rows lower than their numbers, every other number steps aside.
        aside = 20 * (index % 2) if lane.height() < LABEL_PX - 1 else 0
        label = QRectF(0, lane.center().y() - LABEL_PX, lane.left() - 6 - aside, 2 * LABEL_PX)
        name = unit_label(picture.units[unit_id]) if unit_id else "?"
        painter.drawText(label, Align.AlignRight | Align.AlignVCenter, name)
