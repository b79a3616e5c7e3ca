"""Simulations of one repeating event: a source at rest, or a stimulus with its response."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from streamer.core.interpolation import MARGIN, read_between
from streamer.core.timebase import PEAK_INDEX, RATE_HZ, Samples
from streamer.simulation import signal, spontaneous, stimulated
from streamer.simulation.recording import Draw, Simulation


class Spontaneous(Simulation):
    def waveforms(self) -> dict[int, Samples]:
        return {1: self._waveform.copy()}

    @cached_property
    def _waveform(self) -> Samples:
        return spontaneous.KINDS[self._options.muscle][0](self._rng(Draw.NEAR_FIBRES))

    def _beats(self) -> Iterator[tuple[float, float]]:
        time_s = 0.05
        for interval_s, size in spontaneous.KINDS[self._options.muscle][1](
            self._rng(Draw.NEAR_FIRING)
        ):
            time_s += interval_s
            yield time_s, size

    def _firing_times_s(self) -> list[Iterator[float]]:
        return [(time_s for time_s, _ in self._beats())]

    def _activity(self) -> Iterator[Samples]:
        starts = ((time_s * RATE_HZ - PEAK_INDEX, size) for time_s, size in self._beats())
        return _repeated(self._waveform, starts)


class Stimulated(Simulation):
    @property
    def onset_ms(self) -> float:
        options = self._options
        return stimulated.onset_ms(options.muscle, options.distance_mm, options.velocity_m_s)

    def waveforms(self) -> dict[int, Samples]:
        return {}

    def _firing_times_s(self) -> list[Iterator[float]]:
        return []

    def _activity(self) -> Iterator[Samples]:
        options, rng = self._options, self._rng(Draw.NEAR_FIBRES)
        sweep = stimulated.sweep_uv(options.muscle, options.distance_mm, options.velocity_m_s, rng)
        times_s = itertools.count(stimulated.FIRST_S, stimulated.EVERY_S)
        return _repeated(sweep, ((time_s * RATE_HZ, 1.0) for time_s in times_s))


def _repeated(waveform: Samples, starts: Iterator[tuple[float, float]]) -> Iterator[Samples]:
    """Blocks with the waveform at each fractional start, scaled."""
    padded, pending = np.pad(waveform, MARGIN + 1), np.zeros(signal.BLOCK + len(waveform))
    start, size = next(starts)
    for first in itertools.count(0, signal.BLOCK):
        while start < first + signal.BLOCK:
            whole, fraction = divmod(start - first, 1.0)
            pending[int(whole) :][: len(waveform)] += size * read_between(
                padded, MARGIN, 1 - fraction, len(waveform)
            )
            start, size = next(starts)
        yield pending[: signal.BLOCK]
        pending = np.r_[pending[signal.BLOCK :], np.zeros(signal.BLOCK)]
