"""The simulation of one source at rest."""

from collections.abc import Iterator
from functools import cached_property

from streamer.core.timebase import PEAK_INDEX, RATE_HZ, Samples
from streamer.simulation import signal, spontaneous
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
        return signal.placed(
            (time_s * RATE_HZ - PEAK_INDEX, size * self._waveform) for time_s, size in self._beats()
        )
