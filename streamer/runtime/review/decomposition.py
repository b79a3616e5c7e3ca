"""A site's signal as its units' discharges and a residual."""

import math

import numpy as np

from streamer.core.averaging.average import shifted
from streamer.core.interpolation import MARGIN, read_between, vertex
from streamer.core.modes.sort.sorted_unit import TAPER
from streamer.core.timebase import (
    AFTER_PEAK,
    EPOCH_SAMPLES,
    PEAK_INDEX,
    RATE_HZ,
    Samples,
    samples_in,
)
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.trains import columns, rows_of
from streamer.runtime.review.tape import Tape

SPIKE = samples_in(4.5)  # on each side of the main peak, which may not be the sharpest part
SLOPE = samples_in(0.2)  # differences over this long pass spikes, and neither wander nor hiss
CHECKED_FIRINGS, LEAST_CHECKED = 30, 5


def slopes(samples: Samples) -> Samples:
    return samples[..., SLOPE:] - samples[..., :-SLOPE]


class Decomposition:
    """As the study stood when this was made, so that another thread may read it."""

    def __init__(self, study: Study, number: int, tape: Tape | None = None) -> None:
        self.study, self.tape = study, tape
        self.site, self.run = study.sites[number], study.run_of(number)
        self.parts = {id: part for id, part in study.parts.items() if part.site == number}
        self._train, self.rows = self.run.firings, rows_of(study, number)
        times_s, units = columns(self.run)
        self.times_s, self.units = times_s[self.rows], units[self.rows]
        self._footprints = {id: part.waveform * TAPER for id, part in self.parts.items()}

    @property
    def is_current(self) -> bool:
        study, number = self.study, self.site.number
        parts = {id: part for id, part in study.parts.items() if part.site == number}
        same = study.sites.get(number) == self.site and parts == self.parts
        return same and self.run.firings is self._train

    def train(self, id: int) -> Samples:
        return self.times_s[self.units == id]

    def signal(self, start: int, end: int) -> Samples:
        return self.tape.read(start, end) if self.tape else np.full(end - start, np.nan)

    def residual(self, start: int, end: int, spared: int | None = None) -> Samples:
        """The signal less every unit's discharges, but for the firing at the index `spared`."""
        samples = self.signal(start, end)
        reach_s = np.array([start - AFTER_PEAK, end + PEAK_INDEX]) / RATE_HZ
        for at in range(*self.times_s.searchsorted(reach_s)):
            if at != spared and (footprint := self._footprints.get(self.units[at])) is not None:
                whole = math.floor(peak := self.times_s[at] * RATE_HZ)
                first = whole - PEAK_INDEX - start
                low, high = max(0, -first), min(EPOCH_SAMPLES, len(samples) - first)
                if low < high:
                    placed = shifted(footprint, whole - peak)
                    samples[first + low : first + high] -= placed[low:high]
        return samples

    def epoch(self, time_s: float, spared: int | None) -> Samples | None:
        """Of the residual. None if part of it is missing."""
        first = math.floor(peak := time_s * RATE_HZ) - PEAK_INDEX
        around = self.residual(first - MARGIN, first + EPOCH_SAMPLES + MARGIN, spared)
        whole = np.isfinite(around).all()
        return read_between(around, MARGIN, peak % 1.0, EPOCH_SAMPLES) if whole else None

    def best_time_s(
        self, id: int, near_s: float, reach_s: float, spared: int | None = None
    ) -> float | None:
        """Where the unit's spike best fits the residual. None if there is no signal."""
        centre, reach = round(near_s * RATE_HZ), round(reach_s * RATE_HZ) + 1
        around = self.residual(centre - reach - SPIKE, centre + reach + SPIKE, spared)
        if not np.isfinite(around).all():
            return None
        spike = self.parts[id].waveform[PEAK_INDEX - SPIKE : PEAK_INDEX + SPIKE]
        match = np.correlate(slopes(around), slopes(spike))
        best = 1 + int(np.argmax(match[1:-1]))
        return (centre - reach + best + vertex(*match[best - 1 : best + 2])) / RATE_HZ

    def fits_signal(self) -> bool:
        """Taking the discharges out of any other signal adds to its energy.

        The last firings are tried alone too, since a file cut short is read as if it had looped.
        """
        peaks = np.rint(self.times_s[self.units > 0] * RATE_HZ).astype(int)
        spread = peaks[:: max(1, len(peaks) // CHECKED_FIRINGS)]
        for some in (spread, peaks[-CHECKED_FIRINGS:]):
            gains = np.array([self._energy_taken(peak) for peak in some.tolist()])
            if np.isfinite(gains).sum() >= LEAST_CHECKED and np.nansum(gains) < 0:
                return False
        return True

    def _energy_taken(self, peak: int) -> float:
        span = peak - SPIKE, peak + SPIKE
        return float(np.sum(slopes(self.signal(*span)) ** 2 - slopes(self.residual(*span)) ** 2))
