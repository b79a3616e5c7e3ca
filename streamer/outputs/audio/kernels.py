"""The per-sample loops of playback: fractional resampling with fades, then volume and limiter."""

import math

import numpy as np
from numpy.typing import NDArray

from streamer.core.jit import jit_holding_gil

Samples = NDArray[np.float32]

HALF_TAPS = 16  # 0.8 ms of look-ahead at 20 kHz
PHASES = 256  # table entries per sample; with linear interpolation the error is near -100 dB
CUTOFF = 0.92  # of the Nyquist rate: flat to 7.5 kHz, with images stopped from 11 kHz
KAISER_BETA = 8.0  # 80 dB of image rejection
KNEE = 0.5  # of full scale: the limiter leaves everything below it alone
CEILING = 0.95  # of full scale: room for the sound server's own resampling
SILENT_GAIN = 1e-10  # per µV: a gain this near its goal is set to it, so that mute is exact

_LAGS = np.arange(-HALF_TAPS * PHASES, HALF_TAPS * PHASES + 1) / PHASES
_SINC = CUTOFF * np.sinc(CUTOFF * _LAGS) * np.kaiser(len(_LAGS), KAISER_BETA)
_HALF_SINC = np.append(_SINC[HALF_TAPS * PHASES :], 0.0)


@jit_holding_gil
def _interpolate(ring: Samples, position: float, stretch: float) -> float:
    """The band-limited signal at `position`. The ring's length is a power of two."""
    reach = HALF_TAPS * stretch
    phases = PHASES / stretch
    total = 0.0
    for index in range(math.ceil(position - reach), math.floor(position + reach) + 1):
        lag = abs(index - position) * phases
        entry = int(lag)
        weight = _HALF_SINC[entry] + (lag - entry) * (_HALF_SINC[entry + 1] - _HALF_SINC[entry])
        total += weight * ring[index & (len(ring) - 1)]
    return total / stretch if math.isfinite(total) else 0.0


@jit_holding_gil
def _ease(fraction: float) -> float:
    return fraction * fraction * (3.0 - 2.0 * fraction)


@jit_holding_gil
def resample(
    out: Samples,
    ring: Samples,
    position: float,
    end: float,
    step: float,
    stretch: float,
    fade_frames: float,
    fade: float,
    cut: float,
    cut_fade: float,
) -> tuple[float, float, float]:
    """Fill `out` from `position` on, fading out before `end`, and in as `fade` rises to 1.

    `stretch` widens the filter when a frame covers more than one sample. While `cut_fade` falls
    from 1 to 0, the signal `cut` samples back is mixed in. Returns `position`, `fade`, `cut_fade`.
    """
    for frame in range(len(out)):
        if position + step > end:
            out[frame:] = 0.0
            return position, 0.0, 0.0
        fade = min(1.0, fade + 1.0 / fade_frames)
        fade_out = min(1.0, (end - position) / (step * fade_frames))
        value = _interpolate(ring, position, stretch)
        if cut_fade > 0.0:
            value += _ease(cut_fade) * (_interpolate(ring, position - cut, stretch) - value)
            cut_fade = max(0.0, cut_fade - 1.0 / fade_frames)
        out[frame] = value * _ease(fade) * _ease(fade_out)
        position += step
    return position, fade, cut_fade


@jit_holding_gil
def amplify(
    out: Samples, gain: float, goal: float, ramp: float, peak: float, release: float
) -> tuple[float, float]:
    """Scale `out` by a gain that glides to `goal`, and limit it. Returns `gain` and `peak`."""
    for frame in range(len(out)):
        gain = goal if abs(goal - gain) < SILENT_GAIN else gain + ramp * (goal - gain)
        value = out[frame] * gain
        peak = max(abs(value), peak * release, KNEE)
        if peak > KNEE:
            room = CEILING - KNEE
            value *= (KNEE + room * math.tanh((peak - KNEE) / room)) / peak
        out[frame] = value
    return gain, peak
