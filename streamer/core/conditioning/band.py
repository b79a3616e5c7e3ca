"""Second-order Butterworth band edges that carry their state."""

import math

import numpy as np

from streamer.core.jit import jit
from streamer.core.timebase import RATE_HZ, Samples


class BandFilter:
    """A high-pass at 0 or a low-pass at the Nyquist frequency is left out."""

    def __init__(self, highpass_hz: float, lowpass_hz: float) -> None:
        sections = []
        if highpass_hz > 0:
            sections.append(_butterworth(highpass_hz, highpass=True))
        if lowpass_hz < RATE_HZ / 2:
            sections.append(_butterworth(lowpass_hz, highpass=False))
        self._sections = np.array(sections).reshape(-1, 5)
        self._state = np.zeros((len(sections), 2))

    @classmethod
    def moving(cls, highpass_hz: float, to_hz: float) -> "BandFilter":
        """Turns the output of one high-pass into that of another."""
        if highpass_hz == to_hz:
            return cls(0, RATE_HZ)
        band, (gain, _, _, a1, a2) = cls(to_hz, RATE_HZ), _butterworth(highpass_hz, highpass=True)
        band._sections[0, :3] = band._sections[0, 0] / gain * np.array([1, a1, a2])
        return band

    def settle(self, level: float) -> None:
        """Act as if the input had always stood at `level`, so an offset gives no transient."""
        for (b0, b1, b2, a1, a2), state in zip(self._sections, self._state, strict=True):
            out = level * (b0 + b1 + b2) / (1 + a1 + a2)
            state[:] = out - b0 * level, b2 * level - a2 * out
            level = out

    def __call__(self, samples: Samples) -> Samples:
        return _filter(self._sections, self._state, samples)


def _butterworth(corner_hz: float, highpass: bool) -> list[float]:
    # In closed form, because importing scipy.signal would add most of a second to every start.
    k = math.tan(math.pi * corner_hz / RATE_HZ)
    a0 = 1 + math.sqrt(2) * k + k * k
    b0 = (1 if highpass else k * k) / a0
    b1 = -2 * b0 if highpass else 2 * b0
    return [b0, b1, b0, 2 * (k * k - 1) / a0, (1 - math.sqrt(2) * k + k * k) / a0]


@jit
def _filter(sections: Samples, state: Samples, samples: Samples) -> Samples:
    out = samples.copy()
    for s in range(len(sections)):
        b0, b1, b2, a1, a2 = sections[s]
        z1, z2 = state[s]
        for n in range(len(out)):
            x = out[n]
            y = b0 * x + z1
            z1 = b1 * x - a1 * y + z2
            z2 = b2 * x - a2 * y
            out[n] = y
        state[s, 0], state[s, 1] = z1, z2
    return out
