"""A mains canceller that follows the real frequency.

A fixed notch is either too narrow for wandering mains or wide enough to bend a potential.
This one keeps a model of the hum (an oscillator and the amplitude of each harmonic) and
subtracts it. What is left corrects the model, clipped to the size of the baseline so that
potentials hardly move it. A steady turn of the amplitudes' phase corrects the frequency.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from streamer.core.jit import jit
from streamer.core.timebase import RATE_HZ, Samples

HARMONICS = 5
PULL_HZ = 1.0  # how far the frequency may stray from its nominal value
FIRST_MEMORY_S = 0.03  # short at first, so that hum is gone before the first epochs are cut
MEMORY_S = 0.5  # a notch 0.6 Hz wide
MEMORY_GROWTH = 0.25  # seconds of memory gained a second, slow enough for the frequency to lock
SPREAD_MEMORY_S = 0.05
CLIP = 2.0  # times the mean size of what is left
DRIFT_MEMORY_S = 0.02  # the error is taken from a local mean, so that wander does not clip it
CLEAR_HUM = 0.3  # hum below this share of the baseline's size does not steer the frequency
TINY = 1e-6
_PHASE, _OFFSET_HZ, _SPREAD, _DRIFT, _MEMORY_S = range(5)


class MainsCanceller:
    def __init__(self, nominal_hz: float) -> None:
        self._nominal_hz = float(nominal_hz)
        self._amplitudes = np.zeros(HARMONICS, np.complex128)
        self._state = np.zeros(5)

    def restart(self, first_samples: Samples) -> None:
        """Learn quickly again, from a stretch that begins with these samples."""
        self._state[_DRIFT] = level = np.median(first_samples)
        self._state[_SPREAD] = np.median(abs(first_samples - level))
        self._state[_MEMORY_S] = FIRST_MEMORY_S

    def skip(self, samples: int) -> None:
        """Let the oscillator run on through a gap."""
        self._state[_PHASE] += math.tau * self.frequency_hz * samples / RATE_HZ

    def __call__(self, samples: Samples) -> Samples:
        return _cancel(samples, self._nominal_hz, self._amplitudes, self._state)

    @property
    def frequency_hz(self) -> float:
        return self._nominal_hz + float(self._state[_OFFSET_HZ])

    @property
    def hum(self) -> float:
        """The amplitude of one sine wave with the power of all harmonics."""
        return float(np.linalg.norm(self._amplitudes))

    @property
    def locked(self) -> bool:
        return self.hum > self._state[_SPREAD] + TINY


@jit
def _cancel(
    samples: Samples, nominal_hz: float, amplitudes: NDArray[np.complex128], state: Samples
) -> Samples:
    out = np.empty_like(samples)
    waves = np.empty(HARMONICS, np.complex128)
    phase, offset_hz, spread, drift, memory_s = state
    for n in range(len(samples)):
        wave = fundamental = cmath.rect(1.0, phase)
        hum = turning = weight = 0.0
        for h in range(HARMONICS):
            waves[h] = wave
            part = amplitudes[h] * wave
            hum += part.real
            turning -= (h + 1) * part.imag
            weight += (h + 1) ** 2 * (part.real**2 + part.imag**2)
            wave *= fundamental
        out[n] = samples[n] - hum

        limit = CLIP * spread + TINY
        error = max(-limit, min(limit, out[n] - drift))
        drift += error / (DRIFT_MEMORY_S * RATE_HZ)
        spread += (abs(error) - spread) / (SPREAD_MEMORY_S * RATE_HZ)
        step = 2 * error / (memory_s * RATE_HZ)
        for h in range(HARMONICS):
            amplitudes[h] += step * waves[h].conjugate()

        turn = step * turning / (weight + (CLEAR_HUM * spread * HARMONICS) ** 2 + TINY)
        offset_hz = max(-PULL_HZ, min(PULL_HZ, offset_hz + turn / (2 * math.tau * memory_s)))
        memory_s = min(MEMORY_S, memory_s + MEMORY_GROWTH / RATE_HZ)
        phase += math.tau * (nominal_hz + offset_hz) / RATE_HZ
        if phase > math.tau:
            phase -= math.tau
    state[:] = phase, offset_hz, spread, drift, memory_s
    return out
