"""The markers of a response, after de Armas, Aznielle and Suárez. See docs/conduction.md.

As in the paper, the trace here is drawn upward: its maximum is the negative peak.
"""

from typing import NamedTuple

import numpy as np

from streamer.core.modes.conduction.tail import Mask
from streamer.core.timebase import Samples

SEGMENT_MS = 0.4  # the paper's eight samples, taken to be at 20 kHz
WINDOW_MS = 1.0
PHASE, FLUCTUATION, NEAR_BASELINE = 0.25, 0.10, 0.05  # of the largest peak
FIRST_DEPARTURE = 0.015  # the paper's 5 % comes late on a smooth take-off
LEAD_SHOWS = 2 / 3  # of its depth: examiners mark a small one anywhere from its start to its trough
PAUSE_MS = 3.0  # between the phases of one response; a late one comes after more
LONGEST_RETURN_MS = 5.0
ANSWERED = 0.2  # of a late negative phase: the positive one that follows it, if muscle made it
TERMINAL = 1.4  # times PHASE, for one that none follows; a low cut of 20 Hz makes up to 1.0
NEARLY = 0.8  # of a limit: a phase this near to it, on either side, makes the end doubtful
SURE_MS = 1.0  # a marker that a slightly different limit moves further is doubtful


class Marker(NamedTuple):
    at: float | None
    """In samples. None if it lies beyond the trace."""
    doubtful: bool = False


class Limits(NamedTuple):
    phase: float
    fluctuation: float
    near: float
    departure: float

    @classmethod
    def of(cls, largest: float, noise: float) -> "Limits":
        shares = PHASE, FLUCTUATION, NEAR_BASELINE, FIRST_DEPARTURE
        floors = min(4 * noise, largest), min(4 * noise, largest), 3 * noise, 2.5 * noise
        return cls(*(max(s * largest, floor) for s, floor in zip(shares, floors, strict=True)))


def find_onset(trace: Samples, limits: Limits, per_ms: float) -> Marker:
    """The first departure from the baseline, in either direction."""
    phase = int(np.argmax(abs(trace) >= limits.phase))
    start = phase - _reach(abs(trace[phase::-1]) >= limits.near, WINDOW_MS * per_ms)
    seen = start + int(np.argmax(abs(trace[start:]) >= limits.fluctuation))
    at, doubtful = _start_of(trace, seen, limits, per_ms)
    return Marker(at, doubtful or bool(at and at - start > SURE_MS * per_ms))


def _start_of(trace: Samples, seen: int, limits: Limits, per_ms: float) -> Marker:
    if trace[seen] < 0:
        return _lead(
            trace, seen + int(np.argmin(trace[seen:][: _length(trace[seen:] < 0)])), limits, per_ms
        )
    back = trace[seen::-1]
    if (near := _length(back >= limits.near)) == len(back):
        return Marker(None)
    foot = max(0.0, float(np.median(back[near:][: round(WINDOW_MS * per_ms)])))
    further = _length(back[near:] >= limits.departure + foot)
    dip = back[near + further :][: round(2 * WINDOW_MS * per_ms)]
    if -dip.min(initial=0) > 2 * limits.departure:
        return _lead(trace, seen - near - further - int(np.argmin(dip)), limits, per_ms)
    settles = further <= SURE_MS * per_ms and len(dip)
    return Marker(seen - near - further) if settles else Marker(seen - near, True)


def _lead(trace: Samples, trough: int, limits: Limits, per_ms: float) -> Marker:
    """A positive lead is a wave that draws near. It has no take-off, so it counts once it shows."""
    depth = -trace[trough::-1]
    shows = crossing(depth - min(LEAD_SHOWS * depth[0], limits.fluctuation), 0)
    if shows is None:
        return Marker(None)
    faint = crossing(depth - limits.departure, 0)
    is_phase = depth[0] >= limits.phase
    return Marker(trough - shows, not (is_phase and faint and faint - shows <= SURE_MS * per_ms))


