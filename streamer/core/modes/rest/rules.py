"""A suggested name for a source at rest. The rates are a textbook's; the limits of regularity
and shape are ours, and were tried on simulated signals only."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from streamer.core.measures.duration import above_baseline
from streamer.core.timebase import SAMPLES_PER_MS, Samples

Label = Literal[
    "fibrillation",
    "positive sharp wave",
    "fasciculation",
    "myotonic",
    "complex repetitive",
    "myokymic",
    "end-plate",
    "unclassified",
]
LABELS: tuple[Label, ...] = get_args(Label)

# Of the change from one interval to the next. A voluntary unit changes by 7 % and more.
EXACT, REGULAR, IRREGULAR = 0.004, 0.035, 0.3
PAUSE = 3.0  # usual intervals between runs
BRIEF_MS = 5.0  # a single fibre's spike; a motor unit's is longer
VISIBLE = 0.15  # of the amplitude: the part of a waveform that the shape rules look at
SURE = 8  # intervals, before a rhythm is called regular


@dataclass(frozen=True)
class Suggestion:
    """What a source at rest may be, for the examiner to confirm."""

    label: Label
    """Its likeliest name."""
    reasons: tuple[str, ...]
    """What speaks for that, in words."""
    rate_hz: float
    """From the median interval."""
    interval_change: float
    """The median change from one interval to the next, as a share of it."""


@dataclass(frozen=True)
class Rhythm:
    intervals: int
    rate_hz: float
    mean_rate_hz: float
    change: float
    swing: float
    """Within runs, the slow intervals over the quick ones."""
    runs: int
    run_length: float
    pause_change: float

    @property
    def busy(self) -> bool:
        return self.intervals >= 15 and self.mean_rate_hz >= 2

    @property
    def voluntary(self) -> bool:
        steady = self.run_length > 15 or self.pause_change > IRREGULAR
        return 4 <= self.rate_hz <= 40 and REGULAR < self.change < IRREGULAR and steady


def rhythm_of(times_s: Samples) -> Rhythm:
    """Of three or more firings."""
    intervals = np.diff(times_s)
    pause = intervals > PAUSE * np.median(intervals)
    inner, starts = intervals[~pause], times_s[np.r_[True, pause]]
    return Rhythm(
        intervals=len(intervals),
        rate_hz=float(1 / np.median(intervals)),
        mean_rate_hz=float(1 / intervals.mean()),
        change=_change(inner),
        swing=float(np.percentile(inner, 90) / np.percentile(inner, 10)),
        runs=len(starts),
        run_length=len(times_s) / len(starts),
        pause_change=_change(np.diff(starts)),
    )


def _change(intervals: Samples) -> float:
    if len(intervals) < 2:
        return 1.0
    return float(np.median(2 * abs(np.diff(intervals)) / (intervals[1:] + intervals[:-1])))


def suggest(rhythm: Rhythm, waveform: Samples, contracting: bool) -> Suggestion:
    """`contracting` says that some source fires as a voluntary unit does."""
    waveform = above_baseline(waveform)
    visible = np.flatnonzero(abs(waveform) >= VISIBLE * np.ptp(waveform))
    width_ms, positive_first = np.ptp(visible) / SAMPLES_PER_MS, waveform[visible[0]] > 0
    mostly_positive = positive_first and waveform.max() > -3 * waveform.min()
    rate, change, brief = rhythm.rate_hz, rhythm.change, width_ms < BRIEF_MS
    regular = change < REGULAR and rhythm.intervals >= SURE
    ticking = regular and 0.45 <= rate <= 11 and rhythm.swing < 1.3
    bursts = rhythm.runs >= 3 and 2 <= rhythm.run_length <= 15 and rhythm.pause_change < IRREGULAR
    rules: list[tuple[Label, object, str]] = [
        (
            "myotonic",
            regular and 18 <= rate <= 160 and rhythm.swing > 1.2 and not bursts,
            "it waxes and wanes",
        ),
        (
            "complex repetitive",
            regular and change < EXACT and 4.5 <= rate <= 110 and rhythm.swing < 1.05,
            "it is exactly regular",
        ),
        ("positive sharp wave", ticking and mostly_positive, "it is regular and mostly positive"),
        (
            "fibrillation",
            ticking and brief and positive_first,
            "it is regular, brief and positive first",
        ),
        ("unclassified", contracting, "the muscle does not seem to be at rest"),
        (
            "myokymic",
            bursts and 4.5 <= rate <= 66 and change < IRREGULAR,
            "it comes in recurring bursts",
        ),
        (
            "end-plate",
            change > IRREGULAR and 4 <= rate <= 55 and brief and not positive_first,
            "it is irregular, brief and negative first",
        ),
        (
            "fasciculation",
            change > IRREGULAR and rhythm.mean_rate_hz < 2 and rhythm.intervals >= 3,
            "it is slow and irregular",
        ),
        ("unclassified", True, "no rule fits"),
    ]
    label, reason = next((label, reason) for label, holds, reason in rules if holds)
    facts = f"{rate:.1f} Hz", f"intervals change by {change:.1%}", f"{width_ms:.1f} ms wide"
    return Suggestion(label, (reason, *facts), rate, change)
