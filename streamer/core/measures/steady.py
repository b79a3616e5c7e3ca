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

from streamer.compiled.measuring import marker_reach, spread
from streamer.core.baseline import extremes
from streamer.core.measures.duration import EDGES, Markers, largest_deflection, smooth_and_slope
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
OUTSKIRTS = np.r_[
    : samples_in(14), samples_in(28) : samples_in(50)
]  # between, jiggle adds to noise
NOISE_MS = 1.0  # makes the uncertainty the RMS change between a record and its halves
LEAST_UNCERTAINTY_MS = 0.1


def steady_markers(waveform_uv: Samples, noise_uv: Samples | None = None) -> Markers:
    """Without a sample of the noise, the epoch's two ends serve as one."""
    low, high = extremes(waveform_uv)
    size = (min(max(high - low, SMALL_UV), LARGE_UV) / USUAL_UV) ** GROWTH
    limit, slope_limit = size * LIMIT_UV, size * LIMIT_UV_PER_MS
    smooth, slope = smooth_and_slope(waveform_uv, SMOOTHING)
    if noise_uv is None:
        level_sd, slope_sd = spread(smooth[EDGES]), spread(slope[EDGES])
    else:
        level_sd, slope_sd = (
            spread(each[OUTSKIRTS]) for each in smooth_and_slope(noise_uv, SMOOTHING)
        )
    smooth *= 1 / math.hypot(limit, NOISE_MULTIPLE * level_sd)
    slope *= 1 / math.hypot(slope_limit, NOISE_MULTIPLE * slope_sd)
    activity = np.sqrt(smooth * smooth + slope * slope)
    noise = math.hypot(level_sd / limit, slope_sd / slope_limit)
    spike = largest_deflection(waveform_uv)
    before, onset_spread = marker_reach(activity[spike::-1], QUIET, FAINT, LINGER, RANGE)
    after, end_spread = marker_reach(activity[spike:], QUIET, FAINT, LINGER, RANGE)
    return Markers(
        max(spike - round(before), 0),
        min(spike + round(after), len(activity) - 1),
        (_uncertainty_ms(onset_spread, noise), _uncertainty_ms(end_spread, noise)),
    )


def _uncertainty_ms(disagreement: float, noise: float) -> float:
    """Noise moves a marker the more, the more the limits disagree about it."""
    return max(math.sqrt(NOISE_MS * noise * disagreement / SAMPLES_PER_MS), LEAST_UNCERTAINTY_MS)
