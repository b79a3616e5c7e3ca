"""The H-reflex: a late wave that keeps its latency and shape, and does not grow with the M-wave.

The M-wave's own late phases do grow with it. So the largest M-wave is scaled to each sweep and
taken away, and a reflex must show both before and after that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.markers import FLUCTUATION, LEAD_SHOWS
from streamer.core.modes.conduction.response import (
    LATEST_M_MS,
    REFLEX_AFTER_MS,
    REFLEX_REACH_MS,
    Trace,
    level,
    measure_response,
    without_tail,
)
from streamer.core.modes.conduction.stack import PER_MS, Stack
from streamer.core.modes.conduction.tail import spread
from streamer.core.modes.conduction.waves import foot_of, height_at, humps, smoothed
from streamer.core.settings import Settings
from streamer.core.timebase import Samples

SHORTEST_SWEEP_MS = 30.0
REACH = round(REFLEX_REACH_MS * PER_MS)
LENGTH = 18 * PER_MS  # holds both peaks of a reflex
LEAST_UV, NOISE_MULTIPLE = 50.0, 8.0
OF_OWN_M = 0.1  # F-waves are smaller, beside the M-wave of their own sweep
LONE = 0.3  # of its own M-wave, for a wave that no other sweep repeats
JITTER_MS = 1.0
WEAK, SUPRAMAXIMAL = 0.4, 0.85  # of the largest M-wave: reflexes favour the one, F-waves the other
OVER_F = 2.0  # beside a larger M-wave, a reflex must be this many times the F-waves
OF_LARGEST_M = 0.01  # voluntary activity can be this large
ALIKE = 0.7  # the correlation of two sweeps' slopes
LEAD, LEAD_MS = 0.08, 4.0  # a positive lead that is this deep, within that time, is the onset
SUPPRESSED = 0.5  # of the largest reflex: what is left of it beside the largest M-wave

TOO_SHORT = "The sweep ends too soon for an H-reflex; lengthen --sweep."
ONE_SWEEP = "Only one sweep shows the reflex."
NOT_REPEATED = "One weak stimulus gave a late wave that no other did; repeat it."
NOT_SUPPRESSED = (
    "The late wave does not shrink as the M-wave grows. Raise the stimulus further: "
    "it may be no reflex, and H/M may read too high."
)
NO_WEAK_STIMULI = "No sweep has a small M-wave, where a reflex shows best; try weaker stimuli."
NO_M_WAVE = "No sweep has an M-wave; the stimulus may be too weak."


@dataclass(frozen=True)
class HReflex:
    """The H-reflex of a series. Sizes are peak to peak."""

    m_uv: tuple[float, ...]
    """For each sweep that was given, and 0 without an M-wave."""
    h_uv: tuple[float, ...]
    """The same for the reflex. With `m_uv`, it is the recruitment curve."""
    tried: int
    """The sweeps that were searched. With 0, the test was not done."""
    latency_ms: float | None = None
    """The onset of the largest reflexes; None without a reflex, as are the next three."""
    largest_uv: float | None = None
    largest_sweep: int | None = None
    """Its place among the sweeps, from 0."""
    h_over_m: float | None = None
    """The largest reflex over the largest M-wave. Also None without an M-wave."""
    doubts: tuple[str, ...] = ()
    """Whole sentences, each with a reason to distrust the result."""

    @property
    def absent(self) -> bool:
        """A reflex was sought, and there is none."""
        return bool(self.tried) and self.latency_ms is None


def h_reflex(traces: Sequence[Trace], settings: Settings) -> HReflex:
    """Measure the reflex in the sweeps of one point, in any order of strength."""
    settings = settings.changed(test="h-reflex", sweep_ms=settings.sweep_ms)
    m_waves = [measure_response(trace, settings) for trace in traces]
    m_uv, none = [m.peak_to_peak_uv if m else 0.0 for m in m_waves], (0.0,) * len(traces)
    flat = [without_tail(trace, settings) if level(trace, settings) else None for trace in traces]
    stack = Stack.of(flat, settings.late_to_ms)
    if stack.rows.shape[1] < SHORTEST_SWEEP_MS * PER_MS - 2:
        return HReflex(tuple(m_uv), none, 0, doubts=(TOO_SHORT,))
    rows, sizes = stack.rows, np.array(m_uv)[stack.numbers]
    strongest = int(np.argmax(sizes))
    m_wave = m_waves[stack.numbers[strongest]]
    earliest_ms = (m_wave.onset_ms or 0) + REFLEX_AFTER_MS if m_wave else LATEST_M_MS
    earliest = round((settings.late_from_ms or earliest_ms) * PER_MS)
    whole = measure_response(traces[stack.numbers[strongest]], settings.changed(test=None))
    m_end = (whole.total_end_ms or np.inf) * PER_MS if m_wave and whole else 0
    template = rows[strongest] * bool(m_wave)
    early = template[:earliest]
    shares = rows[:, :earliest] @ early / max(early @ early, 1e-9) * (sizes > 0)
    noise = float(np.median([spread(row - smoothed(row, 2 * PER_MS)) for row in rows]))
    least = max(LEAST_UV, NOISE_MULTIPLE * noise, OF_LARGEST_M * sizes.max())

    late = []
    for n, row in enumerate(rows):
        rest = row - shares[n] * template
        for top, height in humps(row, earliest, REACH):
            if top <= m_end:
                of_m_wave = sizes[n] / sizes.max() * _height_near(template, top)
                height = min(height, height_at(rest, top, REACH)) * (height > 2 * of_m_wave)
            if height >= least:
                late.append((height, n, top))
    strong = sizes > SUPRAMAXIMAL * sizes.max()
    f_wave_uv = max((height for height, n, _ in late if strong[n]), default=0.0)
    weak = (sizes < WEAK * sizes.max()) | (sizes == 0)
    candidates = [
        (height, n, top)
        for height, n, top in late
        if height >= max(OF_OWN_M * sizes[n], LONE * sizes[n] * (not _recurs(late, height, n, top)))
        and (height > OVER_F * f_wave_uv or weak[n] or height > sizes[n] / 2)
    ]
    if not candidates:
        lone = any(weak[n] and h > max(OF_OWN_M * sizes[n], f_wave_uv) for h, n, _ in late)
        why = {NO_M_WAVE: not m_wave, NO_WEAK_STIMULI: not weak.any(), NOT_REPEATED: lone}
        doubts = tuple(text for text, holds in why.items() if holds)
        return HReflex(tuple(m_uv), none, len(rows), doubts=doubts)

    height, best, top = max(candidates)
    if _height_near(template, top) > OF_OWN_M * height:  # it has a late wave of its own
        start = int(_onset(rows[best], top))
        bridged = template[start : start + LENGTH]
        bridged[:] = np.linspace(bridged[0], bridged[-1], len(bridged))
    reflexes = rows - np.outer(shares, template)
    start = int(_onset(reflexes[best], top))
    found = _sizes(reflexes[:, start : start + LENGTH], best, least)
    large = np.flatnonzero(found >= 0.8 * found.max())
    h_uv = np.zeros(len(traces))
    h_uv[stack.numbers] = found
    reasons = {
        ONE_SWEEP: np.count_nonzero(found) == 1,
        NO_M_WAVE: not m_wave,
        NOT_SUPPRESSED: m_wave and max(found[strongest], f_wave_uv) > SUPPRESSED * height,
    }
    return HReflex(
        m_uv=tuple(m_uv),
        h_uv=tuple(h_uv.tolist()),
        tried=len(rows),
        latency_ms=round(_onset(reflexes[large].mean(axis=0), top) / PER_MS, 2),
        largest_uv=float(found.max()),
        largest_sweep=int(np.argmax(h_uv)),
        h_over_m=float(found.max() / sizes.max()) if m_wave else None,
        doubts=tuple(text for text, holds in reasons.items() if holds),
    )


def _recurs(late: list[tuple[float, int, int]], height: float, n: int, top: int) -> bool:
    """Whether another sweep has such a wave at the same time. F-waves scatter."""
    return any(
        other != n and abs(at - top) <= JITTER_MS * PER_MS and size > height / 3
        for size, other, at in late
    )


def _height_near(trace: Samples, top: int) -> float:
    near = (h for at, h in humps(trace, top - REACH // 4, REACH) if at < top + REACH // 4)
    return max(near, default=0.0)


def _sizes(waves: Samples, best: int, least: float) -> Samples:
    """Of those that have the shape of the best."""
    slopes = np.diff([smoothed(wave, PER_MS / 2) for wave in waves])
    norms = np.linalg.norm(slopes, axis=1) + 1e-9
    alike = slopes @ slopes[best] / norms / norms[best] >= ALIKE
    sizes = np.ptp(waves, axis=1)
    return np.where(alike & (sizes >= min(least, sizes[best])), sizes, 0.0)


def _onset(trace: Samples, top: int) -> float:
    """The foot of the rise to `top`, or where a positive lead shows, as for an M-wave."""
    start = max(0, top - REACH)
    low = start + int(np.argmin(trace[start : top + 1]))
    height = trace[top] - trace[low]
    foot = foot_of(trace, low + int(np.argmax(trace[low:] >= trace[low] + height / 2)))
    start = max(0, int(foot - LEAD_MS * PER_MS))
    fall = trace[start : int(foot) + 1]
    depth = fall.max() - fall[-1]
    if depth < LEAD * height or abs(fall.max()) > abs(fall[-1]):  # the latter ends an M-wave
        return foot
    shows = fall.max() - min(LEAD_SHOWS * depth, FLUCTUATION * height)
    return start + float(np.flatnonzero(fall >= shows)[-1]) + 0.5
