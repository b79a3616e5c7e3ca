"""The sorter's account of the recent signal: templates, their firings, and what is left."""

import math
from dataclasses import dataclass, field

import numpy as np

from streamer.core.conditioning.band import BandFilter
from streamer.core.delay_line import DelayLine
from streamer.core.jit import jit_vectorised
from streamer.core.sorting.bank import BEFORE, LENGTH, Bank, Sharp, build_bank, delayed_copies, place
from streamer.core.sorting.firings import UNKNOWN, Firings
from streamer.core.sorting.sweep import sweep
from streamer.core.sorting.tune import T
from streamer.core.timebase import RATE_HZ, Samples, samples_in

REVISABLE = 10 * RATE_HZ
HISTORY = REVISABLE + RATE_HZ
SHARP_BAND_HZ = (T("HP", 700.0), T("LP", 3000.0))  # below lie slow tails and far units; above, only noise
NOISE_BLOCK = samples_in(4)
LEAST_NOISE = 0.2  # µV or counts: under any real amplifier's, so only clean signals meet it


@dataclass(eq=False)
class Template:
    born: int
    shape: Sharp = field(default_factory=lambda: np.zeros(LENGTH, np.float32))
    misfit: float = 0.0
    interval: Samples = field(default_factory=lambda: np.zeros(2))
    parent: "Template | None" = None
    """Set if this is only a satellite of another template's unit."""
    merged_into: "Template | None" = None

    @property
    def energy(self) -> float:
        return float(self.shape @ self.shape)


class Model:
    """A firing's label is its template's position in `templates`."""

    def __init__(self, start: int) -> None:
        self.sharp = DelayLine(HISTORY, start, np.float32)
        self.residual = DelayLine(HISTORY, start, np.float32)
        self.templates: list[Template] = []
        self.firings = Firings()
        self.noise = 0.0
        self._band: BandFilter | None = None
        self._bank: Bank | None = None

    def append(self, samples: Samples) -> None:
        if not self._band:
            self._band = BandFilter(*SHARP_BAND_HZ)
            self._band.settle(samples[0])
        sharp = self._band(samples)
        self.sharp.append(sharp)
        self.residual.append(sharp)

    def skip_to(self, index: int) -> None:
        self._band = None
        self.sharp.skip_to(index)
        self.residual.skip_to(index)

    def measure_noise(self) -> None:
        """From the quieter quarter of the last second, which even a busy muscle leaves."""
        line = self.residual
        recent = line[max(line.unbroken_since, line.end - RATE_HZ) : line.end]
        if blocks := len(recent) // NOISE_BLOCK:
            rows = recent[: blocks * NOISE_BLOCK].reshape(blocks, -1)
            power = np.partition(np.einsum("ij,ij->i", rows, rows), blocks // 4)[blocks // 4]
            self.noise = max(LEAST_NOISE, 1.15 * math.sqrt(power / NOISE_BLOCK))

    def explain(self, cursor: int, stop: int, starts: int, budget: int) -> tuple[int, int]:
        sharp, residual, table = self.sharp, self.residual.buffer, self.firings.table
        return sweep(
            sharp.buffer, residual, sharp.origin, table, self.bank, self.noise, cursor, stop, starts, budget
        )

    @property
    def bank(self) -> Bank:
        if self._bank is None:
            templates = self.templates
            self._bank = build_bank(
                [t.shape for t in templates], [t.misfit for t in templates], [t.interval for t in templates]
            )
        return self._bank

    def train(self, template: Template) -> Samples:
        return self.firings.train(self.templates.index(template))

    def add(self, template: Template) -> None:
        self.templates.append(template)
        self._bank = None

    def reshape(self, template: Template, shape: Sharp) -> None:
        self._restore(shape - template.shape, self.train(template), -1.0)
        template.shape, self._bank = shape, None

    def add_firings(self, template: Template, times: Samples) -> None:
        self._restore(template.shape, times, -1.0)
        labels = np.full(len(times), self.templates.index(template))
        firings = self.firings
        firings.assign(np.concatenate([firings.times, times]), np.concatenate([firings.labels, labels]))

    def remove_firings(self, removed: np.typing.NDArray[np.bool_]) -> None:
        times, labels = self.firings.times, self.firings.labels
        for label in set(labels[removed].tolist()) - {UNKNOWN}:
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
        labels[labels == label] = UNKNOWN
        labels[labels > label] -= 1
        del self.templates[label]
        self._bank = None

    def _restore(self, shape: Sharp, times: Samples, sign: float) -> None:
        _place_all(self.residual.buffer, delayed_copies(shape), times - self.residual.origin, sign)


@jit_vectorised
def _place_all(signal: Sharp, copies: Sharp, anchors: Samples, sign: float) -> None:
    for anchor in anchors:
        if anchor > BEFORE:
            place(signal, copies, 0, LENGTH, anchor, sign)
