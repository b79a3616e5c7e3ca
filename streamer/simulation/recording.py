"""A simulated examination: a muscle at an effort, read as a recording, with its ground truth."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import INT16_LIMITS, Block, StreamInfo
from streamer.core.timebase import RATE_HZ, Samples
from streamer.simulation import firing, signal
from streamer.simulation.fibre import fibre_spectra
from streamer.simulation.muscle import MUSCLES, distant_fibres, near_fibres
from streamer.simulation.options import Options
from streamer.simulation.unit import TICK_HZ, MotorUnit

UV_PER_COUNT = 0.5  # ±16 mV holds neurogenic potentials, and a count is well below the noise
NEAR_AT_FULL_EFFORT = 20  # 4 at the default effort
DISTANT_AT_FULL_EFFORT = 50
NEAR_GROWTH, DISTANT_GROWTH = 0.06, 0.03  # share of fibres gained with each rank: the size order


class Draw(IntEnum):
    """Each use of chance has its own generator, so that one option never disturbs another."""

    NEAR_FIBRES, NEAR_FIRING, DISTANT_FIBRES, DISTANT_FIRING, JITTER, NOISE, HUM, WANDER = range(8)


class Simulation:
    """A `Recording` that gives the same samples on every read, whatever its duration."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._muscle = muscle = MUSCLES.get(options.muscle, MUSCLES["normal"])
        self._drive = firing.Drive(options.effort, options.ramp_s, muscle.rate_gain)
        near, distant = (
            firing.recruited(pool * muscle.recruitment, options.effort)
            for pool in (NEAR_AT_FULL_EFFORT, DISTANT_AT_FULL_EFFORT)
        )
        self._near_count = near if options.units is None else options.units
        self._distant_count = distant if self._near_count else 0

    @property
    def info(self) -> StreamInfo:
        name = self._options.text(with_defaults=False)
        return StreamInfo(name, "simulated", RATE_HZ, UV_PER_COUNT)

    @property
    def source(self) -> str:
        """The `sim:` text that reproduces this simulation."""
        return self._options.text(with_defaults=True)

    @property
    def duration_s(self) -> float | None:
        """None if the signal is endless."""
        return self._options.duration_s

    def lasting(self, duration_s: float | None) -> Self:
        """The same signal with another duration."""
        return type(self)(replace(self._options, duration_s=duration_s))

    def read(self) -> Iterator[Block]:
        options = self._options
        parts = (
            self._activity(),
            signal.noise(options.noise_uv, self._rng(Draw.NOISE)),
            signal.hum(options.hum_uv, options.mains_hz, self._rng(Draw.HUM)),
            signal.wander(options.wander_uv, self._rng(Draw.WANDER)),
        )
        end = None if self.duration_s is None else round(self.duration_s * RATE_HZ)
        starts = itertools.count(0, signal.BLOCK) if end is None else range(0, end, signal.BLOCK)
        for start in starts:
            signal_uv = np.sum([next(part) for part in parts], axis=0)
            counts = np.rint(signal_uv / UV_PER_COUNT).clip(*INT16_LIMITS).astype(np.int16)
            yield Block(start, counts if end is None else counts[: end - start])

    def firings(self, until_s: float) -> tuple[Samples, NDArray[np.int64]]:
        """The near units' negative peaks before `until_s`, in order: times, and units from 1."""
        end_s = min(until_s, self.duration_s or math.inf)
        if not math.isfinite(end_s):
            raise ValueError(f"cannot list firings until {until_s} s; give a finite time")
        found = sorted(
            (time_s, rank + 1)
            for rank, train in enumerate(self._firing_times_s())
            for time_s in itertools.takewhile(lambda time_s: time_s < end_s, train)
        )
        times_s, units = np.array(found).reshape(-1, 2).T
        return times_s, units.astype(np.int64)

    def waveforms(self) -> dict[int, Samples]:
        """Each near unit's mean discharge in µV, with the negative peak at sample 400."""
        return {rank + 1: unit.waveform.copy() for rank, unit in enumerate(self._near)}

    @cached_property
    def _near(self) -> list[MotorUnit]:
        units = []
        for rank in range(self._near_count):
            rng = self._rng(Draw.NEAR_FIBRES, rank)
            fibres = near_fibres(self._muscle, 1 + NEAR_GROWTH * rank, rng)
            units.append(MotorUnit(fibre_spectra(fibres), self._muscle.jitter_us))
        return units

    @cached_property
    def _distant(self) -> list[MotorUnit]:
        units = []
        for rank in range(self._distant_count):
            rng = self._rng(Draw.DISTANT_FIBRES, rank)
            fibres, weight = distant_fibres(self._muscle, 1 + DISTANT_GROWTH * rank, rng)
            units.append(MotorUnit(weight * fibre_spectra(fibres), jitter_us=0))
        return units

    def _activity(self) -> Iterator[Samples]:
        return signal.discharges(self._trains())

    def _firing_times_s(self) -> list[Iterator[float]]:
        count = self._near_count
        trains = (self._ticks(Draw.NEAR_FIRING, rank, count) for rank in range(count))
        return [(tick / TICK_HZ for tick in train) for train in trains]

    def _trains(self) -> list[signal.Train]:
        groups = (Draw.NEAR_FIRING, self._near), (Draw.DISTANT_FIRING, self._distant)
        return [
            signal.Train(unit, self._ticks(draw, rank, len(units)), self._rng(Draw.JITTER, rank))
            for draw, units in groups
            for rank, unit in enumerate(units)
        ]

    def _ticks(self, draw: Draw, rank: int, count: int) -> Iterator[int]:
        threshold = firing.threshold(rank, count, self._options.effort)
        times_s = self._drive.firing_times_s(threshold, self._rng(draw, rank))
        return (round(time_s * TICK_HZ) for time_s in times_s)

    def _rng(self, draw: Draw, rank: int = 0) -> np.random.Generator:
        return np.random.default_rng([self._options.seed, draw, rank])
