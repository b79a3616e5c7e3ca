"""The parts of the signal, each as endless blocks in µV: discharges, noise, hum and wander."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streamer.core.interpolation import MARGIN, read_between
from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, RATE_HZ, Samples
from streamer.simulation.unit import TICKS_PER_SAMPLE, MotorUnit

BLOCK = RATE_HZ // 4
THIRD_HARMONIC = 0.2  # of the hum's fundamental; transformers and rectifiers add it
WANDER_HZ = np.array([0.2, 0.3, 0.7, 1.1, 1.9])  # whole cycles in 10 s, so that replays loop
WANDER_KNOTS = np.linspace(0, BLOCK, 101)  # wander is slow enough to interpolate


@dataclass(frozen=True)
class Train:
    """A unit, the endless ticks of its negative peaks, and the source of its jitter."""

    unit: MotorUnit
    ticks: Iterator[int]
    rng: np.random.Generator


def discharges(trains: Sequence[Train]) -> Iterator[Samples]:
    """No peak may come before `PEAK_INDEX`."""
    due = [next(train.ticks) for train in trains]
    overhang = np.zeros(EPOCH_SAMPLES)
    for start in itertools.count(0, BLOCK):
        signal = np.concatenate([overhang, np.zeros(BLOCK)])
        origin = (start + PEAK_INDEX) * TICKS_PER_SAMPLE
        for index, train in enumerate(trains):
            while due[index] < origin + BLOCK * TICKS_PER_SAMPLE:
                at, late_ticks = divmod(due[index] - origin, TICKS_PER_SAMPLE)
                signal[at : at + EPOCH_SAMPLES] += train.unit.discharge(late_ticks, train.rng)
                due[index] = next(train.ticks)
        overhang = signal[BLOCK:]
        yield signal[:BLOCK]


def placed(waves: Iterator[tuple[float, Samples]]) -> Iterator[Samples]:
    """Blocks with each wave at its fractional start, in samples."""
    pending, (start, wave) = np.zeros(0), next(waves)
    for first in itertools.count(0, BLOCK):
        pending = np.pad(pending, (0, max(0, BLOCK - len(pending))))
        while start < first + BLOCK:
            whole, fraction = divmod(start - first, 1.0)
            pending = np.pad(pending, (0, max(0, int(whole) + len(wave) - len(pending))))
            pending[int(whole) :][: len(wave)] += read_between(
                np.pad(wave, MARGIN + 1), MARGIN, 1 - fraction, len(wave)
            )
            start, wave = next(waves)
        yield pending[:BLOCK]
        pending = pending[BLOCK:]


def noise(rms_uv: float, rng: np.random.Generator) -> Iterator[Samples]:
    while True:
        yield rng.normal(0, rms_uv, BLOCK)


def hum(peak_uv: float, mains_hz: float, rng: np.random.Generator) -> Iterator[Samples]:
    offset = rng.random()
    for start in itertools.count(0, BLOCK):
        cycles = (start * mains_hz / RATE_HZ + offset) % 1 + np.arange(BLOCK) * mains_hz / RATE_HZ
        sine = np.sin(2 * np.pi * cycles)
        yield peak_uv * (sine + THIRD_HARMONIC * sine * (3 - 4 * sine**2))


def wander(rms_uv: float, rng: np.random.Generator) -> Iterator[Samples]:
    offsets = rng.random(len(WANDER_HZ))
    peaks_uv = rms_uv * np.sqrt(2 / WANDER_HZ / np.sum(1 / WANDER_HZ))  # power falls as 1/f
    for start in itertools.count(0, BLOCK):
        cycles = np.outer((start + WANDER_KNOTS) / RATE_HZ, WANDER_HZ) + offsets
        yield np.interp(np.arange(BLOCK), WANDER_KNOTS, np.sin(2 * np.pi * cycles) @ peaks_uv)
