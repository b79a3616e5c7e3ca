"""The markers of a response, after de Armas, Aznielle and Suárez.

As in the paper, the trace here is drawn upward: its maximum is the negative peak.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from streamer.core.timebase import Samples

SEGMENT_MS = 0.4  # the paper's eight samples, taken to be at 20 kHz
WINDOW_MS = 1.0
THRESHOLD, FLUCTUATION, NEAR_BASELINE = 0.25, 0.10, 0.05  # of the maximum
FIRST_DEPARTURE = 0.015  # of the maximum: the paper's 5 % comes late on a smooth onset
SETTLED_MS = 0.5


@dataclass(frozen=True)
class Peak:
    top: int
    end: int


def find_peak(trace: Samples, per_ms: float) -> Peak | None:
    """The slope automaton: of the rises followed by a fall, that with most area for its width."""
    size = max(2, round(SEGMENT_MS * per_ms))
    segments = trace[: len(trace) // size * size].reshape(-1, size)
    rising = segments @ (np.arange(size) - (size - 1) / 2) >= 0
    edges = np.r_[0, np.flatnonzero(np.diff(rising)) + 1, len(rising)]
    runs = [run for run in itertools.pairwise(edges.tolist()) if run[0] < run[1]]
    spans = [
        (up[0] * size, down[1] * size) for up, down in itertools.pairwise(runs) if rising[up[0]]
    ]
    if not spans:
        return None
    # Area above the baseline only: a fall into the other phase must not count against it.
    start, stop = max(spans, key=lambda span: _mean_height(trace[span[0] : span[1]]))
    top = start + int(np.argmax(trace[start:stop]))
    return Peak(top, top + int(np.argmin(trace[top : stop + size])))


def _mean_height(part: Samples) -> float:
    return float(part[part > 0].mean()) if (part > 0).any() else 0.0


def walk_to_baseline(trace: Samples, maximum: float, noise: float, per_ms: float) -> float | None:
    """How far from `trace[0]`, a peak, the trace has come to rest. None if it never does."""
    window, size = round(WINDOW_MS * per_ms), abs(trace)
    near, steady = max(NEAR_BASELINE * maximum, 2 * noise), max(FLUCTUATION * maximum, 5 * noise)
    for at in range(int(np.argmax(size < THRESHOLD * maximum)), len(trace) - 1):
        if size[at] < near and np.ptp(trace[at : at + window + 1]) <= steady:
            return _first_departure(size, at, max(FIRST_DEPARTURE * maximum, 2.5 * noise), per_ms)
    return None


def _first_departure(size: Samples, at: int, limit: float, per_ms: float) -> float:
    """Follow a little further what is still clear of the noise. This step is ours."""
    settled = max(2, round(SETTLED_MS * per_ms))
    for later in range(at, min(len(size) - 1, at + round(WINDOW_MS * per_ms))):
        if size[later] < limit and np.median(size[later : later + settled]) < limit:
            return later
    return at


def baseline_crossing(trace: Samples, top: int) -> float | None:
    """The first after a peak, to a fraction of a sample."""
    below = np.flatnonzero(trace[top:] <= 0)
    if not len(below):
        return None
    after = top + int(below[0])
    return after - float(trace[after] / (trace[after] - trace[after - 1]))


def count_phases(trace: Samples, maximum: float, per_ms: float) -> int:
    """Stretches between baseline crossings that last a window and pass the threshold."""
    parts = np.split(trace, np.flatnonzero(np.diff(trace > 0)) + 1)
    lasting = (part for part in parts if len(part) + 1 >= WINDOW_MS * per_ms)
    return sum(bool(abs(part).max() > THRESHOLD * maximum) for part in lasting)
