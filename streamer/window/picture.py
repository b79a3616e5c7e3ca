"""All that the plots and the cards draw. A deep copy of it is a frozen screen."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from streamer.core import events
from streamer.core.timebase import AFTER_PEAK, PEAK_INDEX, RATE_HZ, Samples
from streamer.window import theme
from streamer.window.firings import Firings, Labels
from streamer.window.trace import Trace

RASTER_S = 10
HISTORY_S = 11  # the raster and the slowest sweep show 10 s
OVERLAID_EPOCHS = 10  # enough to show the scatter without hiding the waveform
MAX_GAPS = 2000  # more than one sweep can tell apart


@dataclass
class Picture:
    trace: Trace = field(default_factory=lambda: Trace(HISTORY_S * RATE_HZ))
    firings: Firings = field(default_factory=Firings)
    gap_times_s: deque[float] = field(default_factory=lambda: deque(maxlen=MAX_GAPS))
    site: int = 1
    site_start_s: float = 0.0
    units: dict[int, events.Unit] = field(default_factory=dict)
    """This site's, in the order of their ids."""
    colours: dict[int, str] = field(default_factory=dict)
    heirs: dict[int, int] = field(default_factory=dict)
    """What each merged unit became part of."""

    @property
    def time_s(self) -> float:
        return self.trace.end / RATE_HZ

    def colour(self, unit_id: int) -> str:
        return self.colours.get(unit_id, theme.UNASSIGNED)

    def put(self, unit: events.Unit) -> None:
        if unit.id not in self.colours:
            # Ids only rise, so a colour taken from the id would clash while others lay free.
            self.colours[unit.id] = min(theme.UNITS, key=list(self.colours.values()).count)
        self.units = dict(sorted({**self.units, unit.id: unit}.items()))

    def remove(self, unit_id: int) -> None:
        self.units.pop(unit_id, None)
        self.colours.pop(unit_id, None)

    def start_site(self, site: int, time_s: float) -> None:
        self.site, self.site_start_s = site, time_s
        self.units, self.colours, self.heirs = {}, {}, {}

    def unit_or_first(self, unit_id: int) -> events.Unit | None:
        """That unit, or the one it was merged into, or else the first."""
        while unit_id in self.heirs:
            unit_id = self.heirs[unit_id]
        return self.units.get(unit_id) or next(iter(self.units.values()), None)

    def owners(self, at_s: Samples, reach_s: float) -> Labels:
        """The unit firing at each instant, or 0. An overlap takes after its largest unit."""
        owners = np.zeros(len(at_s), np.int64)
        for unit in sorted(self.units.values(), key=_amplitude):
            owners[self.firings.near(unit.id, at_s, reach_s)] = unit.id
        return owners

    def epochs(self, unit_id: int) -> list[Samples]:
        """A unit's latest whole epochs. Cut from the trace, since a label may come late."""
        epochs: list[Samples] = []
        for time_s in self.firings.times_s[self.firings.units == unit_id][::-1]:
            peak = round(time_s * RATE_HZ)
            epoch = self.trace.read(peak - PEAK_INDEX, peak + AFTER_PEAK)
            if np.isfinite(epoch).all():
                epochs.insert(0, epoch)
            if len(epochs) == OVERLAID_EPOCHS:
                break
        return epochs


def _amplitude(unit: events.Unit) -> float:
    return unit.measures.amplitude_uv or unit.measures.amplitude_counts or 0.0
