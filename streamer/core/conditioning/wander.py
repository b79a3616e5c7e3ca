"""Baseline cancelling after Gila and others (2009), made causal.

Every two seconds: find the stretches free of discharges by wavelets, average each, join the
averages with a spline, fit an autoregressive spectrum to it, and set a high-pass filter from that.
"""

import numpy as np

from streamer.core.baseline import median_and_spread
from streamer.core.conditioning.band import BandFilter
from streamer.core.timebase import RATE_HZ, Samples

STRETCH = 128  # samples: 6.4 ms, over which the baseline is level
STUDIED = 320 * STRETCH
DETAIL_LEVEL = 5  # 312 to 625 Hz: potentials have it, and wander does not
QUIET = 3.0  # robust SDs of the coefficients
LEAST_STRETCHES = 20
AR_ORDER = 8
WANDER_SHARE = 0.9  # of the baseline's power lies below the corner
HIGHEST_HZ = 15.0  # a higher corner adds a false negative phase to a potential's end


class WanderCanceller:
    def __init__(self) -> None:
        self._recent = np.empty(STUDIED)
        self._filled = 0
        self._band = BandFilter(0, RATE_HZ)
        self.corner_hz = 0.0

    def __call__(self, samples: Samples) -> Samples:
        out = [samples[:0]]
        while len(samples):
            piece, samples = samples[: STUDIED - self._filled], samples[STUDIED - self._filled :]
            out.append(self._band(piece))
            self._recent[self._filled : self._filled + len(piece)] = piece
            self._filled = (self._filled + len(piece)) % STUDIED
            if not self._filled and (corner_hz := wander_corner_hz(self._recent)):
                self.corner_hz, self._band = corner_hz, BandFilter(corner_hz, RATE_HZ)
                self._band(self._recent)  # so that it starts as if it had always run
        return np.concatenate(out)


def wander_corner_hz(signal: Samples) -> float | None:
    """None if the muscle leaves too little baseline to judge."""
    import pywt
    from scipy.interpolate import CubicSpline
    from scipy.linalg import solve_toeplitz

    details = pywt.downcoef("d", signal, "sym4", "periodization", DETAIL_LEVEL)
    busy = (abs(details) > QUIET * median_and_spread(details)[1]).reshape(
        len(signal) // STRETCH, -1
    )
    free = np.flatnonzero(np.convolve(busy.any(axis=1), [1, 1, 1], "same") == 0)
    if len(free) < LEAST_STRETCHES:
        return None
    levels = signal.reshape(-1, STRETCH).mean(axis=1)[free]
    baseline = CubicSpline(free, levels - levels.mean(), bc_type="natural")(
        np.arange(free[0], free[-1])
    )
    lags = np.correlate(baseline, baseline, "full")[len(baseline) - 1 :][: AR_ORDER + 1]
    if lags[0] <= 0:
        return None
    model = np.r_[1, -solve_toeplitz(lags[:-1], lags[1:])]
    power = np.cumsum(abs(np.fft.rfft(model, 4096)) ** -2.0)
    corner_hz = np.searchsorted(power, WANDER_SHARE * power[-1]) / 4096 * RATE_HZ / STRETCH
    return min(HIGHEST_HZ, float(corner_hz))
