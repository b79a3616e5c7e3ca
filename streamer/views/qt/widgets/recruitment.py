"""The size of a point's responses, sweep by sweep."""

from PySide6.QtCore import Qt  # isort: skip  (first, so that pyqtgraph picks this binding)

import numpy as np
import pyqtgraph as pg

from streamer.exam.nerve.late import lates_of
from streamer.exam.nerve.point import StimulationPoint
from streamer.views.model import theme


class Recruitment(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(background=theme.SCREEN, enableMenu=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        title = "Peak to peak by sweep, µV. White: chosen. Yellow: late"
        self.setTitle(title, color=theme.MUTED, size="9pt")
        for side in ("bottom", "left"):
            self.getAxis(side).setTextPen(theme.MUTED)
        self.sizes, self.lates, self.chosen = (
            self.plot(pen=pen, symbol="o", symbolSize=size, symbolPen=None, symbolBrush=colour)
            for pen, size, colour in (
                (theme.ACCENT, 6, theme.ACCENT),
                (None, 6, theme.MARKER),
                (None, 10, theme.WAVEFORM),
            )
        )

    def display(self, point: StimulationPoint | None) -> None:
        pairs = zip(point.sweeps, lates_of(point), strict=True) if point else ()
        kept = [(n, s, late) for n, (s, late) in enumerate(pairs, start=1) if not s.rejected]
        best = point.best if point else None
        for curve, dots in (
            (self.sizes, [(n, sweep.size_uv) for n, sweep, _ in kept if not sweep.damaged]),
            (self.lates, [(n, late.peak_to_peak_uv) for n, _, late in kept if late]),
            (self.chosen, [(n, sweep.size_uv) for n, sweep, _ in kept if sweep is best]),
        ):
            curve.setData(*np.reshape(dots, (-1, 2)).T)
        self.setYRange(0, 1.1 * max([1.0, *(sweep.size_uv for _, sweep, _ in kept)]), padding=0.03)
