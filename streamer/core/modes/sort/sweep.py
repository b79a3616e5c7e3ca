"""Walking along the signal and explaining each burst of activity in turn.

The same walk labels new signal and reviews old signal with newer templates.
"""

import math

import numpy as np

from streamer.core.jit import jit, jit_borrowing
from streamer.core.modes.sort.bank import AFTER, BEFORE, Bank, Sharp, place
from streamer.core.modes.sort.firings import (
    FAINT,
    UNKNOWN,
    FiringArrays,
    first_from,
    insert,
    replace,
)
from streamer.core.modes.sort.rhythm import REFRACTORY
from streamer.core.modes.sort.search import MOST_AT_ONCE, search
from streamer.core.timebase import RATE_HZ, Samples, samples_in

ACTIVE = 3.5  # noise SDs: worth a search, which decides
UNEXPLAINED = 4.0  # noise SDs: noise passes this about once a second, but forms no cluster
CERTAIN = 5.5  # noise SDs: Gaussian noise passes this about once an hour
QUIET = samples_in(2.0)  # this long below the level ends a burst
SLACK = samples_in(1.0)  # an anchor may lie this far outside a burst, if it was cancelled
LONGEST = samples_in(12)  # a longer burst is cut, so that its labels need not wait
NEAR = samples_in(2.25)  # one search covers this much on each side of a peak,
COVERED = samples_in(1.6)  # and other peaks within this need none of their own
OVERLAP = samples_in(4)  # of a burst that had to be cut, this much is searched again
LOOK_AHEAD = SLACK + AFTER + 2
APART = samples_in(2.5)  # nearer peaks belong to one potential
LEFTOVER = 0.5  # of the signal there: less than this is a known potential's jiggle

PRICE = 5.0  # nats: about one chance in 150 that a unit fires in a given half millisecond
MOST_BONUS, MOST_MALUS = 4.0, 7.0  # the bonus is below the price, so rhythm invents nothing
DOUBLET = 9.0  # nats: only a clear shape can show a second firing within 20 ms
HOLE_ODDS = 5.0  # a steady unit seldom skips a beat or two, so a hole has likely been missed
OFF_BEAT = 0.02  # the share of firings that ignore the rhythm


@jit
def sweep(
    sharp: Sharp,
    residual: Sharp,
    origin: int,
    table: FiringArrays,
    bank: Bank,
    noise: float,
    cursor: int,
    stop: int,
    budget: int,
) -> int:
    """Explain the bursts from `cursor` that end by `stop`. Returns the new cursor."""
    level, work = ACTIVE * noise, 0
    while work < budget:
        while cursor < stop and abs(sharp[cursor - origin]) <= level:
            cursor += 1
        last = end = cursor
        while end < stop and end - last < QUIET and end - cursor < LONGEST:
            if abs(sharp[end - origin]) > level:
                last = end
            end += 1
        cut = end - cursor == LONGEST
        if not cut and end - last < QUIET:
            break
        work += _explain_burst(sharp, residual, origin, table, bank, noise, cursor, last)
        _mark_unexplained(sharp, residual, origin, table, noise, cursor - SLACK, last + SLACK)
        cursor = end - OVERLAP if cut else end
    return cursor


@jit
def _explain_burst(
    sharp: Sharp,
    residual: Sharp,
    origin: int,
    table: FiringArrays,
    bank: Bank,
    noise: float,
    first: int,
    last: int,
) -> int:
    """Search around each peak, the highest first: its potential hides the smaller ones."""
    sizes, work = np.empty(last + 1 - first), 0
    for n in range(len(sizes)):
        sizes[n] = abs(sharp[first - origin + n])
    while True:
        peak = int(np.argmax(sizes))
        if sizes[peak] <= ACTIVE * noise:
            return work
        for n in range(max(0, peak - COVERED), min(len(sizes), peak + COVERED)):
            sizes[n] = 0.0
        low, high = max(first - SLACK, first + peak - NEAR), min(last + SLACK, first + peak + NEAR)
        work += _explain(residual, origin, table, bank, noise, low, high)


