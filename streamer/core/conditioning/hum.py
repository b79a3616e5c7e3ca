"""The hum of one mains frequency: measured cycle by cycle, and predicted for the next cycle.

A fixed notch is either too narrow for wandering mains or wide enough to bend a potential.
This measures each harmonic once a mains cycle, and sums the recent cycles in phase for a
bank of candidate frequencies. The strongest sum gives the frequency and the amplitudes. The
overtones, which are too faint to search for, are summed at the frequency found. Cycles that hold
potentials count for little, and a harmonic that does not stand out from the signal is left alone.
Every test is a ratio, so the signal's scale does not matter.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from streamer.core.interpolation import vertex
from streamer.core.jit import jit, jit_vectorised
from streamer.core.timebase import RATE_HZ, Samples

Phasors = NDArray[np.complex128]

SEARCHED = 6  # harmonics; those above are overtones
HARMONICS = np.arange(1, 32)  # to 1.5 kHz: a clinic's wiring put little beyond
STEP_HZ = 0.02
OFFSETS_HZ = np.arange(-50, 51) * STEP_HZ
MEMORY_S = 0.5  # longer would lag behind a grid that drifts by 0.01 Hz a second
CLEAR = 6.0  # power over its own uncertainty, which the search rarely finds in noise
LOCKED = 0.9  # share of a harmonic that is subtracted
MOST_OVERTONES = 0.1  # of the power: with more, it is a regular train of potentials and no hum
RISE = 0.25  # the usual power rises slower than it falls, to stay near that of quiet cycles
QUIETEST = 1e-12  # of the loudest cycle's power: the floor for a signal without noise
QUIET = 0.1  # weight, at twice the usual power. In a louder cycle, potentials can hide the hum
JUMP = 0.5  # of the hum: a lasting error so large means that a lead was moved or a device switched
JUMP_CYCLES = 6  # longer than a potential, or than wander keeps its slope
ALIKE = 0.5  # of that error: how far each of those cycles may be from it
_WEIGHT, _LOG_POWER, _CYCLES, _FREQUENCY_HZ, _LOUDEST, _MISSED = range(6)


class Hum:
    """Give it the signal with `hear`, in pieces of at most `room` samples."""

    def __init__(self, nominal_hz: int) -> None:
        self.nominal_hz = nominal_hz
        length = round(RATE_HZ / nominal_hz)
        self._frequencies_hz = nominal_hz + OFFSETS_HZ
        angles = np.outer(HARMONICS, np.arange(length) - (length - 1) / 2) * math.tau / length
        self._basis = np.stack([np.cos(angles), -np.sin(angles)]) * 2 / length
        self._turn = self._turn_in(length)
        self._sums = np.zeros_like(self._turn)
        self._amplitudes = np.zeros(len(HARMONICS), np.complex128)
        self._scatter = np.zeros(len(HARMONICS))
        self._errors = np.zeros(JUMP_CYCLES, np.complex128)
        self.shares = np.zeros(len(HARMONICS))
        """How much of each harmonic is predicted: near 1 for one that stands out."""
        self._state = np.zeros(_MISSED + 1)
        self._state[_FREQUENCY_HZ] = nominal_hz
        self._cycles = np.zeros((2, length))  # the one being filled, and the one before
        self._hum = np.zeros(length + 1)
        self.room = length

    def ahead(self, count: int) -> Samples:
        """The hum in the next samples."""
        return self._hum[-1 - self.room : count - 1 - self.room]

    def hear(self, samples: Samples) -> bool:
        """Returns whether a cycle has ended."""
        self._cycles[0, -self.room :][: len(samples)] = samples
        self.room -= len(samples)
        if self.room:
            return False
        self.room = self._cycles.shape[1]
        _learn(
            self._cycles,
            self._hum,
            self._basis,
            self._sums,
            self._turn,
            self._frequencies_hz,
            self._amplitudes,
            self._scatter,
            self._errors,
            self.shares,
            self._state,
        )
        return True

    def fade_in(self) -> None:
        """Start this cycle's prediction from nothing: a step would pass for a potential."""
        self._hum *= np.linspace(0, 1, len(self._hum))

    def skip(self, samples: int) -> None:
        """Let the hum run on through a gap."""
        elapsed = self._cycles.shape[1] - self.room + samples
        self.room = self._cycles.shape[1]
        self._sums *= self._turn_in(elapsed)
        fading = math.exp(-elapsed / RATE_HZ / MEMORY_S)
        self._state[_WEIGHT] *= fading
        self._scatter *= fading**2
        self._amplitudes *= np.exp(
            1j * math.tau * HARMONICS * self.frequency_hz * elapsed / RATE_HZ
        )
        _predict(self._amplitudes, self.shares, self.frequency_hz, self._hum, False)

    @property
    def frequency_hz(self) -> float:
        return float(self._state[_FREQUENCY_HZ])

    @property
    def amplitude(self) -> float:
        """That of one sine wave with the power of all that is predicted."""
        return float(np.linalg.norm(self._amplitudes * self.shares))

    @property
    def locked(self) -> bool:
        return bool(self.shares[:SEARCHED].max() > LOCKED)

    @property
    def missed(self) -> bool:
        """Whether the last cycle was quiet, and lacked what was predicted for it."""
        return bool(self._state[_MISSED])

    def _turn_in(self, samples: int) -> Phasors:
        rates = 1j * math.tau * np.outer(self._frequencies_hz, HARMONICS[:SEARCHED]) - 1 / MEMORY_S
        return np.exp(rates * samples / RATE_HZ)


