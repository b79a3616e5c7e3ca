"""A sensory response, which can be a hundred times smaller than the artefact's tail under it.

So the tail is fitted on both sides of it. First the response is placed, where a short wave explains
most of what no decay can. Then the baseline is drawn under it from as few decays as will do.
"""

import itertools
from dataclasses import replace

import numpy as np

from streamer.core.modes.conduction.markers import Marker, crossing
from streamer.core.modes.conduction.tail import Levelled, Mask, fitted, spread
from streamer.core.modes.conduction.waves import foot_of, smoothed
from streamer.core.timebase import Samples

DECAYS_MS = np.geomspace(0.1, 12, 15)
MOST_SHAPES = 3
WIDTHS_MS = (0.25, 0.35, 0.5, 0.7, 1.0, 1.5)  # of the sought wave, as a standard deviation
EARLIEST_MS, LATEST_MS, STEP_MS = 0.6, 25.0, 0.15  # of its middle, after the artefact
BEFORE, AFTER = 0.9, 2.6  # its rises before its foot, and its falls after its peak
EARLIEST = 0.55  # of the peak's latency: no axon is so much faster than the rest
ROUNDS = 2
LEAST_BEFORE_MS, BEYOND_MS = 0.3, 4.0  # of baseline on either side
LONGEST_RINGING_MS, RINGING = 0.7, 4.0  # and times the noise
SMOOTHING_MS = 0.06  # lowers the narrowest response by 2 %
LEAD, LEAD_NOISE, LEAD_MS = 0.07, 3.0, 0.5  # a positive phase: of the peak, of the noise, its place
FOOT, KNEE = 0.2, 0.6  # of the peak: the line through these meets the baseline at the take-off
SEARCHED = 1.25  # times the noise: the search finds its largest wave, and leaves the rest
SURE = 10.0  # the peak over the noise; below it, the onset can be 0.2 ms off


