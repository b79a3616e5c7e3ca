"""Where a potential starts and ends."""

import numpy as np

from streamer.core.timebase import PEAK_INDEX, Samples, samples_in

EDGE = samples_in(5)  # the two ends of an epoch hold baseline only
QUIET = samples_in(2)  # longer than any crossing between two phases
SMOOTHING = samples_in(0.5)
AMPLITUDE_SHARE = 0.015  # near the usual 10 µV on a potential of normal size
NOISE_MULTIPLE = 3.0


def conventional_markers(waveform: Samples) -> tuple[int, int]:
    """The samples nearest the peak beyond which the waveform stays on the baseline."""
    edges = np.r_[0:EDGE, len(waveform) - EDGE : len(waveform)]
    baseline = np.polyval(np.polyfit(edges, waveform[edges], 1), np.arange(len(waveform)))
    smooth = np.convolve(waveform - baseline, np.full(SMOOTHING, 1 / SMOOTHING), "same")
    limit = max(AMPLITUDE_SHARE * np.ptp(waveform), NOISE_MULTIPLE * smooth[edges].std())
    active = abs(smooth) > limit
    return (
        PEAK_INDEX - _first_quiet(active[PEAK_INDEX::-1]),
        PEAK_INDEX + _first_quiet(active[PEAK_INDEX:]),
    )


def _first_quiet(active: np.typing.NDArray[np.bool_]) -> int:
    quiet = np.flatnonzero(np.convolve(active, np.ones(QUIET), "valid") == 0)
    return int(quiet[0]) if len(quiet) else len(active) - 1
