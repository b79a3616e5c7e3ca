"""Making an epoch fit to be averaged: a common band, and a common baseline."""

import numpy as np

from streamer.core.jit import jit_vectorised
from streamer.core.timebase import RATE_HZ, Samples, samples_in

# An epoch is cut between samples, which damps what lies above this by an amount that depends on
# where. That band cannot be aligned, and it holds far more noise than potential.
BAND_HZ = 7000
HALF_TAPS = 10  # the 21 taps are applied three at a time
BLOCK = samples_in(1)  # the baseline is fitted to the means of such blocks
ENDS = 6  # blocks at each end of an epoch that hold baseline only
ROUNDS = 4  # of reweighting; more change nothing

_LAGS = np.arange(-HALF_TAPS, HALF_TAPS + 1)
_KERNEL = np.sinc(2 * BAND_HZ / RATE_HZ * _LAGS) * np.hamming(len(_LAGS))
_KERNEL /= _KERNEL.sum()


@jit_vectorised
def band_limited(epoch: Samples) -> Samples:
    length = len(epoch)
    padded, out = np.empty(length + 2 * HALF_TAPS), np.zeros(length)
    for n in range(length):
        padded[HALF_TAPS + n] = epoch[n]
    for n in range(1, HALF_TAPS + 1):  # mirrored at both ends
        padded[HALF_TAPS - n], padded[HALF_TAPS + length - 1 + n] = epoch[n], epoch[length - 1 - n]
    for tap in range(0, len(_KERNEL), 3):
        x, a, b, c = padded[tap:], _KERNEL[tap], _KERNEL[tap + 1], _KERNEL[tap + 2]
        for n in range(length):
            out[n] += a * x[n] + b * x[n + 1] + c * x[n + 2]
    return out


@jit_vectorised
def levelled(epoch: Samples, template: Samples) -> Samples:
    """The epoch less the straight line that brings it nearest to the template.

    The template's own tilt is left out, or that of the first epoch would pass to all the others.
    The fit nears least absolute distance, so that another unit's potential does not tip it.
    """
    count = len(epoch) // BLOCK
    apart, own = np.zeros(count), np.zeros(count)
    for block in range(count):
        ours, theirs, total, typical = epoch[block * BLOCK :], template[block * BLOCK :], 0.0, 0.0
        for n in range(BLOCK):
            total, typical = total + ours[n], typical + theirs[n]
        apart[block], own[block] = (total - typical) / BLOCK, typical / BLOCK
    level, slope = _line(apart)
    for end in range(ENDS):
        slope += (own[count - 1 - end] - own[end]) / (ENDS * (count - ENDS))
    out, slope = np.empty(len(epoch)), slope / BLOCK
    for n in range(len(epoch)):
        out[n] = epoch[n] - level - slope * (n - (len(epoch) - 1) / 2)
    return out


@jit_vectorised
def _line(values: Samples) -> tuple[float, float]:
    """Its level at the middle, and its slope."""
    count = len(values)
    weights, misses = np.ones(count), np.empty(count)
    level = slope = 0.0
    for _ in range(ROUNDS + 1):
        w = wx = wxx = wy = wxy = 0.0
        for n in range(count):
            x, weight = n - (count - 1) / 2, weights[n]
            w, wx, wxx = w + weight, wx + weight * x, wxx + weight * x * x
            wy, wxy = wy + weight * values[n], wxy + weight * x * values[n]
        slope = (w * wxy - wx * wy) / (w * wxx - wx * wx)
        level = (wy - slope * wx) / w
        usual = 0.0
        for n in range(count):
            misses[n] = abs(values[n] - level - slope * (n - (count - 1) / 2))
            usual += weights[n] * misses[n] / w
        if usual == 0:
            break
        for n in range(count):
            weights[n] = usual / max(misses[n], usual)
    return level, slope
