"""The stimulus artefact's tail: modelling it, and taking it away.

An amplifier's high-pass filter turns the artefact into a slow exponential, and its recovery from
overload adds a fast one. Both are fitted to the stretch between the artefact and the response,
whose end is where they stop fitting. Each sweep has its own fit: on real series a strong sweep's
tail decays more slowly than a weak one's.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from streamer.core.timebase import Samples

Mask = np.typing.NDArray[np.bool_]

GUARD_MS = 0.3  # before the stimulus, where a resampled artefact already rings
LONGEST_ARTEFACT_MS = 3.0
LEAST_ARTEFACT_UV = 40.0
SWING = 0.05  # of the artefact's steepest slope: above this it is still swinging
OVERLOADED = 0.8  # of its height
NOTABLE = 0.05  # of the response: a smaller artefact leaves no tail that matters
LEFT_OVER = 0.01  # of the response: unless this much of it outlasts the blanking
FAST_MS, SLOW_MS = (0.1, 0.2, 0.3, 0.5), np.geomspace(1.5, 60, 48)
ANY_DECAY_MS = (0.15, 0.4, 1.0, 2.5, 6.0, 15.0, np.inf)
MISFIT = 0.004  # of the trace's range, for 1 ms: more, and the response has begun
MARGIN_MS, SHORTEST_FIT_MS = 0.3, 0.7
LONGEST_FIT_MS = 12.0, 30.0  # within these, the largest peak ends the search
SPIKE_MS, SPIKE_LEFT = 0.6, 0.3  # after so long, no more than this share of a spike is left
SLOW_RISE_MS, SLOW_TOP_MS, SLOW_DECAY_MS = 8.0, 1.5, 10.0  # of an artefact that a filter smooths
SLOW_MISFIT, SLOW_SHARE = 0.02, 0.2  # of its height; and its height, of the trace's
LONG_SWEEP_MS = 40.0  # most of it is background


@dataclass(frozen=True, eq=False)
class Levelled:
    """As in the paper, these are drawn upward: the maximum is the negative peak."""

    trace: Samples
    """Without its offset and tail. Up to `first`, where the artefact ends, it is zero."""
    first: int
    noise: float
    """From sample to sample."""
    background: float
    """With hum and voluntary activity."""
    artefact_uv: float
    """Its RMS, which changes little with the instant of sampling. 0 if none shows."""
    tail_uv: float
    """Its height 1 ms after the artefact. Under a sensory response, how far it is in doubt."""
    unexplained: float
    """The largest part of the trace that no decay could account for."""
    late_artefact_ms: float = 0.0
    """Where the artefact is, if not at the time of the stimulus."""
    within: slice = field(default_factory=lambda: slice(0, None))
    """Where the response can lie, counted from `first`."""


def levelled(samples: Samples, times_ms: Samples, per_ms: float, blank_ms: float) -> Levelled:
    first = int(np.searchsorted(times_ms, blank_ms - 1e-6))
    quiet = _quiet(samples, times_ms, first)
    trace = np.median(quiet) - samples
    noise = noise_of(trace)
    background = max(noise, spread(quiet))
    artefact = trace[int(np.searchsorted(times_ms, -GUARD_MS)) : first + 1]
    least_uv = max(LEAST_ARTEFACT_UV, 5 * background)
    if np.ptp(artefact) <= least_uv and (late := _spike(trace, first, least_uv, per_ms)):
        flat = levelled(samples, times_ms - times_ms[late], per_ms, blank_ms)
        return replace(flat, late_artefact_ms=float(times_ms[late]))
    artefact_uv = float(np.sqrt(np.mean(artefact**2))) if np.ptp(artefact) > least_uv else 0.0
    span_uv = np.ptp(trace[first:])
    left_over = bool(artefact_uv) and abs(trace[first : first + 3]).min() > LEFT_OVER * span_uv
    decays = bool(abs(artefact).max() > max(least_uv, NOTABLE * span_uv)) or bool(left_over)
    if decays:
        first += _swinging(trace[first:], artefact, noise, per_ms)
    if slow := _slow_rise(trace[first:], least_uv, per_ms):
        first, decays = first + slow, True
    if (
        not decays and times_ms[-1] >= LONG_SWEEP_MS
    ):  # the few ms before a stimulus do not show slow noise
        background = max(background, spread(trace))
    after, elapsed_ms = trace[first:], times_ms[first:] - times_ms[first]
    any_decay = np.exp(-elapsed_ms[:, None] / (ANY_DECAY_MS if decays else [np.inf]))
    left = after - fitted(any_decay, after)
    until_ms = np.clip(elapsed_ms[np.argmax(abs(left))], *LONGEST_FIT_MS)
    tail = _tail(after, elapsed_ms, noise, per_ms, decays, until_ms)
    height = abs(float(np.interp(1.0, elapsed_ms, tail))) if decays else 0.0
    whole = np.r_[np.zeros(first), after - tail]
    return Levelled(whole, first, noise, background, artefact_uv, height, float(abs(left).max()))


def fitted(shapes: Samples, trace: Samples, where: slice | Mask = slice(None)) -> Samples:
    """The sum of the columns of `shapes` that is nearest to the trace."""
    return shapes @ np.linalg.lstsq(shapes[where], trace[where], rcond=1e-4)[0]


def _quiet(samples: Samples, times_ms: Samples, first: int) -> Samples:
    if len(before := samples[times_ms < -GUARD_MS]) >= 4:
        return before
    is_long = times_ms[-1] >= LONG_SWEEP_MS
    return samples[-len(samples) // 5 :] if is_long else samples[first : first + 4]


def noise_of(samples: Samples) -> float:
    """The standard deviation of what changes from sample to sample."""
    return float(np.median(abs(np.diff(samples, 2)))) / 1.65


def spread(samples: Samples) -> float:
    """A standard deviation that a few large samples do not move."""
    return float(1.48 * np.median(abs(samples - np.median(samples))))


def _spike(trace: Samples, first: int, least_uv: float, per_ms: float) -> int:
    """Where the trace's first event starts, if that is too brief for a nerve or a muscle; or 0."""
    width = max(2, round(SPIKE_MS * per_ms))
    start = first + int(np.argmax(abs(trace[first:]) > max(least_uv, NOTABLE * np.ptp(trace))))
    spike, left = abs(trace[start : start + width]), abs(trace[start + width : start + 3 * width])
    if start <= first or len(trace) - start < (SLOW_RISE_MS + SPIKE_MS) * per_ms:
        return 0
    abrupt = abs(np.diff(trace[start - 1 : start + width])).max() > spike.max() / 2
    return start if abrupt and left.max() < SPIKE_LEFT * spike.max() else 0


