"""How much a unit's shape changes from one discharge to the next."""

from dataclasses import dataclass

import numpy as np

from streamer.core.timebase import PEAK_INDEX, Samples, samples_in

HALF = samples_in(2.5)
PEAK = slice(PEAK_INDEX - HALF, PEAK_INDEX + HALF)
BASELINE = slice(0, 2 * HALF)
LEAST_EPOCHS = 5


@dataclass(frozen=True)
class Jiggle:
    """Over 5 ms around the peak. None with too few epochs. There are no verified normal limits."""

    cad: float | None = None
    """The summed median change between consecutive discharges, less that of the baseline, over
    the waveform's rectified area."""
    ccc: float | None = None
    """The median correlation of consecutive discharges."""


def measure_jiggle(peaks: Samples, baselines: Samples, waveform: Samples) -> Jiggle:
    """From the PEAK and BASELINE parts of consecutive epochs, one a row."""
    area = abs(waveform[PEAK]).sum()
    if len(peaks) < LEAST_EPOCHS or not area:
        return Jiggle()
    change, noise = (_median(abs(np.diff(part, axis=0))).sum() for part in (peaks, baselines))
    centred = peaks - peaks.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=1)
    sizes[sizes == 0] = 1.0  # a flat epoch correlates with nothing
    correlations = (centred[1:] * centred[:-1]).sum(axis=1) / (sizes[1:] * sizes[:-1])
    return Jiggle(max(0.0, float((change - noise) / area)), float(_median(correlations)))


def _median(rows: Samples) -> Samples:
    ordered = np.sort(rows, axis=0)  # several times quicker than np.median on so few
    return (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
