# How full the elastic buffer of playback.pyx should be, and how fast to play to keep it so.
#
# Writes and reads can be late but never early, so each clock is read from its most punctual event
# in a window. The *level* is the backlog that a punctual write would find after a punctual read:
# unlike the raw backlog, it does not move with block sizes or scheduling, so the pitch is steady.
# The *swing* is how far the backlog dips below the level before the source catches up.
# All lengths are seconds of playing, and every history has its newest value first.

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memmove, memset

from streamer.compiled.arrays cimport Index, median, select

cdef double WINDOW_S = 1.0  # holds a peak and a trough of the slowest bursts that play without gaps
cdef double HEADROOM = 1.2  # the next swing may be a little larger than any so far
cdef double SAFETY_S = 0.002  # covers the error of the level
cdef double MAX_TARGET_S = 1.25  # one-second bursts with their headroom
cdef double SMALL_SWING_S = 0.012  # cheap to allow for, so assumed at first and remembered longest
cdef double SMALL_HEADROOM = 1.5  # on a busy machine, a rare frame is much later than all before it
cdef double MAX_DRIFT = 0.02  # twice the error of an ADC on an RC oscillator; more is a jump
cdef double SETTLE_S = 3.0  # three windows: the level does not overshoot
cdef double MAX_TRIM = 0.005  # under a tenth of a semitone

cdef enum:
    SMALL_SWING_WINDOWS = 300
    REPEATED_SWING_WINDOWS = 30  # a large swing that came twice is how this source behaves
    SINGLE_SWING_WINDOWS = 3  # one that came once was an accident, not worth a lasting delay
    DRIFT_WINDOWS = 30  # the median of this many slopes ignores pauses and the card's dropouts
    DRIFT_LAG_WINDOWS = 4  # a slope over several windows has less timing noise

cdef struct Pace:  # of a stream, against the caller's clock
    double lead_s, at_s  # signal time less clock time at the window's most punctual event, and when
    double leads_s[DRIFT_LAG_WINDOWS]
    double times_s[DRIFT_LAG_WINDOWS]
    double slopes[DRIFT_WINDOWS]
    Index lead_count, slope_count

cdef struct Control:
    double target_s, ratio  # what it decides: the level, and the playing speed over nominal
    double drift, written_s, played_s, window_s, trough_s, rise_s, peak_s
    Pace source, card
    double swings_s[SMALL_SWING_WINDOWS]
    Index swing_count


cdef double covering(double swing_s) noexcept nogil:
    """The level that rides out a swing."""
    return min(swing_s * HEADROOM + SAFETY_S, MAX_TARGET_S)


cdef Index remember(double value, double* history, Index count, Index room) noexcept nogil:
    """Returns the history's new length."""
    memmove(history + 1, history, (room - 1) * sizeof(double))
    history[0] = value
    return min(count + 1, room)


cdef void note_event(Pace* pace, double signal_s, double now_s) noexcept nogil:
    if signal_s - now_s > pace.lead_s:
        pace.lead_s, pace.at_s = signal_s - now_s, now_s


cdef void add_slope(Pace* pace) noexcept nogil:
    # A jump spoils every slope across it, so slopes are short while there are few of them.
    cdef Index lag = pace.slope_count * (DRIFT_LAG_WINDOWS - 1) // DRIFT_WINDOWS
    lag = min(lag, pace.lead_count - 1)
    cdef double span_s = pace.at_s - pace.times_s[lag], gain_s = pace.lead_s - pace.leads_s[lag]
    if span_s > WINDOW_S / 2 and fabs(gain_s) < MAX_DRIFT * span_s:
        pace.slope_count = remember(gain_s / span_s, pace.slopes, pace.slope_count, DRIFT_WINDOWS)


