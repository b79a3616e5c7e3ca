"""Numbers measured on a unit's waveform."""

from dataclasses import dataclass

import numpy as np

from streamer.core.measures.duration import conventional_markers
from streamer.core.timebase import SAMPLES_PER_MS, Samples


@dataclass(frozen=True)
class Measures:
    """Fields in µV are None for an uncalibrated source, which has `amplitude_counts` instead."""

    amplitude_uv: float | None
    amplitude_counts: float | None
    duration_ms: float
    onset_ms: float
    """From the start of the epoch, as is `end_ms`."""
    end_ms: float


def measure(waveform: Samples, calibrated: bool = True) -> Measures:
    onset, end = conventional_markers(waveform)
    amplitude = float(np.ptp(waveform[onset : end + 1]))
    return Measures(
        amplitude_uv=amplitude if calibrated else None,
        amplitude_counts=None if calibrated else amplitude,
        duration_ms=(end - onset) / SAMPLES_PER_MS,
        onset_ms=onset / SAMPLES_PER_MS,
        end_ms=end / SAMPLES_PER_MS,
    )
