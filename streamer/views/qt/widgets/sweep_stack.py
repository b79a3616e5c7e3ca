"""A few sweeps above one another, with the markers of the selected one."""

import numpy as np

from streamer.core.modes.conduction.response import without_tail
from streamer.core.timebase import Samples
from streamer.exam.nerve.point import Measured
from streamer.views.model import theme
from streamer.views.model.scale import RESPONSE_TIME_BASES_MS
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.markers import Markers
from streamer.views.qt.widgets.scope_panel import ScopePanel

LINES = np.linspace(-3.0, 4.0, 6)  # divisions from the middle
HEIGHT = 2.0  # a response is fitted as if it were this much larger
TICKED = ("onset_ms", "peak_ms", "end_ms", "total_end_ms")


class SweepStack(ScopePanel):
    def __init__(self, actions: Actions) -> None:
        super().__init__("unit", actions, RESPONSE_TIME_BASES_MS, 5.0, origin=1)
        self.set_unit_name("µV")
        self.other_way = self.plot.add_curve(theme.BASELINE)
        self.curves = [self.plot.add_curve(theme.BASELINE) for _ in LINES]
        self._ticks = self.plot.add_curve(theme.MARKER, width=2, connect="pairs")
        self.markers = Markers(self.plot)

    def draw(self, sweeps: list[tuple[str, Measured]], index: int, as_recorded: bool) -> None:
        """The selected sweep is drawn both ways: with its artefact's tail, and without."""
        ways = ["less the artefact", "as recorded"]
        self.title.setText("Negative up, {}; grey: {}".format(*ways[:: -1 if as_recorded else 1]))
        first = max(0, min(index - len(LINES) // 2, len(sweeps) - len(LINES)))
        shown, selected = sweeps[first : first + len(LINES)], sweeps[index][1] if sweeps else None
        self.follow_gain(HEIGHT * np.array([s.size_uv for _, s in shown if s.response]))
        gain, ticks = self.gain.value, []
        for curve in (self.other_way, *self.curves):
            curve.setData([], [])
        for curve, line, (_, sweep) in zip(self.curves, LINES, shown, strict=False):
            if not sweep.trace:
                continue
            times_ms, levels = sweep.trace.times_ms, _levels(sweep, as_recorded) + line * gain
            colour = theme.BASELINE if sweep.rejected else theme.ACCENT
            curve.setData(times_ms, levels, pen=theme.WAVEFORM if sweep is selected else colour)
            if sweep is selected:
                self.other_way.setData(times_ms, _levels(sweep, not as_recorded) + line * gain)
            for time_ms in filter(None, (getattr(sweep.response, name, None) for name in TICKED)):
                level = np.interp(time_ms, times_ms, levels)
                ticks += [(time_ms, level - gain / 8), (time_ms, level + gain / 8)]
        self._ticks.setData(*np.reshape(ticks, (-1, 2)).T)
        names = [(line * gain, name) for line, (name, _) in zip(LINES, shown, strict=False)]
        self.plot.getAxis("left").setTicks([names])
        self._place_markers(selected)

    def _place_markers(self, sweep: Measured | None) -> None:
        """A marker that could not be set waits at the edge, from where it can be dragged in."""
        if not sweep or not sweep.trace or sweep.damaged:
            self.markers.display(None, (0, 0))
            return
        response, last_ms = sweep.response, float(sweep.trace.times_ms[-1])
        found = (response.onset_ms, response.end_ms) if response else (None, None)
        edge_ms = min(last_ms, 8.5 * self.time_base.value)
        self.markers.display((found[0] or 0, found[1] or edge_ms), (0, last_ms))
        unsure = (response.onset_doubtful, response.end_doubtful) if response else (True, True)
        self.markers.doubt((unsure[0] or not found[0], unsure[1] or not found[1]))


def _levels(sweep: Measured, as_recorded: bool) -> Samples:
    assert sweep.trace
    if not as_recorded:
        return without_tail(sweep.trace, sweep.settings).samples
    return sweep.trace.samples - np.median(np.nan_to_num(sweep.trace.samples))
