"""The sorter's account of the recent signal: templates, their firings, and what is left.

At all times, the residual is the sharpened signal less every template at each of its firings. So
each change to a template or a firing goes through this class, which mends the residual with it.
"""

import bisect
import math

import numpy as np

from streamer.core.conditioning.band import BandFilter
from streamer.core.delay_line import DelayLine
from streamer.core.interpolation import MARGIN
from streamer.core.jit import jit_borrowing, jit_vectorised
from streamer.core.modes.sort.bank import (
    AFTER,
    BEFORE,
    LENGTH,
    Bank,
    Sharp,
    build_bank,
    delayed_copies,
    place,
)
from streamer.core.modes.sort.firings import FAINT, UNKNOWN, FiringArrays, RecentFirings, first_from
from streamer.core.modes.sort.sharpening import BANDS, FIRST_EDGE_HZ, UPPER_EDGE_HZ
from streamer.core.modes.sort.sweep import CERTAIN, highest, sweep
from streamer.core.modes.sort.template import Template
from streamer.core.order import select
from streamer.core.timebase import RATE_HZ, Samples, samples_in

REVISABLE = 10 * RATE_HZ
HISTORY = REVISABLE + RATE_HZ
MOST_MISFIT = 0.1  # of the energy: a worse fit is never usual enough to stop the search
NOISE_BLOCK = samples_in(4)
QUARTILE_TO_SD = 1.15  # for Gaussian noise in this band and block length
LEAST_NOISE = 0.001  # of the last second's highest peak: only a noise-free signal has less
STEP_NOISE = 0.15  # of the converter's step, which is all that a very quiet signal shows
TINY = 1e-15  # stands for zero; its square still fits a float32


class Model:
    """A firing's label is its template's position in `templates`."""

    def __init__(self, start: int) -> None:
        self.sharp = DelayLine(HISTORY, start, np.float32)
        self.residual = DelayLine(HISTORY, start, np.float32)
        self.templates: list[Template] = []
        self.firings = RecentFirings()
        self.noise = self._step = 0.0
        self._past_noise: list[tuple[int, float]] = []
        self.edge_hz = FIRST_EDGE_HZ
        self._band: BandFilter | None = None
        self._latest = np.empty(0)
        self._bank: Bank | None = None

    def append(self, samples: Samples) -> None:
        if not self._band:
            self._band = BandFilter(self.edge_hz, UPPER_EDGE_HZ)
            self._band.settle(samples[0])
        self._latest = samples
        sharp = self._band(samples)
        self.sharp.append(sharp)
        self.residual.append(sharp)

    def skip_to(self, index: int) -> None:
        self._band = None
        self.sharp.skip_to(index)
        self.residual.skip_to(index)

    def move_edge(self, edge_hz: float) -> None:
        """Filter the history and the templates as if the band had always been this one."""

        def moved(signal: Sharp) -> Sharp:
            band = BandFilter.moving(self.edge_hz, edge_hz)
            return np.where(signal != 0, band(signal.astype(np.float64)), 0).astype(np.float32)

        end, sharp = self.sharp.end, self.sharp
        held = slice(max(sharp.origin, end - HISTORY), end)
        sharp[held][:] = self.residual[held][:] = moved(sharp[held])
        for template in self.templates:
            energy = template.energy
            template.reshape(moved(template.shape))
            template.misfit *= template.energy / energy if energy else 0.0
            self._restore(template.shape, self.train(template), -1.0)
        self._past_noise = [(time, self._noise_before(time)) for time, _ in self._past_noise]
        self.noise = self._noise_before(end)
        self.edge_hz, self._band = edge_hz, BandFilter(edge_hz, UPPER_EDGE_HZ)
        self._band.settle(self._latest[0])
        self._band(self._latest)
        self._bank = None

    def measure_noise(self, step: float) -> None:
        self._step = step
        self.noise = self._noise_before(self.sharp.end)
        self._past_noise.append((self.sharp.end, self.noise))

    def _noise_before(self, end: int) -> float:
        second = slice(end - RATE_HZ, end)
        least = max(LEAST_NOISE * highest(self.sharp[second]), STEP_NOISE * self._step)
        return max(least, _quiet_sd(self.residual[second]), TINY)

    def noise_at(self, time: float) -> float:
        """So that a loud stretch now does not wipe out what was clear before it."""
        index = bisect.bisect_left(self._past_noise, (time + RATE_HZ / 2,))
        return self._past_noise[index][1] if index < len(self._past_noise) else self.noise

    def explain(self, cursor: int, stop: int, budget: int, bank: Bank | None = None) -> int:
        """Label from `cursor` towards `stop`, and return how far that got.

        With a `bank` of earlier shapes, those stand in for the present ones meanwhile.
        """
        sharp, residual, table = self.sharp.buffer, self.residual.buffer, self.firings.table
        origin, low, high = self.sharp.origin, cursor - 2 * LENGTH, stop + 2 * LENGTH
        if bank:
            _subtract_anew(sharp, residual, origin, table, bank, low, high)
        noise = self.noise_at(cursor)
        cursor = sweep(
            sharp, residual, origin, table, bank or self.bank, noise, cursor, stop, budget
        )
        if bank:
            _subtract_anew(sharp, residual, origin, table, self.bank, low, high)
        return cursor

    @property
    def bank(self) -> Bank:
        self._bank = self._bank or self.bank_of([t.shape for t in self.templates])
        return self._bank

    def bank_of(self, shapes: list[Sharp]) -> Bank:
        templates = self.templates
        misfits = [min(t.misfit, MOST_MISFIT * t.energy) for t in templates]
        return build_bank(
            shapes, misfits, [t.interval for t in templates], BANDS[self.edge_hz].evidence
        )

    def is_certain(self, template: Template) -> bool:
        """Whether its firings are potentials even if they form no unit."""
        return template.peak > CERTAIN * self.noise

    def train(self, template: Template) -> Samples:
        return self.firings.train(self.templates.index(template))

    def add(self, template: Template) -> None:
        self.templates.append(template)
        self._bank = None

    def reshape(self, template: Template, shape: Sharp) -> None:
        self._restore(shape - template.shape, self.train(template), -1.0)
        template.reshape(shape)
        self._bank = None

    def add_firings(self, template: Template, times: Samples) -> None:
        times = times[times < self.sharp.end - AFTER - MARGIN]  # later ones are yet to be labelled
        self._restore(template.shape, times, -1.0)
        labels = np.full(len(times), self.templates.index(template))
        firings = self.firings
        firings.assign(
            np.concatenate([firings.times, times]), np.concatenate([firings.labels, labels])
        )

    def remove_firings(self, removed: np.typing.NDArray[np.bool_]) -> None:
        times, labels = self.firings.times, self.firings.labels
        for label in set(labels[removed & (labels >= 0)].tolist()):
            self._restore(self.templates[label].shape, times[removed & (labels == label)], 1.0)
        self.firings.assign(times[~removed], labels[~removed])

    def take_train(self, template: Template) -> Samples:
        """Remove a template's firings, and return their times."""
        times = self.train(template)
        self.remove_firings(self.firings.labels == self.templates.index(template))
        return times

    def remove(self, template: Template) -> None:
        """Its firings become unknown potentials."""
        label, labels = self.templates.index(template), self.firings.labels
        self._restore(template.shape, self.train(template), 1.0)
        labels[labels == label] = UNKNOWN if self.is_certain(template) else FAINT
        labels[labels > label] -= 1
        del self.templates[label]
        self._bank = None

    def forget_before(self, time: float) -> None:
        firings = self.firings
        first = np.searchsorted(firings.times, time)
        firings.assign(firings.times[first:], firings.labels[first:])
        del self._past_noise[: bisect.bisect_left(self._past_noise, (time,))]

    def _restore(self, shape: Sharp, times: Samples, sign: float) -> None:
        _place_all(self.residual.buffer, delayed_copies(shape), times - self.residual.origin, sign)


