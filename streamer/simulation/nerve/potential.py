"""What one motor unit or sensory axon adds at the skin, and the artefact of a stimulus."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamer.core.timebase import SAMPLES_PER_MS, Samples, samples_in

STIMULUS_MS, RECOVERY_MS = 0.2, 0.3
SPANS = 12  # time constants, after which the highest tail is under one count
LEAD, SECOND_HUMP = 0.3, 0.85  # of the negative phase: to the positive peak, and to the hump


@dataclass(frozen=True)
class Potential:
    """A negative phase that starts at once, as over an end-plate, and a slow positive one."""

    negative_ms: float
    hump: float = 0.0
    """A second negative peak, as a share of the first: a further part of the muscle."""
    positivity: float = 0.0
    """A positive lead, as a share of the negative peak: the wave draws near from afar."""

    @cached_property
    def samples(self) -> Samples:
        """In true polarity, with a first negative peak of 1."""
        phases = np.arange(samples_in(5 * self.negative_ms)) / SAMPLES_PER_MS / self.negative_ms
        lead = self.positivity * np.sin(np.pi / 2 * np.minimum(phases / LEAD, 2)) ** 2
        phases = phases - LEAD * bool(self.positivity)
        shape = _biphasic(phases) - lead
        if self.hump:  # it rides on the first wave's positive phase, and must make up for that
            near = np.linspace(0.2, 0.6, 101)
            size = np.min((self.hump - _biphasic(near + SECOND_HUMP)) / _biphasic(near))
            shape += size * _biphasic(phases - SECOND_HUMP)
        return -shape

    def summed(self, arrivals_ms: Samples, sizes_uv: Samples) -> Samples:
        """From the stimulus to the end of the last. One that never arrives is at infinity."""
        arrives = np.isfinite(arrivals_ms)
        part, whole = np.modf(arrivals_ms[arrives] * SAMPLES_PER_MS)
        volley = np.bincount(
            np.r_[whole, whole + 1, 0].astype(int),
            np.r_[sizes_uv[arrives] * (1 - part), sizes_uv[arrives] * part, 0],
        )
        return np.convolve(volley, self.samples)


def artefact_uv(height_uv: float, tail_uv: float, tail_ms: float) -> Samples:
    after_ms = np.arange(samples_in(SPANS * max(1, tail_ms))) / SAMPLES_PER_MS - STIMULUS_MS
    recovery = -0.2 * height_uv * np.exp(-after_ms / RECOVERY_MS)
    return np.where(after_ms < 0, height_uv, recovery + tail_uv * np.exp(-after_ms / tail_ms))


def added(*waves: Samples) -> Samples:
    """They start together, and may differ in length."""
    total = np.zeros(max(map(len, waves)))
    for wave in waves:
        total[: len(wave)] += wave
    return total


def _biphasic(phases: Samples) -> Samples:
    """The slope of a bump, so that its two phases have one area. Its peak is 1."""
    phases = np.maximum(0, phases)
    return phases * (1 - phases**1.5) * np.exp(-4 / 3 * phases**1.5) / 0.21327
