"""The band in which potentials are told apart, and how it follows the signal.

Far units are slow, and noise and jiggle are fast. Potentials stand out best where neither rules
what the templates leave. So the lower edge rises in a strong contraction, and falls in a weak one.
"""

import statistics

import numpy as np
from numpy.typing import NDArray

from streamer.compiled.sorting import HISTORY, usual_frequency_hz
from streamer.core.conditioning.band import BandFilter
from streamer.core.delay_line import DelayLine
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.parameters import BANDS, Sharpening
from streamer.core.timebase import Samples


class Sharpener:
    def __init__(self, line: DelayLine, model: Model) -> None:
        self._line, self._model = line, model
        self._filter: BandFilter | None = None
        self._unbroken_since = model.start
        self.edge_hz = Sharpening.FIRST_EDGE_HZ
        model.weigh_evidence(BANDS[self.edge_hz].evidence)

    def until(self, stop: int) -> Samples:
        """The sharpened signal from the model's end on."""
        line, start = self._line, self._model.end
        if not self._filter:
            past = max(self._unbroken_since, start - Sharpening.SETTLING)
            self._filter = BandFilter(self.edge_hz, Sharpening.UPPER_EDGE_HZ)
            self._filter.settle(line[past : past + 1][0])
            self._filter(line[past:start])
        return self._filter(line[start:stop])

    def restart(self) -> None:
        """After a gap."""
        self._filter, self._unbroken_since = None, self._model.end

    def follow_signal(self) -> bool:
        """Move the edge one step if that is better. Returns whether it did."""
        if (edge_hz := self._better_edge_hz()) == self.edge_hz:
            return False

        def moved(signal: NDArray[np.float32]) -> Samples:
            return BandFilter.moving(self.edge_hz, edge_hz)(signal) * (signal != 0)

        model = self._model
        for template in model.templates:
            model.reshape(template, moved(model.shape_of(template.label)))
        model.replace_signal(moved(model.sharp(max(model.start, model.end - HISTORY), model.end)))
        model.weigh_evidence(BANDS[edge_hz].evidence)
        self.edge_hz, self._filter = edge_hz, None
        return True

    def _better_edge_hz(self) -> float:
        model, edges, band = self._model, list(BANDS), BANDS[self.edge_hz]
        end = min(model.labelled_until, model.end)
        leftover = model.residual(min(end, max(model.start, end - Sharpening.JUDGED)), end)
        if not (frequency_hz := usual_frequency_hz(leftover, Sharpening.BLOCK)):
            return self.edge_hz
        if frequency_hz < band.rise_below_hz:
            return edges[edges.index(self.edge_hz) + 1]
        if frequency_hz > band.fall_above_hz * (Sharpening.UNSTABLE_FALL if self._unstable else 1):
            return edges[edges.index(self.edge_hz) - 1]
        return self.edge_hz

    @property
    def _unstable(self) -> bool:
        units = [t for t in self._model.templates if t.published and t.energy]
        least = Sharpening.CLEAR * self._model.noise
        clear = [t.misfit / t.energy for t in units if t.peak > least]
        return 2 * len(clear) > len(units) and statistics.median(clear) > Sharpening.UNSTABLE