cdef double end_window(Pace* pace) noexcept nogil:
    """Returns the fraction by which the stream runs fast."""
    cdef double slopes[DRIFT_WINDOWS]
    if pace.lead_s > -INFINITY:
        if pace.lead_count:
            add_slope(pace)
        remember(pace.at_s, pace.times_s, pace.lead_count, DRIFT_LAG_WINDOWS)
        pace.lead_count = remember(pace.lead_s, pace.leads_s, pace.lead_count, DRIFT_LAG_WINDOWS)
    pace.lead_s = -INFINITY
    memcpy(slopes, pace.slopes, sizeof(slopes))
    return median(slopes, pace.slope_count) if pace.slope_count >= 3 else 0.0


cdef void reset(Control* c) noexcept nogil:
    memset(c, 0, sizeof(Control))
    c.target_s, c.ratio, c.trough_s = covering(SMALL_SWING_S), 1.0, INFINITY
    c.rise_s = c.peak_s = c.source.lead_s = c.card.lead_s = -INFINITY


cdef double observe(
    Control* c, double block_s, double now_s, double written_s, double written_at_s, double left_s
) noexcept nogil:
    """Note a read of `block_s` that would leave `left_s`, and return the present level."""
    c.played_s += block_s
    c.window_s += block_s
    note_event(&c.card, c.played_s, now_s)
    cdef double level_and_lead_s = left_s + c.played_s - written_at_s
    if written_s != c.written_s:
        c.written_s = written_s
        note_event(&c.source, written_s, written_at_s)
        # Only a rise counts: a source that pauses and never catches up needs no more buffer.
        c.rise_s = max(c.rise_s, written_s - written_at_s - c.trough_s)
        c.peak_s = max(c.peak_s, level_and_lead_s)
    if written_s > 0:
        c.trough_s = min(c.trough_s + c.drift * block_s, written_s - c.played_s)
    return level_and_lead_s - c.card.lead_s


cdef void note_cut(Control* c, double cut_s) noexcept nogil:
    c.peak_s -= cut_s
    c.ratio = 1 + c.drift  # the excess is gone, so there is none to play off


cdef double largest_swing_s(Control* c, Index windows, Index passed_over) noexcept nogil:
    cdef double swings_s[SMALL_SWING_WINDOWS]
    cdef Index count = min(windows, c.swing_count)
    memcpy(swings_s, c.swings_s, sizeof(swings_s))
    return select(swings_s, count, max(0, count - 1 - passed_over))


cdef double expected_swing_s(Control* c) noexcept nogil:
    return max(
        SMALL_SWING_S if c.swing_count < SINGLE_SWING_WINDOWS else 0.0,
        min(SMALL_HEADROOM * largest_swing_s(c, SMALL_SWING_WINDOWS, 0), SMALL_SWING_S),
        largest_swing_s(c, REPEATED_SWING_WINDOWS, 1),
        largest_swing_s(c, SINGLE_SWING_WINDOWS, 0),
    )


cdef double steer(Control* c) noexcept nogil:
    """At the end of a window, retune and return the level's excess over the target; else 0."""
    cdef double swing_s, drift, excess_s = 0.0
    if c.window_s < WINDOW_S:
        return 0.0
    if c.rise_s > -INFINITY:
        swing_s = max(0.0, c.rise_s - c.card.lead_s)
        c.swing_count = remember(swing_s, c.swings_s, c.swing_count, SMALL_SWING_WINDOWS)
        c.target_s = covering(expected_swing_s(c))
        excess_s = c.peak_s - c.card.lead_s - c.target_s
    drift = (1 + end_window(&c.source)) / (1 + end_window(&c.card)) - 1
    if drift - c.drift > MAX_TRIM:  # the swings so far included this unknown drift
        c.swing_count = 0
    c.drift, c.window_s = drift, 0.0
    c.ratio = 1 + drift + min(max(excess_s / SETTLE_S, -MAX_TRIM), MAX_TRIM)
    c.trough_s = c.written_s - c.played_s if c.written_s > 0 else INFINITY
    c.rise_s = c.peak_s = -INFINITY
    return excess_s
