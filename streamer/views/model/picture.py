"""All that the plots and the cards draw. A deep copy of it is a frozen screen."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from streamer import events
from streamer.core.timebase import AFTER_PEAK, EPOCH_SAMPLES, PEAK_INDEX, RATE_HZ, Samples
from streamer.events import Firings
from streamer.views.model import theme
from streamer.views.model.trace import TraceBuffer

Labels = np.typing.NDArray[np.int64]

RASTER_S = 10
HISTORY_S = 120  # to scroll back through; 19 MB
OVERLAID_EPOCHS = 10  # enough to show the scatter without hiding the waveform
MAX_LINES = 2000  # more than one sweep can tell apart


@dataclass
class Picture:
    trace: TraceBuffer = field(default_factory=lambda: TraceBuffer(HISTORY_S * RATE_HZ))
    firings: Firings = field(default_factory=Firings)
    gap_times_s: deque[float] = field(default_factory=lambda: deque(maxlen=MAX_LINES))
    mark_times_s: deque[float] = field(default_factory=lambda: deque(maxlen=MAX_LINES))
    back: int = 0
    """By how many samples it is scrolled back."""
    site: int = 1
    site_start_s: float = 0.0
    units: dict[int, events.Unit] = field(default_factory=dict)
    """This site's, in the order of their ids, with the doubtful ones last."""
    colours: dict[int, str] = field(default_factory=dict)
    heirs: dict[int, int] = field(default_factory=dict)
    """What each merged unit became part of."""

    @property
    def end(self) -> int:
        return self.trace.end - self.back

    @property
    def time_s(self) -> float:
        return self.end / RATE_HZ

    @property
    def viewpoint(self) -> object:
        """What `epochs` depends on, besides new discharges."""
        return self.back

    def firings_since(self, time_s: float) -> tuple[Samples, Labels]:
        return self.firings.between(time_s, self.time_s)

    def colour(self, unit_id: int) -> str:
        return self.colours.get(unit_id, theme.UNASSIGNED)

    def put(self, unit: events.Unit) -> None:
        if unit.id not in self.colours:
            # Ids only rise, so a colour taken from the id would clash while others lay free.
            self.colours[unit.id] = min(theme.UNITS, key=list(self.colours.values()).count)
        units = {**self.units, unit.id: unit}.values()
        self.units = {u.id: u for u in sorted(units, key=lambda u: (bool(u.doubt), u.id))}

    def remove(self, unit_id: int) -> None:
        self.units.pop(unit_id, None)
        self.colours.pop(unit_id, None)

    def start_site(self, site: int, time_s: float) -> None:
        self.site, self.site_start_s = site, time_s
        self.units, self.colours, self.heirs = {}, {}, {}

    def owners(self, at_s: Samples, reach_s: float) -> Labels:
        """The unit firing at each instant, or 0. An overlap takes after its largest unit."""
        owners = np.zeros(len(at_s), np.int64)
        times_s, units = self.firings.between(at_s[0] - reach_s, at_s[-1] + reach_s)
        for unit in sorted(self.units.values(), key=_amplitude):
            own_s = np.append(times_s[units == unit.id], np.inf)
            owners[own_s[np.searchsorted(own_s, at_s - reach_s)] <= at_s + reach_s] = unit.id
        return owners

    def epochs(self, unit_id: int) -> list[Samples]:
        """A unit's latest whole epochs, less the site's other units.

        They are cut from the trace, since a label may come late.
        """
        epochs: list[Samples] = []
        times_s, units = self.firings_since(0)
        for time_s in times_s[units == unit_id][::-1]:
            peak = round(time_s * RATE_HZ)
            epoch = self.trace.read(peak - PEAK_INDEX, peak + AFTER_PEAK)
            if np.isfinite(epoch).all():
                epochs.insert(0, epoch - self._others(unit_id, peak))
            if len(epochs) == OVERLAID_EPOCHS:
                break
        return epochs

    def _others(self, unit_id: int, peak: int) -> Samples:
        rows, others = np.arange(EPOCH_SAMPLES), np.zeros(EPOCH_SAMPLES)
        near = self.firings.between(*(peak + np.array([-1, 1]) * AFTER_PEAK) / RATE_HZ)
        for time_s, other in zip(*(column.tolist() for column in near), strict=True):
            if other != unit_id and other in self.units:
                shifted = rows + time_s * RATE_HZ - peak
                others += np.interp(rows, shifted, self.units[other].waveform, 0, 0)
        return others


def _amplitude(unit: events.Unit) -> float:
    return unit.measures.amplitude_uv or unit.measures.amplitude_counts or 0.0
