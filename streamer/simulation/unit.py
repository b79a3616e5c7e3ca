"""A motor unit's potential: the sum of its fibres, each with its own jitter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from streamer.core.timebase import EPOCH_SAMPLES, PEAK_INDEX, RATE_HZ, SAMPLES_PER_MS, Samples
from streamer.simulation.fibre import RADIANS_PER_MS, SPAN, Spectra, delayed

TICKS_PER_SAMPLE = 10  # firing times and jitter fall on a 5 µs grid
TICK_HZ = RATE_HZ * TICKS_PER_SAMPLE
JITTERING_FIBRES = 16  # the sharpest ones; the jitter of the many others averages out
MARGIN = 20  # samples that a fibre can shift: over 12 SD of any muscle's jitter


class MotorUnit:
    """`waveform` is the mean discharge: one epoch in µV, its negative peak at `PEAK_INDEX`."""

    def __init__(self, spectra: Spectra, jitter_us: float) -> None:
        blur = np.exp(-0.5 * (RADIANS_PER_MS * jitter_us / 1000) ** 2)
        mean = spectra.sum(axis=0) * blur
        peak_ms = int(_at_ticks(mean).argmin()) * 1000 / TICK_HZ
        align = delayed((MARGIN + PEAK_INDEX) / SAMPLES_PER_MS - peak_ms)
        self.waveform: Samples = _at_ticks(mean * align)[::TICKS_PER_SAMPLE][
            MARGIN : MARGIN + EPOCH_SAMPLES
        ].copy()

        count = JITTERING_FIBRES if jitter_us else 0
        sharpest = spectra[np.argsort(-abs(spectra) @ RADIANS_PER_MS)[:count]]
        steady = mean - sharpest.sum(axis=0) * blur
        parts = _at_ticks(np.vstack([steady, sharpest]) * align)
        by_tick = parts.reshape(len(parts), SPAN, TICKS_PER_SAMPLE).transpose(0, 2, 1)
        # Every shift of every part is a row here, so a discharge is a look-up and a sum.
        self._shifted = sliding_window_view(by_tick.astype(np.float32, "C"), EPOCH_SAMPLES, axis=2)
        self._parts = np.arange(len(parts))
        self._jitter_ticks = np.minimum(self._parts, 1) * jitter_us * TICK_HZ / 1e6

    def discharge(self, late_ticks: int, rng: np.random.Generator) -> NDArray[np.float32]:
        """One epoch whose nominal peak comes `late_ticks` after `PEAK_INDEX`."""
        start = MARGIN * TICKS_PER_SAMPLE - late_ticks
        if len(self._parts) == 1:
            return self._shifted[0, start % TICKS_PER_SAMPLE, start // TICKS_PER_SAMPLE]
        jitter = np.rint(self._jitter_ticks * rng.standard_normal(len(self._parts))).astype(int)
        samples, ticks = np.divmod(start - jitter, TICKS_PER_SAMPLE)
        return self._shifted[self._parts, ticks, samples].sum(axis=0)


def _at_ticks(spectra: Spectra) -> Samples:
    return np.fft.irfft(spectra, SPAN * TICKS_PER_SAMPLE) * TICKS_PER_SAMPLE