@jit
def _learn(
    cycles: Samples,
    hum: Samples,
    basis: Samples,
    sums: Phasors,
    turn: Phasors,
    frequencies_hz: Samples,
    amplitudes: Phasors,
    scatter: Samples,
    errors: Phasors,
    shares: Samples,
    state: Samples,
) -> None:
    """Take in a cycle, and predict the next."""
    clearest = _largest(shares, 0, SEARCHED)
    locked = shares[clearest] > LOCKED
    count = len(HARMONICS) if locked else SEARCHED
    rise = _wander(cycles, hum)
    measured = _measure(cycles, rise, basis, count)
    weight = _weigh(cycles, rise, hum, state)
    if not weight:
        return
    fading = abs(turn[0, 0])
    step = cmath.rect(1.0, math.tau * state[_FREQUENCY_HZ] * cycles.shape[1] / RATE_HZ)
    turned = 1.0 + 0j
    for h in range(len(HARMONICS)):
        turned *= step
        amplitudes[h] *= turned
        surprise = abs(measured[h] - amplitudes[h]) if h < count else 0.0
        scatter[h] = fading**2 * scatter[h] + (weight * surprise) ** 2
    error = measured[clearest] / amplitudes[clearest] - 1 if shares[clearest] else 0j
    state[_MISSED] = weight > QUIET and error.real < -0.5  # it did more harm than good
    if _jumped(errors, error if locked else 0j):
        sums[:] = state[_WEIGHT] = state[_CYCLES] = 0
        for h in range(count):
            scatter[h] = (weight * abs(measured[h])) ** 2
    state[_WEIGHT] = fading * state[_WEIGHT] + weight
    _search(measured, weight, sums, turn, frequencies_hz, amplitudes, state)
    for h in range(SEARCHED, len(HARMONICS)):
        amplitudes[h] += (measured[h] - amplitudes[h]) * weight / state[_WEIGHT]
    _share_out(amplitudes, scatter, state[_WEIGHT], count, shares)
    _predict(amplitudes, shares, state[_FREQUENCY_HZ], hum, True)


@jit
def _largest(values: Samples, first: int, end: int) -> int:
    """NumPy's `argmax` takes a second to compile, and the first trace waits for this module."""
    best = first
    for at in range(first, end):
        if values[at] > values[best]:
            best = at
    return best


@jit_vectorised
def _wander(cycles: Samples, hum: Samples) -> float:
    """The baseline's rise over the cycle, if that ramp is most of what is not hum."""
    rise = float(cycles[0, -1] - cycles[1, -1])
    level, sloping = _variance_between(cycles[0], hum, 0.0), _variance_between(cycles[0], hum, rise)
    return rise if sloping < level / 2 else 0.0


@jit_vectorised
def _measure(cycles: Samples, rise: float, basis: Samples, count: int) -> Phasors:
    """A cycle's harmonics, without those of the ramp that it rides on."""
    cycle, length = cycles[0], cycles.shape[1]
    measured = np.zeros(len(HARMONICS), np.complex128)
    for h in range(count):
        # Any step between the cycle's ends would drown an overtone.
        slope = (rise if h < SEARCHED else cycle[-1] - cycles[1, -1]) / length
        real = imaginary = 0.0
        for n in range(length):
            real += (cycle[n] - slope * n) * basis[0, h, n]
            imaginary += (cycle[n] - slope * n) * basis[1, h, n]
        measured[h] = complex(real, imaginary)
    return measured


