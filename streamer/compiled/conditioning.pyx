# distutils: extra_compile_args = -ffp-contract=off
"""From raw counts to a clean signal at 20 kHz.

The arithmetic is strict, so that no bit of the result depends on where a block ends.
"""

cimport cython
from libc.string cimport memcpy

from streamer.compiled.arrays cimport Index, Time, address, checked, median

from numpy import empty

cdef enum:
    RATE_HZ = 20_000
    SETTLING = 400  # samples of one mains period: their median is the offset, whatever rides on it
    SHORT_GAP = 5000  # samples: across fewer, the old filter state is the best guess
    MOST_SECTIONS = 2


cdef inline double dot(const double* a, const double* b, Index count) noexcept nogil:
    """Eight sums side by side, which vector instructions can add without changing the order."""
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Index n, k
    for n in range(count >> 3):
        for k in range(8):
            sums[k] += a[8 * n + k] * b[8 * n + k]
    for k in range(4):
        sums[k] += sums[k + 4]
    cdef double total = (sums[0] + sums[2]) + (sums[1] + sums[3])
    for n in range(count & ~7, count):
        total += a[n] * b[n]
    return total


include "screening.pxi"
include "resampling.pxi"
include "hum.pxi"
include "mains.pxi"


cdef class Sections:
    """Second-order filters in a row, each as b0, b1, b2, a1, a2. They carry their state."""

    cdef int count
    cdef double[MOST_SECTIONS][5] weights
    cdef double[MOST_SECTIONS][4] past  # the last two inputs, and the last two outputs

    def __init__(self, sections):
        if len(sections) > MOST_SECTIONS:
            raise ValueError(f"a filter has at most {MOST_SECTIONS} sections")
        self.count = len(sections)
        for s in range(self.count):
            weights = checked(sections[s], 5)
            memcpy(self.weights[s], address(weights), sizeof(self.weights[s]))

    def settle(self, double level):
        """Act as if the input had always stood at `level`, so an offset gives no transient."""
        checked([level])
        self.stand_at(level)

    def __call__(self, samples):
        out = checked(samples).copy()
        cdef double* values = <double*> address(out)
        cdef Index count = len(out)
        with nogil:
            self.filter(values, count)
        return out

    cdef void stand_at(self, double level) noexcept nogil:
        cdef const double* w
        for s in range(self.count):
            w = self.weights[s]
            self.past[s][0] = self.past[s][1] = level
            level *= (w[0] + w[1] + w[2]) / (1 + w[3] + w[4])
            self.past[s][2] = self.past[s][3] = level

    cdef void filter(self, double* values, Index count) noexcept nogil:
        """Sample by sample, so that one section works while the other waits for its last output."""
        cdef double[MOST_SECTIONS][5] w
        cdef double[MOST_SECTIONS][4] p
        cdef double x, y
        cdef Index n, s, sections = self.count
        memcpy(w, self.weights, sizeof(w))
        memcpy(p, self.past, sizeof(p))
        for n in range(count):
            x = values[n]
            for s in range(MOST_SECTIONS):
                if s < sections:
                    y = w[s][0] * x + w[s][1] * p[s][0] + w[s][2] * p[s][1] - w[s][4] * p[s][3]
                    y -= w[s][3] * p[s][2]
                    p[s][0], p[s][1], p[s][2], p[s][3], x = x, p[s][0], y, p[s][2], y
            values[n] = x
        memcpy(self.past, p, sizeof(p))


@cython.final
cdef class Stages:
    """Offset and scale, resampling, the band's edges and the mains, in that order.

    Call `resume` before each unbroken stretch and `flush` after it.
    """

    cdef readonly Time next
    """The 20 kHz index of the next sample to come out."""
    cdef Resampler resampler
    cdef Sections band
    cdef Mains mains
    cdef double scale, offset
    cdef bint needs_offset, settled
    cdef double[SETTLING] first  # held until the band can be settled
    cdef Index held

    def __cinit__(
        self,
        double scale,
        bint drops_offset,
        Resampler resampler not None,
        Sections band not None,
        Mains mains,
    ):
        checked([scale])
        self.scale, self.needs_offset = scale, drops_offset
        self.resampler, self.band, self.mains = resampler, band, mains

    def resume(self, Time source_index):
        cdef Time start = self.resampler.restart(source_index)
        if start - self.next > SHORT_GAP:
            self.settled = False
        if self.mains is not None:
            self.mains.skip(max(0, start - self.next))
        self.next, self.held = start, 0

    def __call__(self, counts):
        counts = checked(counts)
        cdef const double* values = <const double*> address(counts)
        if self.needs_offset and len(counts):  # or a flat line would leave rounding noise
            self.offset, self.needs_offset = values[0], False
        return self.take(values, len(counts), SETTLING)

    def flush(self):
        return self.take(NULL, self.resampler.tail(), 1)

    cdef object take(self, const double* counts, Index count, Index needed_to_settle):
        cdef Index length = self.held + self.resampler.gives(count)
        samples = empty(length)
        cdef double* out = <double*> address(samples)
        with nogil:
            memcpy(out, self.first, self.held * sizeof(double))
            self.resampler.convert(counts, count, self.offset, self.scale, out + self.held)
            if not self.settled:
                self.held = min(length, <Index> SETTLING)
                memcpy(self.first, out, self.held * sizeof(double))
                if length >= needed_to_settle:
                    self.band.stand_at(median(self.first, self.held))
                    self.settled, self.held = True, 0
            if self.settled:
                self.band.filter(out, length)
                if self.mains is not None:
                    self.mains.cancel(out, length)
                self.next += length
        return samples if self.settled else empty(0)
