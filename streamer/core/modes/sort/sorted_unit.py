"""A published unit: a template's train, and the average of its epochs."""

import numpy as np

from streamer.core.averaging.average import EDGES, Average, peak_shift
from streamer.core.delay_line import DelayLine
from streamer.core.modes.sort.model import Template
from streamer.core.settings import Settings
from streamer.core.spool import Shelf, Spool
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, Samples, samples_in

SAME_FIRING = 3.0  # samples that a review may move a firing without its epoch being cut again
PLACING = 11  # discharges whose median places the main peak
_RAMP = np.hanning(2 * samples_in(6))[: samples_in(6)]
TAPER = np.concatenate([_RAMP, np.ones(EPOCH_SAMPLES - 2 * len(_RAMP)), _RAMP[::-1]])


class SortedUnit:
    """Its times are epoch centres: the template's firings plus a fixed offset."""

    def __init__(
        self, template: Template, offset: float, settings: Settings, shelf: Shelf | None
    ) -> None:
        self.id = 0
        self.template = template
        self.average = Average(settings)
        self.retired: Spool[float] = Spool(shelf)
        """Centres that are too old to be revised, in order."""
        self.shift = 0.0
        """From a centre to the main peak."""
        self.footprint = np.zeros(EPOCH_SAMPLES, np.float32)
        """What is subtracted for this unit from the epochs of others."""
        self.doubt: str | None = None
        self.proven = False
        self.changed, self.described_at = True, 0
        self._typical = self.average.typical
        self._offset = offset + template.anchor_moved

    @property
    def offset(self) -> float:
        return self._offset - self.template.anchor_moved

    def missing_epochs(self, centres: Samples, revisable_from: float | None) -> list[float]:
        """Drop the epochs that are no longer this unit's, and say which the average lacks."""
        window = self.average.window
        latest = centres[-window.capacity :]
        if revisable_from is None and len(window):
            return latest[latest.searchsorted(max(window.keys) + SAME_FIRING) :].tolist()
        for key in _far_from(np.array(window.keys), centres):
            if key >= (revisable_from or 0) + self.offset:
                self.average.remove(key)
                self.changed = True
        return _far_from(latest, np.sort(window.keys))

    def take_stock(self) -> None:
        if (typical := self.average.typical) is not self._typical and len(self.average.window):
            self.footprint[:] = (typical - typical[EDGES].sum() / len(EDGES)) * TAPER
            self.shift, self._typical = peak_shift(typical), typical


def main_peak_offset(line: DelayLine, anchors: Samples) -> tuple[int, float]:
    """From a train's anchors to its main peak, and its amplitude; (0, 0) with no epochs."""
    epochs = [epoch for anchor in anchors[-PLACING:] if (epoch := line.epoch(anchor)) is not None]
    if not epochs:
        return 0, 0.0
    rows = np.array(epochs)
    ordered = np.sort(rows - rows.mean(axis=1, keepdims=True), axis=0)  # quicker than np.median
    median = (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
    return peak_shift(median), float(np.ptp(median[PEAK_INDEX // 2 : PEAK_INDEX * 3 // 2]))


def _far_from(times: Samples, others: Samples) -> list[float]:
    """The times with none of the sorted `others` near."""
    first, last = others.searchsorted(times - SAME_FIRING), others.searchsorted(times + SAME_FIRING)
    return times[first == last].tolist()
