"""The Symlet 4 features and index of Dobrowolski and Tomczykiewicz (2008)."""

import math
from collections.abc import Sequence

import numpy as np

from streamer.core.averaging.peak import is_positive_going
from streamer.core.timebase import Samples

LEVELS = range(2, 8)
HALF = 200  # samples on each side of the peak
FADE = np.hanning(12)[1:6]
GRID, CENTRE = 2048, 1024  # the peak always stands here, so that a shift changes nothing
WEIGHTS = np.array([0.0, 0.107, 0.602, 0.073, 0.077, 0.141])  # of F_MN, by level
ALPHA, BETA = 33.90, 1.34


def scalogram_features(waveform_uv: Samples) -> tuple[float, ...]:
    """The highest squared coefficient, of the signal in mV; then each level's, in % of that."""
    import pywt

    peak = int(np.argmax(waveform_uv) if is_positive_going(waveform_uv) else np.argmin(waveform_uv))
    section = np.pad(waveform_uv, HALF, "edge")[peak : peak + 2 * HALF + 1] / 1000
    section[: len(FADE)] *= FADE
    section[-len(FADE) :] *= FADE[::-1]
    grid = np.zeros(GRID)
    grid[CENTRE - HALF : CENTRE + HALF + 1] = section
    details = pywt.wavedec(grid, "sym4", "periodization", level=LEVELS[-1])
    maxima = np.array([np.max(details[-level] ** 2) for level in LEVELS])
    highest = float(maxima.max())
    return highest, *(100 * maxima / (highest or 1)).tolist()


def wavelet_index(features: Sequence[Sequence[float]]) -> float:
    """The paper's F_MN for a muscle, from the features of its units."""
    mean = np.mean(features, axis=0)
    return ALPHA * math.log10(mean[0] * float(WEIGHTS @ mean[1:])) + BETA
