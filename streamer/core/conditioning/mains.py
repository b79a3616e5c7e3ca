"""A mains canceller that follows the real frequency.

A fixed notch is either too narrow for wandering mains or wide enough to bend a potential.
This one measures each harmonic once a mains cycle, and sums the recent cycles in phase for a
bank of candidate frequencies. The strongest sum gives the frequency and the amplitudes, and
from these the next cycle's hum is subtracted. Cycles that hold potentials count for little,
and a harmonic that does not stand out from the signal is left alone.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from streamer.core.interpolation import vertex
from streamer.core.jit import jit, jit_vectorised
from streamer.core.timebase import RATE_HZ, Samples

Phasors = NDArray[np.complex128]

HARMONICS = np.arange(1, 6)
STEP_HZ = 0.02
OFFSETS_HZ = np.arange(-50, 51) * STEP_HZ
MEMORY_S = 0.5  # longer would lag behind a grid that drifts by 0.01 Hz a second
CLEAR = 6.0  # power over its own uncertainty, which the search rarely finds in noise
RISE = 0.25  # the usual power rises slower than it falls, to stay near that of quiet cycles
TINY = 1e-12
_WEIGHT, _LOG_POWER, _CYCLES, _FREQUENCY_HZ = range(4)


class MainsCanceller:
    def __init__(self, nominal_hz: float) -> None:
        length = round(RATE_HZ / nominal_hz)
        self._frequencies_hz = nominal_hz + OFFSETS_HZ
        angles = np.outer(HARMONICS, np.arange(length) - (length - 1) / 2) * math.tau / length
        self._basis = np.stack([np.cos(angles), -np.sin(angles)]) * 2 / length
        self._turn = self._turn_in(length)
        self._sums = np.zeros_like(self._turn)
        self._amplitudes = np.zeros(len(HARMONICS), np.complex128)
        self._scatter = np.zeros(len(HARMONICS))
        self._shares = np.zeros(len(HARMONICS))
        self._state = np.array([0.0, 0.0, 0.0, nominal_hz])
        self._cycles = np.zeros((2, length))  # the one being filled, and the one before
        self._hum = np.zeros(length + 1)
        self._filled = 0

    def __call__(self, samples: Samples) -> Samples:
        out, done, cycle = np.empty_like(samples), 0, self._cycles[0]
        while done < len(samples):
            count = min(len(cycle) - self._filled, len(samples) - done)
            piece, place = slice(done, done + count), slice(self._filled, self._filled + count)
            cycle[place] = samples[piece]
            out[piece] = samples[piece] - self._hum[place]
            done, self._filled = piece.stop, place.stop % len(cycle)
            if not self._filled:
                self._learn()
        return out

    def skip(self, samples: int) -> None:
        """Let the hum run on through a gap."""
        elapsed, self._filled = self._filled + samples, 0
        self._sums *= self._turn_in(elapsed)
        fading = math.exp(-elapsed / RATE_HZ / MEMORY_S)
        self._state[_WEIGHT] *= fading
        self._scatter *= fading**2
        self._amplitudes *= np.exp(
            1j * math.tau * HARMONICS * self.frequency_hz * elapsed / RATE_HZ
        )
        _predict(self._amplitudes * self._shares, self.frequency_hz, self._hum, False)

    @property
    def frequency_hz(self) -> float:
        return float(self._state[_FREQUENCY_HZ])

    @property
    def hum(self) -> float:
        """The amplitude of one sine wave with the power of all that is subtracted."""
        return float(np.linalg.norm(self._amplitudes * self._shares))

    @property
    def locked(self) -> bool:
        return bool(self._shares.max() > 0.9)

    def _turn_in(self, samples: int) -> Phasors:
        rates = 1j * math.tau * np.outer(self._frequencies_hz, HARMONICS) - 1 / MEMORY_S
        return np.exp(rates * samples / RATE_HZ)

    def _learn(self) -> None:
        measured, weight = _measure(self._cycles, self._hum, self._basis, self._state)
        self._shares = _update(
            measured,
            weight,
            self._sums,
            self._turn,
            self._frequencies_hz,
            self._amplitudes,
            self._scatter,
            self._state,
        )
        _predict(self._amplitudes * self._shares, self.frequency_hz, self._hum, True)


@jit_vectorised
def _measure(
    cycles: Samples, hum: Samples, basis: Samples, state: Samples
) -> tuple[Phasors, float]:
    """A cycle's harmonics, and its weight: low if it has more than usual that is not hum."""
    cycle = cycles[0]
    measured = np.empty(len(HARMONICS), np.complex128)
    for h in range(len(measured)):
        real = imaginary = 0.0
        for n in range(len(cycle)):
            real += cycle[n] * basis[0, h, n]
            imaginary += cycle[n] * basis[1, h, n]
        measured[h] = complex(real, imaginary)
    # Hum is what the model predicted or, before it has learnt, what the last cycle held too.
    power = min(_variance_between(cycle, hum), _variance_between(cycle, cycles[1])) + TINY
    for n in range(len(cycle)):
        cycles[1, n] = cycle[n]
    state[_CYCLES] = min(state[_CYCLES] + 1, MEMORY_S * RATE_HZ / len(cycle))
    change = math.log(power) - state[_LOG_POWER]
    if change > 0 and state[_CYCLES] > 1:
        change *= RISE
    state[_LOG_POWER] += change / state[_CYCLES]
    return measured, 1 / (1 + power / math.exp(state[_LOG_POWER])) ** 2


