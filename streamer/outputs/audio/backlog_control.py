"""How full the elastic buffer should be, and how fast to play to keep it so.

Writes and reads can be late but never early, so each clock is read from its most punctual event
in a window. The *level* is the backlog that a punctual write would find after a punctual read:
unlike the raw backlog, it does not move with block sizes or scheduling, so the pitch is steady.
The *swing* is how far the backlog dips below the level before the source catches up.
"""

import heapq
import math
import statistics
from collections import deque

WINDOW_S = 1.0  # holds a peak and a trough of the slowest bursts that play without gaps
HEADROOM = 1.2  # the next swing may be a little larger than any so far
SAFETY_S = 0.002  # covers the error of the level
MAX_TARGET_S = 1.25  # one-second bursts with their headroom
SMALL_SWING_S = 0.012  # cheap to allow for, so assumed at the start and remembered longest
SMALL_HEADROOM = 1.5  # on a busy machine, a rare frame is much later than all before it
SMALL_SWING_WINDOWS = 300
REPEATED_SWING_WINDOWS = 30  # a large swing that came twice is how this source behaves
SINGLE_SWING_WINDOWS = 3  # one that came once was an accident, not worth a lasting delay
DRIFT_WINDOWS = 30  # the median of this many slopes ignores pauses and the card's dropouts
DRIFT_LAG_WINDOWS = 4  # a slope over several windows has less timing noise
MAX_DRIFT = 0.02  # twice the error of an ADC on an RC oscillator; more is a jump
SETTLE_S = 3.0  # three windows: the level does not overshoot
MAX_TRIM = 0.005  # under a tenth of a semitone


def covering(swing_s: float) -> float:
    """The level that rides out a swing."""
    return min(swing_s * HEADROOM + SAFETY_S, MAX_TARGET_S)


class _Clock:
    """The rate of a stream against the caller's clock."""

    def __init__(self) -> None:
        self.lead_s = -math.inf  # signal time less clock time, at the window's most punctual event
        self._lead_at_s = 0.0
        self._leads: deque[tuple[float, float]] = deque(maxlen=DRIFT_LAG_WINDOWS)
        self._slopes: deque[float] = deque(maxlen=DRIFT_WINDOWS)

    def observe(self, signal_s: float, now_s: float) -> None:
        if signal_s - now_s > self.lead_s:
            self.lead_s, self._lead_at_s = signal_s - now_s, now_s

    def end_window(self) -> float:
        """Return the fraction by which the stream runs fast."""
        if self.lead_s > -math.inf:
            if self._leads:
                self._add_slope()
            self._leads.append((self.lead_s, self._lead_at_s))
        self.lead_s = -math.inf
        return statistics.median(self._slopes) if len(self._slopes) >= 3 else 0.0

    def _add_slope(self) -> None:
        # A jump spoils every slope across it, so slopes are short while there are few of them.
        lag = 1 + len(self._slopes) * (DRIFT_LAG_WINDOWS - 1) // DRIFT_WINDOWS
        lead_s, at_s = self._leads[-min(lag, len(self._leads))]
        span_s = self._lead_at_s - at_s
        if span_s > WINDOW_S / 2 and abs(self.lead_s - lead_s) < MAX_DRIFT * span_s:
            self._slopes.append((self.lead_s - lead_s) / span_s)


class BacklogControl:
    """Told of each read, it sets `target_s` and `ratio`. All lengths are seconds of playing."""

    def __init__(self) -> None:
        self.target_s = covering(SMALL_SWING_S)
        self.ratio = 1.0  # playing speed over nominal
        self._drift = 0.0
        self._source, self._card = _Clock(), _Clock()
        self._swings: deque[float] = deque(maxlen=SMALL_SWING_WINDOWS)
        self._written_s = self._played_s = self._window_s = 0.0
        self._trough_s = math.inf
        self._rise_s = self._peak_s = -math.inf

    def observe(
        self, block_s: float, now_s: float, written_s: float, written_at_s: float, left_s: float
    ) -> float:
        """Note a read of `block_s` that would leave `left_s`, and return the present level."""
        self._played_s += block_s
        self._window_s += block_s
        self._card.observe(self._played_s, now_s)
        level_and_lead_s = left_s + self._played_s - written_at_s
        if written_s != self._written_s:
            self._written_s = written_s
            self._source.observe(written_s, written_at_s)
            # Only a rise counts: a source that pauses and never catches up needs no more buffer.
            self._rise_s = max(self._rise_s, written_s - written_at_s - self._trough_s)
            self._peak_s = max(self._peak_s, level_and_lead_s)
        if written_s:
            self._trough_s = min(self._trough_s + self._drift * block_s, written_s - self._played_s)
        return level_and_lead_s - self._card.lead_s

    def note_cut(self, cut_s: float) -> None:
        self._peak_s -= cut_s
        self.ratio = 1 + self._drift  # the excess is gone, so there is none to play off

    def steer(self) -> float:
        """At the end of a window, retune and return the level's excess over the target; else 0."""
        if self._window_s < WINDOW_S:
            return 0.0
        excess_s = 0.0
        if self._rise_s > -math.inf:
            self._swings.appendleft(max(0.0, self._rise_s - self._card.lead_s))
            self.target_s = covering(self._expected_swing_s())
            excess_s = self._peak_s - self._card.lead_s - self.target_s
        drift = (1 + self._source.end_window()) / (1 + self._card.end_window()) - 1
        if drift - self._drift > MAX_TRIM:  # the swings so far included this unknown drift
            self._swings.clear()
        self._drift = drift
        self.ratio = 1 + self._drift + min(max(excess_s / SETTLE_S, -MAX_TRIM), MAX_TRIM)
        self._window_s = 0.0
        self._trough_s = self._written_s - self._played_s if self._written_s else math.inf
        self._rise_s = self._peak_s = -math.inf
        return excess_s

    def _expected_swing_s(self) -> float:
        swings = list(self._swings)  # newest first
        return max(
            SMALL_SWING_S if len(swings) < SINGLE_SWING_WINDOWS else 0.0,
            min(SMALL_HEADROOM * max(swings), SMALL_SWING_S),
            heapq.nlargest(2, swings[:REPEATED_SWING_WINDOWS])[-1],
            *swings[:SINGLE_SWING_WINDOWS],
        )
