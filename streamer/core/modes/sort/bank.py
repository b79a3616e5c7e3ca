"""The templates, laid out for the search.

A template is a unit's potential in the sharpened signal. A firing's time is that of the
template's anchor, its largest peak.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.core.interpolation import MARGIN, read_into
from streamer.core.jit import jit_borrowing, jit_vectorised
from streamer.core.timebase import Samples, samples_in

Sharp = NDArray[np.float32]
Integers = NDArray[np.int64]

BEFORE, AFTER = samples_in(8), samples_in(12)  # parts further out become satellites
LENGTH = BEFORE + AFTER
PHASES = 8  # positions between two samples
WIDEST = samples_in(16)  # the longest lag at which two templates are compared
REACH = WIDEST + 4
RUN = 96  # lags taken at once: all of one search, and whole vectors with no slow remainder


class Bank(NamedTuple):
    shapes: Sharp
    """(template, phase, sample): each template delayed by phase / PHASES of a sample."""
    spans: Integers
    """(template, 2): the samples outside of which a template is zero."""
    overlaps: Sharp
    """(a, b, REACH + lag): the product of template a and template b delayed by lag."""
    misfits: Samples
    """The residual energy that a discharge usually leaves, beyond the noise."""
    intervals: Samples
    """(template, 2): the mean and the SD of the firing interval; zero if unknown."""
    evidence: float
    """Nats for each half millisecond in which the residual power falls to 1/e."""


def build_bank(
    shapes: list[Sharp], misfits: list[float], intervals: list[tuple[float, float]], evidence: float
) -> Bank:
    rows = np.array(shapes, np.float32).reshape(-1, LENGTH)
    used = rows != 0
    spans = np.column_stack([used.argmax(axis=1), LENGTH - used[:, ::-1].argmax(axis=1)])
    return Bank(
        np.array([delayed_copies(row) for row in rows], np.float32).reshape(-1, PHASES, LENGTH),
        np.clip(spans + np.array([-2, 2]), 0, LENGTH),
        _overlaps(rows, spans),
        np.array(misfits, np.float64),
        np.array(intervals, np.float64).reshape(-1, 2),
        evidence,
    )


@jit_vectorised
def _overlaps(rows: Sharp, spans: Integers) -> Sharp:
    overlaps = np.zeros((len(rows), len(rows), 2 * REACH + 1), np.float32)
    padded = np.zeros(LENGTH + 2 * REACH + 2 * RUN, np.float32)
    products = np.zeros(2 * REACH + RUN, np.float32)
    for a in range(len(rows)):
        for n in range(LENGTH):
            padded[REACH + n] = rows[a, n]
        for b in range(a + 1):
            # At other lags the two do not meet.
            first = max(0, REACH + spans[a, 0] - spans[b, 1])
            last = min(2 * REACH + 1, REACH + spans[a, 1] - spans[b, 0])
            for lag in range(first, last, RUN):
                low = max(spans[b, 0], REACH + spans[a, 0] - lag - RUN)
                high = min(spans[b, 1], REACH + spans[a, 1] - lag)
                correlate(products[lag:], padded[lag:], rows[b], low, high, 1)
            for lag in range(first, last):
                overlaps[a, b, lag] = overlaps[b, a, 2 * REACH - lag] = products[lag]
    return overlaps


@jit_borrowing
def correlate(out: Sharp, signal: Sharp, shape: Sharp, first: int, last: int, step: int) -> None:
    """The products at RUN lags, from every `step`th of the shape's samples `first` to `last`."""
    for lag in range(RUN):
        out[lag] = 0
    for n in range(first // (4 * step) * (4 * step), last, 4 * step):
        a, b, c, d = signal[n:], signal[n + step :], signal[n + 2 * step :], signal[n + 3 * step :]
        wa, wb, wc, wd = shape[n], shape[n + step], shape[n + 2 * step], shape[n + 3 * step]
        for lag in range(RUN):
            out[lag] += wa * a[lag] + wb * b[lag] + wc * c[lag] + wd * d[lag]


@jit_vectorised
def delayed_copies(shape: Sharp) -> Sharp:
    padded = np.zeros(LENGTH + 2 * MARGIN + 2, np.float32)
    for n in range(LENGTH):  # loops, because Numba is slow to compile and run a slice assignment
        padded[MARGIN + 1 + n] = shape[n]
    copies = np.empty((PHASES, LENGTH), np.float32)
    for phase in range(PHASES):
        read_into(copies[phase], padded, MARGIN, 1 - phase / PHASES)
    return copies


@jit_borrowing
def place(signal: Sharp, copies: Sharp, first: int, last: int, anchor: float, sign: float) -> None:
    """Add or subtract the samples `first` to `last` of a template at a fractional position."""
    whole, phase = divmod(round(anchor * PHASES), PHASES)
    target, shape = signal[whole - BEFORE + first :], copies[phase, first:last]
    factor = np.float32(sign)
    for n in range(len(shape)):
        target[n] += factor * shape[n]
