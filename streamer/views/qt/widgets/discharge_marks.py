"""The discharges in the trace: each in its unit's colour, under its unit's number."""

from PySide6.QtCore import QPointF, QRectF  # isort: skip  (first, so that pyqtgraph picks it)

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QPainter

from streamer.core.timebase import Samples
from streamer.views.model import theme
from streamer.views.model.picture import Picture
from streamer.views.qt.widgets.controls import set_font
from streamer.views.qt.widgets.graticule import Graticule

COLOURED_MS = 3.0  # on each side of the peak: the main spike, and little of its neighbours
LANES = 3
LANE_PX = 11
DIGIT_PX = 7


class DischargeMarks(pg.GraphicsObject):
    """One item for all the numbers, since an item for each would cost too much to move."""

    def __init__(self, plot: Graticule) -> None:
        super().__init__()
        self.curves = {colour: plot.add_curve(colour) for colour in theme.UNITS}
        self.labels: list[tuple[float, str, str]] = []
        """Time in ms, text and colour."""
        self._box = plot.getViewBox()
        self.setParentItem(self._box)  # so it paints in pixels
        self._box.sigResized.connect(lambda: self.prepareGeometryChange())

    def display(
        self, picture: Picture, line_ms: Samples, values: Samples, only_unit: int | None
    ) -> None:
        """Mark the discharges on the trace's line: all of them, or those of one unit."""
        # From before the left edge, so that numbers keep their lanes as others scroll out.
        times_s, units = picture.firings_since(picture.time_s + 1.5 * line_ms[0] / 1000)
        if only_unit is not None:
            times_s, units = times_s[units == only_unit], units[units == only_unit]
        times_ms = (times_s - picture.time_s) * 1000
        self.labels = [
            (time_ms, str(unit or "?"), picture.colour(unit))
            for time_ms, unit in zip(times_ms.tolist(), units.tolist(), strict=True)
        ]
        reach_ms = max(COLOURED_MS, 2 * (line_ms[1] - line_ms[0]))
        owner = picture.owners(picture.time_s + line_ms / 1000, reach_ms / 1000)
        if only_unit is not None:
            owner[owner != only_unit] = 0
        for colour, curve in self.curves.items():
            mine = np.zeros(len(owner), bool)
            for unit_id in (key for key, used in picture.colours.items() if used == colour):
                mine |= owner == unit_id
            points = np.flatnonzero(mine & np.isfinite(values))
            curve.setVisible(len(points) > 0)
            if len(points):
                joined = np.diff(points, append=0) == 1
                curve.setData(line_ms[points], values[points], connect=joined, skipFiniteCheck=True)
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._box.width(), LANES * LANE_PX + 4)

    def paint(self, painter: QPainter, *_: object) -> None:
        (left_ms, right_ms), width = self._box.viewRange()[0], self._box.width()
        set_font(painter, LANE_PX)
        free_from = [-np.inf] * LANES
        for time_ms, text, colour in self.labels:
            size = DIGIT_PX * len(text)
            x = (time_ms - left_ms) / (right_ms - left_ms) * width - size / 2
            lane = next((n for n, free in enumerate(free_from) if free <= x), None)
            if lane is None:
                lane = free_from.index(min(free_from))
            free_from[lane] = x + size + DIGIT_PX / 2
            if 0 <= x <= width - size:
                painter.setPen(QColor(colour))
                painter.drawText(QPointF(x, (lane + 1) * LANE_PX), text)