@jit_vectorised
def _variance_between(a: Samples, b: Samples) -> float:
    mean = squares = 0.0
    for n in range(len(a)):
        mean += (a[n] - b[n]) / len(a)
    for n in range(len(a)):
        squares += (a[n] - b[n] - mean) ** 2
    return squares / len(a)


@jit
def _update(
    measured: Phasors,
    weight: float,
    sums: Phasors,
    turn: Phasors,
    frequencies_hz: Samples,
    amplitudes: Phasors,
    scatter: Samples,
    state: Samples,
) -> Samples:
    """Add a cycle to the sums, and return the share of each harmonic to subtract."""
    fading = abs(turn[0, 0])
    cycle_s = -MEMORY_S * math.log(fading)
    state[_WEIGHT] = fading * state[_WEIGHT] + weight
    for h in range(len(HARMONICS)):
        angle = math.tau * HARMONICS[h] * state[_FREQUENCY_HZ] * cycle_s
        surprise = abs(measured[h] - amplitudes[h] * cmath.rect(1.0, angle))
        scatter[h] = fading**2 * scatter[h] + (weight * surprise) ** 2
    strength = np.zeros(len(sums))
    for f in range(len(sums)):
        for h in range(len(HARMONICS)):
            sums[f, h] = total = sums[f, h] * turn[f, h] + weight * measured[h]
            strength[f] += total.real**2 + total.imag**2
    best = 1 + int(np.argmax(strength[1:-1]))
    x = vertex(strength[best - 1], strength[best], strength[best + 1])
    state[_FREQUENCY_HZ] = frequencies_hz[best] + x * STEP_HZ
    shares = np.empty(len(HARMONICS))
    for h in range(len(HARMONICS)):
        below, at, above = sums[best - 1, h], sums[best, h], sums[best + 1, h]
        total = at + x * (above - below) / 2 + x * x * (above - 2 * at + below) / 2
        amplitudes[h] = total / state[_WEIGHT]
        shares[h] = max(0.0, 1 - (CLEAR * (scatter[h] + TINY) / (abs(total) ** 2 + TINY)) ** 2)
    return shares


@jit
def _predict(amplitudes: Phasors, frequency_hz: float, hum: Samples, joined: bool) -> None:
    """Fill `hum` for the next cycle and one sample more, which the cycle after it starts from."""
    length, expected = len(hum) - 1, hum[-1]
    hum[:] = 0.0
    for h in range(len(HARMONICS)):
        if amplitudes[h] != 0:
            angle = math.tau * HARMONICS[h] * frequency_hz / RATE_HZ
            wave, step = (
                amplitudes[h] * cmath.rect(1.0, angle * (length + 1) / 2),
                cmath.rect(1.0, angle),
            )
            for n in range(len(hum)):
                hum[n] += wave.real
                wave *= step
    jump = expected - hum[0] if joined else 0.0
    for n in range(length):
        hum[n] += jump * (1 - n / length)