def negative_onset(trace: Samples, onset: float, limits: Limits) -> float | None:
    """The onset itself, or after a positive lead the crossing of the baseline."""
    start = int(onset)
    if not (tall := np.flatnonzero(trace[start:] >= limits.fluctuation)).size:
        return None
    rise = trace[start : start + tall[0] + 1]
    if -rise.min() <= limits.near:
        return onset
    return start + int(tall[0]) - (crossing(rise[::-1], 0) or 0)


def total_end(trace: Samples, peak: int, limits: Limits, per_ms: float) -> Marker:
    """Where the last phase has returned to the baseline."""
    onward = trace[peak:]
    last = _reach(abs(onward) >= limits.near, PAUSE_MS * per_ms)
    if len(onward) - last <= WINDOW_MS * per_ms:
        return Marker(None)
    slow = _length(np.sign(onward[last]) * onward[last:] >= limits.departure)
    most = min(round(LONGEST_RETURN_MS * per_ms), len(onward) - last - 1)
    return Marker(peak + last + min(slow, most), slow > most)


def negative_end(trace: Samples, top: int, limits: Limits, per_ms: float) -> Marker:
    """The crossing that ends the last negative phase.

    The slow wave with which a filter ends a response is none: no positive phase follows it.
    """
    hump, unsure = top, False
    edges = (top + np.flatnonzero(np.diff(trace[top:] > 0)) + 1).tolist()
    for start, stop in zip(edges[1::2], [*edges[2::2], len(trace)], strict=False):
        at = start + int(np.argmax(trace[start:stop]))
        answered = -trace[at:].min() > max(limits.departure, ANSWERED * trace[at])
        least = limits.fluctuation if answered else TERMINAL * limits.phase
        if trace[at] >= least:
            hump, unsure = at, bool(trace[at] < least / NEARLY)
        elif trace[at] >= max(NEARLY * least, 1.5 * limits.near):
            unsure = True
    hump += int(
        np.flatnonzero(trace[hump:][: _length(trace[hump:] > 0)] >= limits.phase).max(initial=0)
    )
    end, near = crossing(trace, hump), crossing(trace - limits.near, hump)
    if near is None:
        return Marker(None)
    slow = end is None or end - near > SURE_MS * per_ms
    return Marker(near if end is None else end, slow or unsure)


def end_of_fall(trace: Samples, top: int, per_ms: float) -> Marker:
    """By the paper's segments, which rise or fall with their regression slope."""
    size = max(2, round(SEGMENT_MS * per_ms))
    segments = trace[top : top + (len(trace) - top) // size * size].reshape(-1, size)
    falling = _length(segments[1:] @ (np.arange(size) - (size - 1) / 2) < 0) + 1
    if falling >= len(segments):
        return Marker(None)
    return Marker(top + int(np.argmin(trace[top : top + (falling + 1) * size])))


def crossing(trace: Samples, start: int) -> float | None:
    """Where it first falls to zero from there on, to a fraction of a sample."""
    if (after := start + _length(trace[start:] > 0)) == len(trace):
        return None
    return (
        after - float(trace[after] / (trace[after] - trace[after - 1])) if after > start else after
    )


def count_phases(trace: Samples, maximum: float, per_ms: float) -> int:
    """Stretches between baseline crossings that last a window and pass the threshold."""
    parts = np.split(trace, np.flatnonzero(np.diff(trace > 0)) + 1)
    lasting = (part for part in parts if len(part) + 1 >= WINDOW_MS * per_ms)
    return sum(bool(abs(part).max() > PHASE * maximum) for part in lasting)


def _length(holds: Mask) -> int:
    """For how many samples from the first."""
    return len(holds) if holds.all() else int(np.argmin(holds))


def _reach(active: Mask, pause: float) -> int:
    """The last active sample before the first pause of that length."""
    indices = np.r_[0, np.flatnonzero(active)]
    return int(indices[_length(np.diff(indices) <= pause)])
