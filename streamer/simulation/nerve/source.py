"""`sim:motor` and `sim:sensory`: a nerve that is stimulated at one point, as an endless signal."""

import itertools
from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property

import numpy as np

from streamer.core.timebase import RATE_HZ, SAMPLES_PER_MS, Samples
from streamer.simulation import signal
from streamer.simulation.nerve.axons import Anatomy, Lesion, Nerve
from streamer.simulation.nerve.people import NEGATIVE_MS
from streamer.simulation.nerve.potential import Potential, added, artefact_uv
from streamer.simulation.recording import Draw, Simulation

DELAY_MS = {"motor": 2.0, "sensory": 0.3}
PEAK_UV = {"motor": (4000, 10_000), "sensory": (15, 50)}
FIRST_S = 0.5
LATE_SCATTER_MS = 3.0


class Stimulated(Simulation):
    @property
    def onset_ms(self) -> float:
        """When the first axon's potential starts. Infinite if none conducts."""
        return self._full_response[0]

    @property
    def negative_onset_ms(self) -> float:
        """The baseline crossing after an initial positivity; without one, the onset."""
        onset_ms, wave = self._full_response
        return np.argmax(wave < 0).item() / SAMPLES_PER_MS if self._options.positivity else onset_ms

    def waveforms(self) -> dict[int, Samples]:
        return {}

    def _firing_times_s(self) -> list[Iterator[float]]:
        return []

    @cached_property
    def _nerve(self) -> Nerve:
        options, kind, rng = self._options, self._options.muscle, self._rng(Draw.NEAR_FIBRES)
        anatomy = Anatomy(
            sensory=kind == "sensory",
            velocity_m_s=options.velocity_m_s,
            delay_ms=DELAY_MS[kind],
            peak_uv=rng.uniform(*PEAK_UV[kind]),
            potential=Potential(rng.uniform(*NEGATIVE_MS[kind]), options.hump, options.positivity),
            cord_mm=options.cord_mm,
            f_waves=options.f_waves,
            h_reflex=options.h_reflex,
        )
        lesion = Lesion(**{field.name: getattr(options, field.name) for field in fields(Lesion)})
        return Nerve(anatomy, lesion, rng)

    @cached_property
    def _full_response(self) -> tuple[float, Samples]:
        rng = self._rng(Draw.NEAR_FIRING)
        direct = self._nerve.stimulate(self._options.distance_mm, 1, 1, rng).direct
        return direct.first_ms or np.inf, self._nerve.waveform_uv(direct)

    def _activity(self) -> Iterator[Samples]:
        return signal.placed(self._sweeps())

    def _sweeps(self) -> Iterator[tuple[float, Samples]]:
        options, nerve, rng = self._options, self._nerve, self._rng(Draw.NEAR_FIRING)
        electrodes = self._rng(Draw.DISTANT_FIBRES)
        height_uv = electrodes.choice([-1, 1]) * electrodes.uniform(500, 3000)
        artefact = artefact_uv(height_uv, options.tail_uv, options.tail_ms)
        rising = (options.graded or 1) - 1
        for number in itertools.count():
            strength = min(1, number / rising) if rising else 1.0
            share = nerve.transmitted(max(0, number - rising), options.rate_hz)
            volleys = nerve.stimulate(options.distance_mm, strength, share, rng)
            wave = added(strength * artefact, nerve.waveform_uv(*volleys))
            if options.late_ms is not None and rng.random() < options.persistence:
                plain = Potential(nerve.anatomy.potential.negative_ms)
                size_uv = options.late_share * np.ptp(nerve.waveform_uv(volleys.direct))
                late_ms = options.late_ms + rng.uniform(0, LATE_SCATTER_MS, 1)
                late = plain.summed(late_ms, np.full(1, size_uv / np.ptp(plain.samples)))
                wave = added(wave, late)
            yield (FIRST_S + number / options.rate_hz) * RATE_HZ, wave