def levelled(flat: Levelled, raw: Samples, times_ms: Samples, lowpass_hz: float) -> Levelled:
    """`raw` is the upward trace with its tail, and `flat` what a motor fit made of it."""
    after, per_ms = raw[flat.first :], 1 / (times_ms[1] - times_ms[0])
    elapsed_ms = np.arange(len(after)) / per_ms
    turns = np.sqrt(0.5) * 2 * np.pi * lowpass_hz / 1000 * elapsed_ms
    ringing = np.column_stack([np.sin(turns), np.cos(turns)]) * np.exp(-turns)[:, None]
    ringing *= lowpass_hz / 1000 < per_ms / 3  # nearer the rate, it is over within a sample
    decays = np.exp(-elapsed_ms[:, None] / DECAYS_MS)
    slow = np.vander(elapsed_ms / elapsed_ms[-1], 4, increasing=True)
    anything = np.column_stack([slow, ringing, decays[:, ::2]] if flat.artefact_uv else [slow])
    always = np.column_stack([slow[:, :2], ringing] if flat.artefact_uv else [slow[:, :2]])
    optional = np.column_stack([slow[:, 2:], decays] if flat.artefact_uv else [slow[:, 2:]])
    index, least = np.arange(len(after)), max(2, round(LEAST_BEFORE_MS * per_ms))
    trace, around = _placed(after, anything, elapsed_ms)
    for _ in range(ROUNDS):  # a better baseline shows better where the response lies
        first, last = _extent(trace, around, per_ms, times_ms[flat.first] * per_ms)
        first, last = max(first, least), min(max(last, least), len(after) - least)
        outside = (index < first) | (index > last)
        near = index <= last + BEYOND_MS * per_ms
        far = fitted(anything, after, outside)
        noise = max(flat.noise, spread((after - far)[outside]), 1e-3)
        for skipped in range(0, first - least + 1, least // 2):  # an unknown filter rings on
            used = outside & near & (index >= skipped)
            baseline, doubt = _fewest(always, optional, after[near], used[near], noise)
            misfit = abs(after[skipped:first] - baseline[skipped:first]).max()
            if misfit < RINGING * noise or skipped >= LONGEST_RINGING_MS * per_ms:
                break
        trace = (after - np.r_[baseline, far[~near]]) * (index >= skipped)
    smooth = smoothed(trace, SMOOTHING_MS * per_ms)
    return replace(
        flat,
        trace=np.r_[np.zeros(flat.first), trace],
        noise=spread(smooth[outside]),
        background=SEARCHED * float(np.std(smooth[outside])),
        tail_uv=float(doubt[first : last + 1].max(initial=0)),
        unexplained=float(abs(after - fitted(anything, after)).max()),
        within=slice(first, last + 1),
    )


def isolated(flat: Levelled, per_ms: float) -> Samples:
    """From the artefact's end on: the smoothed response, and zero where none can be."""
    smooth = smoothed(flat.trace[flat.first :], SMOOTHING_MS * per_ms)
    trace = np.zeros(len(smooth))
    trace[flat.within] = smooth[flat.within]
    return trace


def find_onset(trace: Samples, flat: Levelled, per_ms: float) -> Marker:
    """The first positive peak of a triphasic response, and the take-off of a biphasic one."""
    top = int(np.argmax(trace))
    rise, peak = trace[top::-1], trace[top]
    knee, foot = (crossing(rise - share * peak, 0) for share in (KNEE, FOOT))
    if knee is None or foot is None:
        return Marker(None)
    doubtful = bool(peak < SURE * max(flat.noise, flat.tail_uv))
    bottom = foot_of(trace, top - int(knee))
    start = max(0, int(min(bottom, top - foot) - LEAD_MS * per_ms))
    lead = smoothed(trace, SMOOTHING_MS * per_ms)[start : top + 1]
    if -lead.min() > max(LEAD * peak, LEAD_NOISE * flat.noise):
        at = float(start + np.argmin(lead))
    else:
        at = top - foot - (foot - knee) * FOOT / (KNEE - FOOT)
    if at < LEAST_BEFORE_MS * per_ms + 1:
        return Marker(None)
    return Marker(at, doubtful or at <= flat.within.start + 1)


def _extent(trace: Samples, around: slice, per_ms: float, since: float) -> tuple[int, int]:
    """The first and last sample of the response whose negative peak is `around` there.

    The stimulus came `since` samples before the trace begins.
    """
    reach = around.stop - around.start
    smooth = smoothed(trace, 2 * SMOOTHING_MS * per_ms)
    top = around.start + int(np.argmax((smooth - smoothed(trace, reach / 3))[around]))
    low = smooth[max(0, top - reach // 2) : top + 1].min()
    flank = top - int(np.argmax(smooth[top::-1] <= (smooth[top] + low) / 2))
    foot, fall = foot_of(smooth, flank), int(np.argmin(smooth[top : top + reach]))
    first = max(foot - BEFORE * (top - foot), EARLIEST * (since + top) - since)
    return int(first), top + int(AFTER * max(fall, top - foot))


def _placed(after: Samples, anything: Samples, elapsed_ms: Samples) -> tuple[Samples, slice]:
    """The trace less a rough baseline, and the stretch in which a short wave explains most."""
    basis, weights, _ = np.linalg.svd(anything, full_matrices=False)
    basis = basis[:, weights > 1e-6 * weights[0]]
    middles_ms = np.arange(EARLIEST_MS, min(LATEST_MS, elapsed_ms[-1] - 1), STEP_MS)
    grid = np.array([(m, w) for w in WIDTHS_MS for m in middles_ms if m >= 2 * w])
    x = (elapsed_ms - grid[:, :1]) / grid[:, 1:]
    bell, explained = np.exp(-x * x / 2), np.zeros(len(grid))
    even, odd = (wave - wave @ basis @ basis.T for wave in ((1 - x * x) * bell, x * bell))
    odd -= even * (np.sum(odd * even, axis=1) / (np.sum(even**2, axis=1) + 1e-9))[:, None]
    for wave in (even, odd):
        explained += (wave @ after) ** 2 / (np.sum(wave**2, axis=1) + 1e-3)
    best = int(np.argmax(explained))
    wave = bell[best, :, None] * np.vander(x[best], 3)
    rough = wave @ np.linalg.lstsq(wave - basis @ (basis.T @ wave), after, rcond=1e-6)[0]
    start, stop = np.searchsorted(x[best], [-2, 2]).tolist()
    return after - basis @ (basis.T @ (after - rough)), slice(start, max(stop, start + 1))


def _fewest(
    always: Samples, optional: Samples, trace: Samples, used: Mask, noise: float
) -> tuple[Samples, Samples]:
    """The mean and SD of the fits with a few optional shapes, each as far as it is likely."""
    shapes, fixed = np.column_stack([always, optional]), range(always.shape[1])
    shapes = shapes[: len(trace)]
    shapes = shapes / (np.linalg.norm(shapes[used], axis=0) + 1e-3)
    gram, moments = shapes[used].T @ shapes[used], shapes[used].T @ trace[used]
    sizes, counts = [], []
    for count in range(min(MOST_SHAPES, optional.shape[1]) + 1):
        others = itertools.combinations(range(len(fixed), shapes.shape[1]), count)
        picks = np.array([(*fixed, *each) for each in others])
        systems = gram[picks[:, :, None], picks[:, None]] + 1e-10 * np.eye(picks.shape[1])
        sizes.append(np.zeros((len(picks), shapes.shape[1])))
        solved = np.linalg.solve(systems, moments[picks][..., None])[..., 0]
        np.put_along_axis(sizes[-1], picks, solved, axis=1)
        counts += [count] * len(picks)
    fits = np.concatenate(sizes) @ shapes.T
    misfits = np.sum((fits[:, used] - trace[used]) ** 2, axis=1)
    variance = 2 * max(noise**2, misfits.min() / used.sum())  # neighbours share their noise
    costs = misfits / variance + np.log(used.sum()) * np.array(counts)
    weights = np.exp((costs.min() - costs) / 2)
    mean = weights @ fits / weights.sum()
    return mean, np.sqrt(weights @ (fits - mean) ** 2 / weights.sum())
