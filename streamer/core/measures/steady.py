"""Duration markers that no single limit decides. The method and its constants are ours.

A slow phase fades so gently that a little noise moves its crossing of any one limit by many ms.

1. The activity at each sample is the length of (amplitude, slope), each over its limit.
2. Walking outwards from the largest deflection, the level is the least activity that has
   lasted for a quiet stretch so far. A limit would put the marker where the level falls below it.
3. The longer the level has been faint, the more it is discounted: a tail must fade, and what
   lingers is baseline.
4. The marker is the mean over a range of limits and of quiet stretches. Their spread and the
   noise give its uncertainty.
"""

import math

import numpy as np

from streamer.core.jit import jit
from streamer.core.measures.duration import EDGES, Markers, largest_deflection
from streamer.core.timebase import SAMPLES_PER_MS, Samples, samples_in

# The middle of the range of limits, for a potential of the usual size. They were set so that
# healthy units last as long as by the conventional method.
USUAL_UV, LIMIT_UV, LIMIT_UV_PER_MS = 300.0, 18.0, 7.0
SMALL_UV, LARGE_UV, GROWTH = 100.0, 1000.0, 0.4  # between these, limits grow as this power of size
RANGE = 2.0  # from half the limits to twice
NOISE_MULTIPLE = 1.5  # SDs of the baseline that add to a limit, as squares
QUIET = (samples_in(1), samples_in(1.5), samples_in(2))  # longer than a crossing between phases
FAINT = 6.0  # a level, in limits
LINGER = samples_in(9)  # after this long a faint stretch, the level counts half
SMOOTHING = samples_in(0.75)
SLOPE_REACH = samples_in(0.5)
OUTSKIRTS = np.r_[
    : samples_in(14), samples_in(28) : samples_in(50)
]  # between, jiggle adds to noise
NOISE_MS = 1.0  # makes the uncertainty the RMS change between a record and its halves
LEAST_UNCERTAINTY_MS = 0.1


def steady_markers(waveform_uv: Samples, noise_uv: Samples | None = None) -> Markers:
    """Without a sample of the noise, the epoch's two ends serve as one."""
    size = (min(max(float(np.ptp(waveform_uv)), SMALL_UV), LARGE_UV) / USUAL_UV) ** GROWTH
    parts = _in_limits(waveform_uv / size)
    baseline = parts[:, EDGES] if noise_uv is None else _in_limits(noise_uv / size)[:, OUTSKIRTS]
    noises = baseline.std(axis=1, keepdims=True)
    activity = np.linalg.norm(parts / np.hypot(1, NOISE_MULTIPLE * noises), axis=0)
    noise = float(np.linalg.norm(noises))
    spike = largest_deflection(waveform_uv)
    before, onset_spread = _reach(activity[spike::-1].copy())
    after, end_spread = _reach(activity[spike:])
    return Markers(
        max(spike - round(before), 0),
        min(spike + round(after), len(activity) - 1),
        (_uncertainty_ms(onset_spread, noise), _uncertainty_ms(end_spread, noise)),
    )


def _in_limits(waveform: Samples) -> Samples:
    """Two rows: the amplitude and the slope."""
    smooth = np.convolve(waveform, np.full(SMOOTHING, 1 / SMOOTHING), "same")
    slope = np.zeros_like(smooth)
    slope[SLOPE_REACH:-SLOPE_REACH] = smooth[2 * SLOPE_REACH :] - smooth[: -2 * SLOPE_REACH]
    slope *= SAMPLES_PER_MS / (2 * SLOPE_REACH)
    return np.array([smooth / LIMIT_UV, slope / LIMIT_UV_PER_MS])


def _uncertainty_ms(spread: float, noise: float) -> float:
    """Noise moves a marker the more, the more the limits disagree about it."""
    return max(math.sqrt(NOISE_MS * noise * spread / SAMPLES_PER_MS), LEAST_UNCERTAINTY_MS)


@jit
def _reach(activity: Samples) -> tuple[float, float]:
    """The mean and the SD of the number of samples before the marker."""
    mean = square = 0.0
    for quiet in QUIET:
        level, faint_for = np.inf, 0.0
        for n in range(len(activity)):
            highest = 0.0
            for ahead in range(n, min(n + quiet, len(activity))):
                highest = max(highest, activity[ahead])
            level = min(level, highest)
            faint_for += 1 / (1 + (level / FAINT) ** 2)
            counted = level / (1 + (faint_for / LINGER) ** 2)
            if not counted > 1 / RANGE:
                break
            # The share of all limits that put the marker beyond this sample.
            beyond = min(0.5 + math.log(counted) / (2 * math.log(RANGE)), 1.0) / len(QUIET)
            mean, square = mean + beyond, square + (2 * n + 1) * beyond
    return mean, math.sqrt(max(square - mean * mean, 0.0))
