"""Simulations of one repeating event: a source at rest, or a stimulus with its response."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from streamer.core.interpolation import MARGIN, read_between
from streamer.core.timebase import PEAK_INDEX, RATE_HZ, SAMPLES_PER_MS, Samples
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

    @property
    def negative_onset_ms(self) -> float:
        """The baseline crossing after an initial positivity; without one, the onset."""
        return self._drawn[0].negative_onset_ms

    def waveforms(self) -> dict[int, Samples]:
        return {}

    def _firing_times_s(self) -> list[Iterator[float]]:
        return []

    @cached_property
    def _drawn(self) -> tuple[stimulated.Response, Samples]:
        """The response and the artefact."""
        options = self._options
        peak_uv, rise_ms, height_uv = stimulated.draw_sizes(
            options.muscle, options.distance_mm, self._rng(Draw.NEAR_FIBRES)
        )
        return (
            stimulated.Response(self.onset_ms, peak_uv, rise_ms, options.hump, options.positivity),
            stimulated.artefact_uv(height_uv, options.tail_uv, options.tail_ms),
        )

    def _stimuli(self) -> Iterator[tuple[float, float, float]]:
        """Each one's start in samples, its strength, and its response's share of the full size."""
        options = self._options
        for number in itertools.count():
            yield (
                (stimulated.FIRST_S + number / options.rate_hz) * RATE_HZ,
                stimulated.strength(number, options.graded),
                stimulated.response_share(number, options.graded, options.decrement),
            )

    def _late_starts(self, late_ms: float) -> Iterator[tuple[float, float]]:
        rng = self._rng(Draw.NEAR_FIRING)
        for start, _, share in self._stimuli():
            latency_ms = late_ms + rng.uniform(0, stimulated.LATE_SCATTER_MS)
            present = rng.random() < self._options.persistence
            yield start + latency_ms * SAMPLES_PER_MS, share * present

    def _activity(self) -> Iterator[Samples]:
        options, (response, artefact) = self._options, self._drawn
        parts = [
            _repeated(artefact, ((start, strength) for start, strength, _ in self._stimuli())),
            _repeated(response.waveform_uv(), ((at, share) for at, _, share in self._stimuli())),
        ]
        if options.late_ms is not None:
            late = response.late_uv(options.late_share)
            parts.append(_repeated(late, self._late_starts(options.late_ms)))
        return (np.sum(blocks, axis=0) for blocks in zip(*parts, strict=True))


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
