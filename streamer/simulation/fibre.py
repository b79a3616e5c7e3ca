"""The potential of single muscle fibres: the line source of Nandedkar and Stålberg.

Two waves leave the end-plate and die at the tendons. Potentials are returned as spectra, in
which a delay of any fraction of a sample is exact.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamer.core.timebase import SAMPLES_PER_MS, Samples, samples_in
from streamer.simulation import needle

Spectra = NDArray[np.complex128]

INNER_CONDUCTIVITY_S_M = 1.01
# The published V(z) is back at rest within 1 ms. Real fibres repolarise more slowly, and without
# that, units come out as clusters of narrow spikes. So a share of V's area decays over TAIL_MM.
TAIL_SHARE, TAIL_MM = 0.55, 5.0
SPAN = samples_in(64)  # an epoch, and room for the slowest fibre to reach its tendon
BATCH = 24  # fibres at a time, so that the arrays stay in the processor's cache
RADIANS_PER_MS = 2 * np.pi * np.fft.rfftfreq(SPAN, 1 / SAMPLES_PER_MS)


@dataclass(frozen=True, eq=False)
class Fibres:
    """Parallel fibres, one value each, in the needle's coordinates."""

    x_mm: Samples
    y_mm: Samples
    diameter_um: Samples
    end_plate_mm: Samples
    tendons_mm: tuple[Samples, Samples]
    """The z of the two ends, which lie on either side of the end-plate."""
    delay_ms: Samples
    """When the end-plate fires."""

    def __getitem__(self, part: slice) -> "Fibres":
        low, high = self.tendons_mm
        return Fibres(
            self.x_mm[part],
            self.y_mm[part],
            self.diameter_um[part],
            self.end_plate_mm[part],
            (low[part], high[part]),
            self.delay_ms[part],
        )


def velocity_m_s(diameter_um: Samples) -> Samples:
    return 2.2 + 0.05 * (diameter_um - 25)


def fibre_spectra(fibres: Fibres) -> Spectra:
    """One row for each fibre: the `rfft` of `SPAN` samples in µV."""
    starts = range(0, len(fibres.x_mm), BATCH)
    return np.vstack([_batch_spectra(fibres[start : start + BATCH]) for start in starts])


def _batch_spectra(fibres: Fibres) -> Spectra:
    """The source V'' is integrated by parts, to V' against the change of the needle's weight. That
    form holds the sources at the end-plate and the tendons, and is a convolution in time.
    """
    velocity = velocity_m_s(fibres.diameter_um)[:, None]
    section_mm2 = np.pi * (fibres.diameter_um[:, None] / 2000) ** 2
    steps = np.fft.rfft(np.diff(_weight_at_wave_fronts(fibres, velocity)), SPAN)
    slope = _slope_spectrum(RADIANS_PER_MS / velocity) * (SAMPLES_PER_MS / velocity)
    # A step belongs to the middle of its sample.
    delay = delayed(fibres.delay_ms[:, None] + 0.5 / SAMPLES_PER_MS)
    return 1000 * INNER_CONDUCTIVITY_S_M * section_mm2 * steps * slope * delay


def delayed(delay_ms: Samples | float) -> Spectra:
    """The factor that delays a spectrum."""
    return np.exp(-1j * RADIANS_PER_MS * delay_ms)


def _weight_at_wave_fronts(fibres: Fibres, velocity: Samples) -> Samples:
    """The needle's weight at the two fronts, summed, sample by sample until both have died."""
    x, y, start = fibres.x_mm[:, None], fibres.y_mm[:, None], fibres.end_plate_mm[:, None]
    low, high = (tendon[:, None] for tendon in fibres.tendons_mm)
    longest_ms = float((np.maximum(high - start, start - low) / velocity).max())
    travelled = velocity * np.arange(samples_in(longest_ms) + 2) / SAMPLES_PER_MS
    fronts = np.maximum(start - travelled, low), np.minimum(start + travelled, high)
    return needle.weight(x, y, fronts[0]) + needle.weight(x, y, fronts[1])


def _slope_spectrum(radians_per_mm: Samples) -> Spectra:
    """The Fourier transform of V', for V(z) = 768 z³ exp(−2z) − 90 mV and its slow tail."""
    s = 1j * radians_per_mm
    spike = 768 * 6 * s / np.square(np.square(2 + s))
    return spike * (1 - TAIL_SHARE + TAIL_SHARE / (1 + s * TAIL_MM))
