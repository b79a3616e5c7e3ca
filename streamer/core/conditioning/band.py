"""Second-order Butterworth band edges that carry their state."""

import math

from streamer.compiled.conditioning import Sections
from streamer.core.timebase import RATE_HZ


class BandFilter(Sections):
    """A high-pass at 0 or a low-pass at the Nyquist frequency is left out."""

    def __init__(self, highpass_hz: float, lowpass_hz: float) -> None:
        sections = []
        if highpass_hz > 0:
            sections.append(butterworth(highpass_hz, highpass=True))
        if lowpass_hz < RATE_HZ / 2:
            sections.append(butterworth(lowpass_hz, highpass=False))
        super().__init__(sections)

    @staticmethod
    def moving(highpass_hz: float, to_hz: float) -> Sections:
        """Turns the output of one high-pass into that of another."""
        if highpass_hz == to_hz:
            return Sections([])
        old, new = butterworth(highpass_hz, highpass=True), butterworth(to_hz, highpass=True)
        gain = new[0] / old[0]
        return Sections([[gain, gain * old[3], gain * old[4], *new[3:]]])


def butterworth(corner_hz: float, highpass: bool) -> list[float]:
    """One section, as b0, b1, b2, a1, a2."""
    # In closed form, because importing scipy.signal would add most of a second to every start.
    k = math.tan(math.pi * corner_hz / RATE_HZ)
    a0 = 1 + math.sqrt(2) * k + k * k
    b0 = (1 if highpass else k * k) / a0
    b1 = -2 * b0 if highpass else 2 * b0
    return [b0, b1, b0, 2 * (k * k - 1) / a0, (1 - math.sqrt(2) * k + k * k) / a0]
