"""The onset and the end of a potential, as two lines that can be dragged."""

from PySide6.QtCore import QObject, Qt, Signal  # isort: skip  (first, so that pyqtgraph picks it)

import pyqtgraph as pg

from streamer.views.model import theme
from streamer.views.qt.widgets.graticule import Graticule

NAMES = ("onset", "end")


class Markers(QObject):
    moved = Signal(float, float)

    def __init__(self, plot: Graticule) -> None:
        super().__init__(plot)
        self.lines = [self._add(plot, NAMES[0], (1, 0.5)), self._add(plot, NAMES[1], (0, 0.5))]

    def display(self, times_ms: tuple[float, float] | None, within_ms: tuple[float, float]) -> None:
        for index, line in enumerate(self.lines):
            line.setVisible(times_ms is not None)
            if times_ms and not line.moving:
                line.setBounds(within_ms)
                line.setValue(times_ms[index])

    def doubt(self, doubtful: tuple[bool, bool]) -> None:
        """A doubtful marker is dotted and orange, and has a question mark."""
        for line, name, doubted in zip(self.lines, NAMES, doubtful, strict=True):
            if line.label.format != (text := name + "?" * doubted):
                colour = theme.TRIGGER if doubted else theme.MARKER
                style = Qt.PenStyle.DotLine if doubted else Qt.PenStyle.DashLine
                line.setPen(pg.mkPen(colour, style=style))
                line.label.setColor(colour)
                line.label.setFormat(text)

    def _add(self, plot: Graticule, name: str, anchor: tuple[float, float]) -> pg.InfiniteLine:
        line = pg.InfiniteLine(
            movable=True,
            pen=pg.mkPen(theme.MARKER, style=Qt.PenStyle.DashLine),
            hoverPen=pg.mkPen(theme.MARKER, width=3),
            label=name,
            labelOpts={"color": theme.MARKER, "position": 0.97, "anchors": [anchor, anchor]},
        )
        line.addMarker("o", position=0.03, size=9)  # also widens the grip
        line.setCursor(Qt.CursorShape.SizeHorCursor)
        line.sigPositionChangeFinished.connect(self._announce)
        line.hide()
        plot.addItem(line, ignoreBounds=True)
        return line

    def _announce(self) -> None:
        self.moved.emit(*sorted(line.value() for line in self.lines))
