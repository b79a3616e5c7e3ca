"""Which templates, at which times, best explain a short stretch of signal.

Greedy subtraction fails when potentials overlap, because the best single match is often
neither of them. So several first choices are tried. Each is completed greedily by least squares
while the times are fitted again, and every combination on the way gets a cost.

The cost sums the logarithm of the residual power, millisecond by millisecond. Unlike squared
error, it forgives a large spike its jiggle, and does not forgive a template that puts something
where the signal has nothing. Each firing adds a price.
"""

import math

import numpy as np

from streamer.core.interpolation import vertex
from streamer.core.jit import jit_borrowing, jit_inline, jit_vectorised
from streamer.core.modes.sort.bank import (
    BEFORE,
    LENGTH,
    REACH,
    RUN,
    Bank,
    Integers,
    Sharp,
    correlate,
    place,
)
from streamer.core.timebase import Samples

MOST_AT_ONCE = 7
STARTS = 12  # first choices; 20 gain about half a point of accuracy for twice the time
STEP = 10  # samples: the power is taken over two steps
FLOOR = 0.25  # of the noise power: a residual below this earns nothing more
TOLL = 4.0  # times the residual power: about the squared error that a nat is worth
LEAST_MATCH = -0.4  # of its energy: a first choice may add error, if another cancels it
NUDGE = 3  # samples that one refit may move a firing
REFITS = 2
GOOD_FIT = 1.3  # times the usual residual: there is nothing more to find
RIVAL = 0.5  # of the highest gain: once something fits, a first choice with less cannot win
GIVE_UP = 6.0  # nats above a completion's best, after which adding more is pointless
NEVER = np.float32(-1e37)  # the gain of a lag beyond the section


@jit_vectorised
def search(
    section: Sharp,
    bank: Bank,
    prices: Samples,
    noise_power: float,
    labels: Integers,
    lags: Samples,
    count: int,
) -> tuple[int, int]:
    """Improve the `count` firings in `labels` and `lags`; return their number and the work done.

    A firing at lag 0 has its template at the start of `section`, which holds at most RUN lags.
    """
    gains, width = _gains(section, bank), len(section) - LENGTH - 1
    scratch, row = np.empty_like(section), np.empty(RUN, np.float32)
    trial_labels, trial_lags = labels.copy(), lags.copy()
    first_labels, first_lags, heights = _first_choices(gains, width, bank, STARTS)
    best, _, _ = _cost(section, scratch, bank, prices, noise_power, labels, lags, 0)
    known, count, work, settled = count, 0, 1, False
    for start in range(-1 if known else 0, len(first_labels)):
        size = known
        if start >= 0:
            if settled and heights[start] < RIVAL * heights[0]:
                break
            trial_labels[0], trial_lags[0], size = first_labels[start], first_lags[start], 1
        lowest = np.inf
        while True:
            _refit(gains, width, bank, trial_labels, trial_lags, size)
            cost, fits, power = _cost(
                section, scratch, bank, prices, noise_power, trial_labels, trial_lags, size
            )
            work += size
            if cost < best:
                best, count, settled = cost, size, fits
                _copy(trial_labels, trial_lags, labels, lags)
            lowest = min(lowest, cost)
            if settled or size == MOST_AT_ONCE or cost > lowest + GIVE_UP:
                break
            rate = TOLL * power
            if not _add_best(gains, row, bank, trial_labels, trial_lags, size, prices, rate):
                break
            size += 1
    dropped = 0
    while count > 1 and dropped < count:
        _copy(labels, lags, trial_labels, trial_lags)
        trial_labels[dropped], trial_lags[dropped] = labels[count - 1], lags[count - 1]
        _refit(gains, width, bank, trial_labels, trial_lags, count - 1)
        cost, _, _ = _cost(
            section, scratch, bank, prices, noise_power, trial_labels, trial_lags, count - 1
        )
        dropped += 1
        if cost < best:
            best, count, dropped = cost, count - 1, 0
            _copy(trial_labels, trial_lags, labels, lags)
    return count, work


@jit_borrowing
def _copy(labels: Integers, lags: Samples, to_labels: Integers, to_lags: Samples) -> None:
    for i in range(MOST_AT_ONCE):
        to_labels[i], to_lags[i] = labels[i], lags[i]


@jit_vectorised
def _gains(section: Sharp, bank: Bank) -> Sharp:
    """How much each template at each lag would lower the squared error."""
    gains, width = np.empty((len(bank.shapes), RUN), np.float32), len(section) - LENGTH - 1
    padded = np.zeros(LENGTH + RUN + 1, np.float32)
    for n in range(len(section)):
        padded[n] = section[n]
    for k in range(len(gains)):
        row, energy = gains[k], bank.overlaps[k, k, REACH]
        # The signal has nothing above 5 kHz, so every second sample gives half the product.
        correlate(row, padded, bank.shapes[k, 0], bank.spans[k, 0], bank.spans[k, 1], 2)
        for lag in range(RUN):
            row[lag] = np.float32(4) * row[lag] - energy if lag < width else NEVER
    return gains


