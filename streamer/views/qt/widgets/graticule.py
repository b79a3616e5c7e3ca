"""A scope screen of ten by ten divisions, with negative up."""

from typing import Any

from PySide6.QtCore import Qt  # isort: skip  (first, so that pyqtgraph picks this binding)

import numpy as np
import pyqtgraph as pg

from streamer.views.model import theme
from streamer.views.model.readouts import number
from streamer.views.model.scale import DIVISIONS

AXIS_WIDTH_PX = 56
RIGHT_MARGIN_PX = 22
LABEL_OVERHANG_PX = 30  # or the axis leaves out its end labels
EDGE_DIVISIONS = 0.25  # room for the outermost tick labels


class Graticule(pg.PlotWidget):
    """Plots time in ms against the signal. Time zero lies `origin` divisions from the left."""

    def __init__(self, origin: int) -> None:
        super().__init__(background=theme.SCREEN, enableMenu=False)
        self._origin = origin
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.invertY(True)
        self.getPlotItem().setContentsMargins(0, 4, RIGHT_MARGIN_PX, 4)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(pg.mkPen(None))
            axis.setTextPen(theme.MUTED)
            axis.setStyle(tickLength=0, tickAlpha=0, hideOverlappingLabels=LABEL_OVERHANG_PX)
        self.getAxis("left").setWidth(AXIS_WIDTH_PX)
        self._grid = self.add_curve(theme.GRID, connect="pairs")
        self._zero_line = self.add_curve(theme.GRID_AXIS)

    def add_curve(self, colour: str, width: int = 1, **options: Any) -> pg.PlotCurveItem:
        """Long curves must keep width 1: wider pens paint ten times slower."""
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), **options)
        self.addItem(curve, ignoreBounds=True)
        return curve

    def set_scale(self, gain: float, time_base_ms: float) -> None:
        lines = np.arange(DIVISIONS + 1)
        times, levels = (lines - self._origin) * time_base_ms, (lines - DIVISIONS / 2) * gain
        across, down = np.tile(times[[0, -1]], len(lines)), np.tile(levels[[0, -1]], len(lines))
        self._grid.setData(np.r_[times.repeat(2), across], np.r_[down, levels.repeat(2)])
        self._zero_line.setData(times[[0, -1]], np.zeros(2))
        self.getAxis("left").setTicks([[(level, number(level)) for level in levels]])
        self.getAxis("bottom").setTicks([[(t, number(t) if t else "0 ms") for t in times]])
        edge = EDGE_DIVISIONS * gain
        self.setYRange(levels[0] - edge, levels[-1] + edge, padding=0)
        self.setXRange(times[0], times[-1], padding=0.002)