@jit
def _weigh(cycles: Samples, rise: float, hum: Samples, state: Samples) -> float:
    """Low for a cycle with more than usual that is not hum; 0 until there has been a signal."""
    cycle = cycles[0]
    # Hum is what the model predicted or, before it has learnt, what the last cycle held too.
    power = min(_variance_between(cycle, hum, rise), _variance_between(cycle, cycles[1], 0.0))
    for n in range(len(cycle)):
        cycles[1, n] = cycle[n]
    state[_LOUDEST] = max(state[_LOUDEST], power)
    power += QUIETEST * state[_LOUDEST]
    if not power:
        return 0.0
    state[_CYCLES] = min(state[_CYCLES] + 1, MEMORY_S * RATE_HZ / len(cycle))
    change = math.log(power) - state[_LOG_POWER]
    if change > 0 and state[_CYCLES] > 1:
        change *= RISE
    state[_LOG_POWER] += change / state[_CYCLES]
    return float(1 / (1 + power / math.exp(state[_LOG_POWER])) ** 2)


@jit_vectorised
def _variance_between(a: Samples, b: Samples, rise: float) -> float:
    mean = squares = 0.0
    slope = rise / len(a)
    for n in range(len(a)):
        mean += (a[n] - b[n] - slope * n) / len(a)
    for n in range(len(a)):
        squares += (a[n] - b[n] - slope * n - mean) ** 2
    return squares / len(a)


@jit
def _jumped(errors: Phasors, error: complex) -> bool:
    """Whether the prediction has been far off, and in the same way, in all the latest cycles."""
    mean, apart = 0j, 0.0
    for n in range(len(errors)):
        errors[n] = errors[n + 1] if n + 1 < len(errors) else error
        mean += errors[n] / len(errors)
    for n in range(len(errors)):
        apart = max(apart, abs(errors[n] - mean))
    jumped = abs(mean) > JUMP and apart < ALIKE * abs(mean)
    if jumped:
        errors[:] = 0
    return jumped


@jit
def _search(
    measured: Phasors,
    weight: float,
    sums: Phasors,
    turn: Phasors,
    frequencies_hz: Samples,
    amplitudes: Phasors,
    state: Samples,
) -> None:
    """Add a cycle to the sums, and take the frequency and the amplitudes from the strongest."""
    strength = np.zeros(len(sums))
    for f in range(len(sums)):
        for h in range(SEARCHED):
            sums[f, h] = total = sums[f, h] * turn[f, h] + weight * measured[h]
            strength[f] += total.real**2 + total.imag**2
    best = _largest(strength, 1, len(strength) - 1)
    x = vertex(strength[best - 1], strength[best], strength[best + 1])
    state[_FREQUENCY_HZ] = frequencies_hz[best] + x * STEP_HZ
    for h in range(SEARCHED):
        below, at, above = sums[best - 1, h], sums[best, h], sums[best + 1, h]
        total = at + x * (above - below) / 2 + x * x * (above - 2 * at + below) / 2
        amplitudes[h] = total / state[_WEIGHT]


@jit
def _share_out(
    amplitudes: Phasors, scatter: Samples, weight: float, count: int, shares: Samples
) -> None:
    shares[:] = 0.0
    searched = overtones = 0.0
    for h in range(count):
        power, doubt = abs(amplitudes[h]) ** 2, CLEAR * scatter[h] / weight**2
        if power > doubt:
            shares[h] = 1 - (doubt / power) ** 2
            searched += shares[h] ** 2 * power * (h < SEARCHED)
            overtones += shares[h] ** 2 * power * (h >= SEARCHED)
    if overtones > MOST_OVERTONES * searched:
        shares[SEARCHED:] = 0.0


@jit
def _predict(
    amplitudes: Phasors, shares: Samples, frequency_hz: float, hum: Samples, joined: bool
) -> None:
    """Fill `hum` for the next cycle and one sample more, which the cycle after it starts from."""
    length, expected = len(hum) - 1, hum[-1]
    hum[:] = 0.0
    for h in range(len(HARMONICS)):
        if shares[h]:
            angle = math.tau * HARMONICS[h] * frequency_hz / RATE_HZ
            wave, step = (
                amplitudes[h] * shares[h] * cmath.rect(1.0, angle * (length + 1) / 2),
                cmath.rect(1.0, angle),
            )
            for n in range(len(hum)):
                hum[n] += wave.real
                wave *= step
    jump = expected - hum[0] if joined else 0.0
    for n in range(length):
        hum[n] += jump * (1 - n / length)
