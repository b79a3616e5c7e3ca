"""The templates, laid out for the search.

A template is a unit's potential in the sharpened signal. A firing's time is that of the
template's anchor, its largest peak.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.core.interpolation import MARGIN, read_between
from streamer.core.jit import jit_vectorised
from streamer.core.timebase import Samples, samples_in

Sharp = NDArray[np.float32]
Integers = NDArray[np.int64]

BEFORE, AFTER = samples_in(8), samples_in(12)  # parts further out become satellites
LENGTH = BEFORE + AFTER
PHASES = 8  # positions between two samples
WIDEST = samples_in(16)  # the longest lag at which two templates are compared
REACH = WIDEST + 4
FFT_SIZE = 768  # at least LENGTH + REACH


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
    spectra = np.fft.rfft(rows, FFT_SIZE)
    a, b = np.nonzero(np.tri(len(rows)))
    products = np.fft.irfft(spectra[a] * spectra[b].conj(), FFT_SIZE)
    by_lag = np.concatenate([products[:, -REACH:], products[:, : REACH + 1]], axis=1)
    overlaps = np.empty((len(rows), len(rows), 2 * REACH + 1), np.float32)
    overlaps[b, a], overlaps[a, b] = by_lag[:, ::-1], by_lag
    used = rows != 0
    spans = np.column_stack([used.argmax(axis=1), LENGTH - used[:, ::-1].argmax(axis=1)])
    return Bank(
        np.array([delayed_copies(row) for row in rows], np.float32).reshape(-1, PHASES, LENGTH),
        np.clip(spans + np.array([-2, 2]), 0, LENGTH),
        overlaps,
        np.array(misfits, np.float64),
        np.array(intervals, np.float64).reshape(-1, 2),
        evidence,
    )


@jit_vectorised
def delayed_copies(shape: Sharp) -> Sharp:
    padded = np.zeros(LENGTH + 2 * MARGIN + 2, np.float32)
    for n in range(LENGTH):  # loops, because Numba is slow to compile and run a slice assignment
        padded[MARGIN + 1 + n] = shape[n]
    copies = np.empty((PHASES, LENGTH), np.float32)
    for phase in range(PHASES):
        copy = read_between(padded, MARGIN, 1 - phase / PHASES, LENGTH)
        for n in range(LENGTH):
            copies[phase, n] = copy[n]
    return copies


@jit_vectorised
def place(signal: Sharp, copies: Sharp, first: int, last: int, anchor: float, sign: float) -> None:
    """Add or subtract the samples `first` to `last` of a template at a fractional position."""
    whole, phase = divmod(round(anchor * PHASES), PHASES)
    target, shape = signal[whole - BEFORE + first :], copies[phase, first:last]
    factor = np.float32(sign)
    for n in range(len(shape)):
        target[n] += factor * shape[n]
