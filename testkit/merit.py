"""How far a waveform is from the true one, after the SWSA paper's figures of merit."""

import numpy as np

from streamer.core.interpolation import read_between
from streamer.core.timebase import Samples

SPAN = slice(300, 560)  # 5 ms before the peak to 8 ms after it


def errors_percent(estimate: Samples, truth: Samples) -> tuple[float, float]:
    """NEP and NDEP over SPAN, with the offset removed, relative to the true waveform.

    A row fixes a peak only to within a sample, so the estimate is first moved by up to one.
    """
    wanted = truth[SPAN]
    moved = (
        read_between(estimate, SPAN.start + int(lag // 1), lag % 1, len(wanted))
        for lag in np.linspace(-1, 1, 41)
    )
    error = min((section - wanted for section in moved), key=np.var)
    return (
        100 * float(error.var() / wanted.var()),
        100 * float(np.mean(np.diff(error) ** 2) / np.mean(np.diff(wanted) ** 2)),
    )


def baseline_percent(estimate: Samples) -> float:
    """NBP: the power outside SPAN over the power inside."""
    return 100 * float(np.mean(np.delete(estimate, SPAN) ** 2) / np.mean(estimate[SPAN] ** 2))