@jit_vectorised
def _quiet_sd(signal: Sharp) -> float:
    """From the quieter quarter, which even a busy muscle leaves."""
    powers, count = np.empty(len(signal) // NOISE_BLOCK), 0
    for start in range(0, len(signal), NOISE_BLOCK):
        block, power = signal[start:], np.float32(0)
        for n in range(NOISE_BLOCK):
            power += block[n] * block[n]
        powers[count] = power
        count += block[0] != 0 and block[NOISE_BLOCK - 1] != 0  # gaps hold zeros
    quiet = select(powers[:count], count // 4) if count else 0.0
    return QUARTILE_TO_SD * math.sqrt(quiet / NOISE_BLOCK)


@jit_borrowing
def _place_all(signal: Sharp, copies: Sharp, anchors: Samples, sign: float) -> None:
    for anchor in anchors:
        if BEFORE < anchor < len(signal) - LENGTH + BEFORE - 1:
            place(signal, copies, 0, LENGTH, anchor, sign)


@jit_vectorised
def _subtract_anew(
    sharp: Sharp, residual: Sharp, origin: int, table: FiringArrays, bank: Bank, low: int, high: int
) -> None:
    """Make the residual from `low` to `high` again from the signal and the firings."""
    start = low - 2 * LENGTH
    section = sharp[start - origin : high + 2 * LENGTH - origin].copy()
    for at in range(first_from(table, low - LENGTH), first_from(table, high + LENGTH)):
        k = table.labels[at]
        if k >= 0:
            place(
                section,
                bank.shapes[k],
                bank.spans[k, 0],
                bank.spans[k, 1],
                table.times[at] - start,
                -1.0,
            )
    target = residual[low - origin : high - origin]
    for n in range(len(target)):
        target[n] = section[2 * LENGTH + n]