@jit
def _explain(
    residual: Sharp, origin: int, table: FiringArrays, bank: Bank, noise: float, low: int, high: int
) -> int:
    """Put back the firings from `low` to `high`, and take out the best that can be found."""
    first, last = first_from(table, low), first_from(table, high)
    left = residual[low - origin : high - origin]
    if first == last and highest(left) <= ACTIVE * noise:
        return 1
    labels, lags, count = np.zeros(MOST_AT_ONCE, np.int64), np.zeros(MOST_AT_ONCE), 0
    for at in range(first, last):
        k = table.labels[at]
        if k >= 0:
            _place(residual, bank, k, table.times[at] - origin, 1.0)
            if count < MOST_AT_ONCE:
                labels[count], lags[count] = k, table.times[at] - low
                count += 1
    found = work = 0
    if len(bank.shapes) and highest(left) > ACTIVE * noise:
        section = residual[low - origin - BEFORE : high - origin + AFTER + 1]
        prices = _prices(table, bank, first, last, (low + high) / 2)
        found, work = search(section, bank, prices, noise * noise, labels, lags, count)
        for i in range(found):
            lags[i] += low
            _place(residual, bank, labels[i], lags[i] - origin, -1.0)
    replace(table, first, last, lags, labels, found)
    return work + 1


@jit_borrowing
def _place(residual: Sharp, bank: Bank, k: int, anchor: float, sign: float) -> None:
    place(residual, bank.shapes[k], bank.spans[k, 0], bank.spans[k, 1], anchor, sign)


@jit_borrowing
def highest(signal: Sharp) -> float:
    peak = np.float32(0)
    for n in range(len(signal)):
        peak = max(peak, abs(signal[n]))
    return float(peak)


@jit_borrowing
def _mark_unexplained(
    sharp: Sharp,
    residual: Sharp,
    origin: int,
    table: FiringArrays,
    noise: float,
    low: int,
    high: int,
) -> None:
    for time in range(low, high):
        n = time - origin
        size = abs(residual[n])
        if size <= UNEXPLAINED * noise or not abs(residual[n - 1]) < size >= abs(residual[n + 1]):
            continue
        alone = size >= highest(residual[n - APART : n + APART])
        alone &= size > LEFTOVER * highest(sharp[n - APART : n + APART])
        for at in range(first_from(table, time - APART), first_from(table, time + APART)):
            alone &= table.labels[at] >= 0
        if alone:
            insert(table, float(time), UNKNOWN if size > CERTAIN * noise else FAINT)


@jit
def _prices(table: FiringArrays, bank: Bank, first: int, last: int, time: float) -> Samples:
    """What a firing of each template costs, given its firings outside `first` to `last`."""
    since, until = np.full(len(bank.shapes), np.inf), np.full(len(bank.shapes), np.inf)
    for at in range(first_from(table, time - RATE_HZ / 2), first):
        if table.labels[at] >= 0:
            since[table.labels[at]] = time - table.times[at]
    for at in range(first_from(table, time + RATE_HZ / 2) - 1, last - 1, -1):
        if table.labels[at] >= 0:
            until[table.labels[at]] = table.times[at] - time
    prices = np.full(len(since), PRICE)
    for k in range(len(prices)):
        mean, sd = bank.intervals[k, 0], bank.intervals[k, 1]
        if mean:
            odds = _readiness(since[k], mean, sd) * _readiness(until[k], mean, sd)
            if 1.5 * mean < since[k] + until[k] < 3.5 * mean:
                odds *= HOLE_ODDS
            prices[k] -= max(-MOST_MALUS, min(MOST_BONUS, math.log(odds)))
        if min(since[k], until[k]) < REFRACTORY:
            prices[k] = PRICE + DOUBLET
    return prices


@jit
def _readiness(elapsed: float, mean: float, sd: float) -> float:
    """The chance of a firing this long after another, relative to the unit's mean rate."""
    if elapsed > 2 * mean:
        return 1.0
    density = mean / sd / math.sqrt(math.tau) * math.exp(-0.5 * ((elapsed - mean) / sd) ** 2)
    return density + (0.5 if elapsed > mean else OFF_BEAT)
