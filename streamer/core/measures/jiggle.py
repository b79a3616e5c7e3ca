"""How much a unit's shape changes from one discharge to the next."""

from dataclasses import dataclass

from streamer.compiled.measuring import median_change, median_correlation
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
    area = float(abs(waveform[PEAK]).sum())
    if len(peaks) < LEAST_EPOCHS or not area:
        return Jiggle()
    change = median_change(peaks) - median_change(baselines)
    return Jiggle(max(0.0, change / area), median_correlation(peaks))