def _slow_rise(after: Samples, least_uv: float, per_ms: float) -> int:
    """Where the first wave begins to decay, if it does nothing else; or 0. A response turns."""
    head = abs(after[: round(SLOW_RISE_MS * per_ms)])
    top, length = int(np.argmax(head)), round(SLOW_DECAY_MS * per_ms)
    start = top + round(SLOW_TOP_MS * per_ms)
    decay = after[start : start + length]
    if len(decay) < length or head[top] < max(least_uv, SLOW_SHARE * abs(after).max()):
        return 0
    if not head[0] < head[top] / 2 < abs(decay[0]):
        return 0
    shapes = np.exp(-np.arange(length) / per_ms / SLOW_MS[SLOW_MS > 2.5, None])
    sizes = shapes @ decay / np.sum(shapes**2, axis=1)
    misfits = np.sqrt(np.mean((decay - sizes[:, None] * shapes) ** 2, axis=1))
    return start if misfits.min() < SLOW_MISFIT * head[top] else 0


def _swinging(after: Samples, artefact: Samples, noise: float, per_ms: float) -> int:
    """For how many samples the artefact outlasts the blanking."""
    head = after[: round(LONGEST_ARTEFACT_MS * per_ms)]
    limit = max(SWING * abs(np.diff(artefact)).max(initial=0), 5 * noise)
    returned = abs(head) < OVERLOADED * abs(artefact).max()
    calm = (abs(np.diff(head)) <= limit) & returned[:-1]
    calm = calm[:-1] & calm[1:]  # one calm step may be the top of a swing
    return int(np.argmax(calm)) if calm.any() else 0


def _tail(
    after: Samples, elapsed_ms: Samples, noise: float, per_ms: float, decays: bool, until_ms: float
) -> Samples:
    """The tail throughout, from the samples that hold it alone."""
    head = after[: round(until_ms * per_ms)]
    counts = np.arange(1, len(head) + 1)
    allowed = noise**2 * (counts + 5 * np.sqrt(2 * counts))
    allowed += (MISFIT * np.ptp(after)) ** 2 * per_ms

    def calm_by(misfits: Samples) -> int:
        beyond = np.flatnonzero(misfits > allowed)
        return max(1, int(beyond[0]) - round(MARGIN_MS * per_ms)) if len(beyond) else len(head)

    if decays:
        pairs = np.array([(fast, slow) for fast in FAST_MS for slow in SLOW_MS])
        sizes, misfits = _growing_fits(np.exp(-elapsed_ms[: len(head)] / pairs[..., None]), head)
        if (calm := calm_by(misfits.min(axis=0))) >= max(4, SHORTEST_FIT_MS * per_ms):
            # A small tail does not tell its decay, so each pair counts as far as it is likely.
            misfit = misfits[:, calm - 1]
            variance = max(noise**2, misfit.min() / calm, 1e-12)
            weights = np.exp((misfit.min() - misfit) / (2 * variance))
            amounts = sizes[:, :, calm - 1] * (weights / weights.sum())[:, None]
            return amounts.ravel() @ np.exp(-elapsed_ms / pairs.reshape(-1, 1))
    calm = calm_by(np.cumsum(head**2) - np.cumsum(head) ** 2 / counts)
    level = head[:calm].mean() if not decays or calm >= MARGIN_MS * per_ms else 0.0
    return np.full(len(after), level)


def _growing_fits(shapes: Samples, trace: Samples) -> tuple[Samples, Samples]:
    """For each pair of shapes and each length: their best sizes, and the squared misfit."""
    fast, slow = shapes[:, 0], shapes[:, 1]
    ff, fs, ss, fy, sy = (
        np.cumsum(product, axis=1)
        for product in (fast * fast, fast * slow, slow * slow, fast * trace, slow * trace)
    )
    determinant = np.maximum(ff * ss - fs * fs, 1e-12)
    sizes = np.stack([ss * fy - fs * sy, ff * sy - fs * fy], axis=1) / determinant[:, None]
    misfits = np.cumsum(trace**2) - sizes[:, 0] * fy - sizes[:, 1] * sy
    misfits[:, :2] = 0
    return sizes, misfits
