"""The raster of a stored site, which also shows and sets the place of the trace."""

import math

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent

from streamer.views.model import theme
from streamer.views.model.review_picture import ReviewPicture
from streamer.views.qt.widgets.raster import AXIS_PX, Raster

LONGEST_S = 15  # a usual site fits, and its firings still stand apart
GRIP_PX = 4
IN_VIEW = QColor(255, 255, 255, 36)


class ReviewRaster(Raster):
    clicked = Signal(float, float, int)
    """The time, how far the click may miss, and the row's unit."""

    def __init__(self) -> None:
        super().__init__()
        self._shown_s = self._range_s = (0.0, 1.0)
        self._cursor_s = 0.0

    @property
    def range_s(self) -> tuple[float, float]:
        return self._range_s

    def review(self, picture: ReviewPicture, selected_id: int) -> None:
        """A long site turns its pages as the cursor leaves them."""
        first_s, last_s = picture.site_start_s, max(picture.site_end_s, picture.site_start_s + 1)
        left_s, right_s = self._range_s
        if last_s - first_s <= LONGEST_S:
            self._range_s = first_s, last_s
        elif picture.site != self._picture.site or not left_s <= picture.cursor_s <= right_s:
            left_s = max(first_s, min(picture.cursor_s - LONGEST_S / 2, last_s - LONGEST_S))
            self._range_s = left_s, left_s + LONGEST_S
        self._picture, self._selected_id = picture, selected_id
        self._shown_s, self._cursor_s = (picture.left_s, picture.time_s), picture.cursor_s
        content = picture.stored, selected_id, self._shown_s, self._cursor_s
        if content != self._drawn:
            self._drawn = content
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        (left_s, right_s), lane, at = self._range_s, self.lane(0), event.position()
        unit_id = next((id for id in self.rows if at.y() < self.lane(id).bottom()), 0)
        pixel_s = (right_s - left_s) / lane.width()
        if at.x() >= lane.left():
            self.clicked.emit(left_s + (at.x() - lane.left()) * pixel_s, GRIP_PX * pixel_s, unit_id)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        lane, height = self.lane(0), self.height() - AXIS_PX
        left, right, cursor = map(self.x_of, (*self._shown_s, self._cursor_s))
        with QPainter(self) as painter:
            painter.setClipRect(QRectF(lane.left(), 0, lane.width() + 1, height))
            painter.fillRect(QRectF(left, 0, right - left, height), IN_VIEW)
            painter.fillRect(QRectF(cursor, 0, 1, height), QColor(theme.WAVEFORM))

    def ticks(self) -> list[tuple[float, str]]:
        first, last = math.ceil(self._range_s[0]), math.floor(self._range_s[1])
        return [(time, f"{time}{' s' * (time == first)}") for time in range(first, last + 1)]