@jit_vectorised
def _first_choices(
    gains: Sharp, width: int, bank: Bank, most: int
) -> tuple[Integers, Samples, Samples]:
    """The highest local maxima of the gains, best first."""
    labels, lags, heights = np.zeros(most, np.int64), np.zeros(most), np.zeros(most)
    count = 0
    for k in range(len(gains)):
        row, least = gains[k], LEAST_MATCH * bank.overlaps[k, k, REACH]
        for lag in range(1, width - 1):
            # One branch instead of three, which no processor could predict.
            if (row[lag] > least) & (row[lag - 1] < row[lag]) & (row[lag] >= row[lag + 1]):
                if count == most and row[lag] <= heights[most - 1]:
                    continue
                count = min(count + 1, most)
                at = count - 1
                while at > 0 and heights[at - 1] < row[lag]:
                    labels[at], lags[at], heights[at] = (
                        labels[at - 1],
                        lags[at - 1],
                        heights[at - 1],
                    )
                    at -= 1
                labels[at], lags[at], heights[at] = k, lag, row[lag]
    return labels[:count], lags[:count], heights[:count]


@jit_borrowing
def _add_best(
    gains: Sharp,
    row: Sharp,
    bank: Bank,
    labels: Integers,
    lags: Samples,
    size: int,
    prices: Samples,
    rate: float,
) -> bool:
    """Append the firing that lowers the squared error most beyond its price, if any does."""
    highest, bits = np.int32(0), row.view(np.int32)  # as integers, a maximum is vectorised
    for k in range(len(gains)):
        taken = False
        for i in range(size):
            taken |= labels[i] == k
        if taken:
            continue
        toll = np.float32(rate * prices[k])
        for lag in range(RUN):
            row[lag] = gains[k, lag] - toll
        for i in range(size):
            whole = int(lags[i])
            late = np.float32(2 * (lags[i] - whole))
            early = np.float32(2) - late
            overlap = bank.overlaps[labels[i], k, REACH - whole - 1 :]
            for lag in range(RUN):
                row[lag] -= late * overlap[lag] + early * overlap[lag + 1]
        top = highest
        for lag in range(RUN):
            top = max(top, bits[lag])
        if top > highest:
            lag = 0
            while bits[lag] != top:
                lag += 1
            highest, labels[size], lags[size] = top, k, lag
    return bool(highest > 0)


@jit_borrowing
def _refit(
    gains: Sharp, width: int, bank: Bank, labels: Integers, lags: Samples, size: int
) -> None:
    """Move each firing in turn to its best time, given the others."""
    overlaps, last = bank.overlaps, width - 2
    for _ in range(REFITS if size > 1 else 1):
        for i in range(size - 1, -1, -1):
            lag = max(1, min(round(lags[i]), last))
            before = _gain_among(gains, overlaps, labels, lags, size, i, lag - 1)
            at = _gain_among(gains, overlaps, labels, lags, size, i, lag)
            after = _gain_among(gains, overlaps, labels, lags, size, i, lag + 1)
            for _ in range(NUDGE):
                if after > at and lag < last:
                    lag, before, at = lag + 1, at, after
                    after = _gain_among(gains, overlaps, labels, lags, size, i, lag + 1)
                elif before > at and lag > 1:
                    lag, after, at = lag - 1, at, before
                    before = _gain_among(gains, overlaps, labels, lags, size, i, lag - 1)
                else:
                    break
            lags[i] = lag + vertex(before, at, after)


@jit_inline
def _gain_among(
    gains: Sharp, overlaps: Sharp, labels: Integers, lags: Samples, size: int, i: int, lag: int
) -> float:
    k = labels[i]
    gain = float(gains[k, lag])
    for j in range(size):
        if j != i:
            whole = round(lags[j])
            x, m, n = whole - lags[j], labels[j], REACH + lag - whole
            before, at, after = overlaps[m, k, n - 1], overlaps[m, k, n], overlaps[m, k, n + 1]
            gain -= 2 * at + x * (after - before) + x * x * (after - 2 * at + before)
    return gain


@jit_borrowing
def _cost(
    section: Sharp,
    residual: Sharp,
    bank: Bank,
    prices: Samples,
    noise_power: float,
    labels: Integers,
    lags: Samples,
    size: int,
) -> tuple[float, bool, float]:
    """The cost of these firings, whether they leave no more than usual, and the power left."""
    for n in range(len(section)):
        residual[n] = section[n]
    cost = usual = 0.0
    for i in range(size):
        k = labels[i]
        place(residual, bank.shapes[k], bank.spans[k, 0], bank.spans[k, 1], BEFORE + lags[i], -1.0)
        cost += prices[k]
        usual += bank.misfits[k]
    scale, product, previous, left = 1 / (2 * STEP * noise_power * FLOOR), 1.0, 0.0, 0.0
    searched = len(section) - LENGTH
    for start in range(0, len(section) - STEP + 1, STEP):
        energy = np.float32(0)
        for n in range(STEP):
            energy += residual[np.uint64(start + n)] ** 2
        if BEFORE <= start < BEFORE + searched:
            left += float(energy)
        product *= 1 + scale * (previous + float(energy))
        previous = float(energy)
        if product > 1e200:
            cost += bank.evidence * math.log(product)
            product = 1.0
    return (
        cost + bank.evidence * math.log(product),
        left < GOOD_FIT * (usual + searched * noise_power),
        left / searched,
    )
