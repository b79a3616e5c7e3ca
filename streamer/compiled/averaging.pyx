# distutils: extra_compile_args = -fassociative-math -fno-signed-zeros
"""Cutting epochs, keeping a window of them in order, and their selective average."""

cimport cython
from libc.math cimport INFINITY, M_PI, cos, fabs, fabsf, floor, sin
from libc.string cimport memcpy, memset

from streamer.compiled.arrays cimport Index, Real, address, aligned, checked, vector
from streamer.compiled.interpolation cimport MARGIN, Kernels, add_between, tabulate

from itertools import accumulate

import numpy as np

cdef Kernels LANCZOS
tabulate(&LANCZOS)

cdef enum:
    TILE = 32  # samples whose ranks lie together, so that a pass over them stays in registers
    MOST_PENDING = 16

cdef float LARGEST = 1e30  # sums of an epoch's values still fit a float32

include "levelling.pxi"
include "swsa.pxi"


def read_between(samples, Index first, double fraction, Index length):
    """`length` values from the position `first + fraction` on. Four more are read on each side."""
    samples = vector(samples, "float64")
    if not (0 <= fraction <= 1 and MARGIN - 1 <= first <= len(samples) - MARGIN - max(0, length)):
        raise ValueError(f"{length} values from {first} + {fraction} are not among {len(samples)}")
    out = np.zeros(length)
    cdef const double* start = <const double*> address(samples) + first
    add_between(&LANCZOS, <double*> address(out), length, start, fraction, 1)
    return out


@cython.final
cdef class Footprints:
    """What the firings add to each other's epochs: a row for each train, around its centres."""

    cdef object _arrays
    cdef Index _trains, _length
    cdef const double* _centres
    cdef const Index* _starts  # of each train among the centres
    cdef const float* _rows

    def __cinit__(self, trains, rows):
        rows, centres = np.array(rows, "float32", order="C"), checked(np.concatenate(trains))
        starts = np.array([0, *accumulate(map(len, trains))], "intp")
        self._trains, self._length = rows.shape
        if self._trains != len(trains):
            raise ValueError("each train needs a row")
        self._arrays, self._starts = (centres, starts, rows), <const Index*> address(starts)
        self._centres, self._rows = <const double*> address(centres), <const float*> address(rows)

    def epochs(self, signal, centres, double lead):
        """An epoch for each centre, without the other firings. It starts at `centre - lead`."""
        signal, centres = vector(signal, "float64"), checked(centres)
        cdef Index i, n, first, length = self._length, count = len(centres), held = len(signal)
        epochs = np.zeros((count, length), "float32")
        work = np.empty(length + 2 * MARGIN, "float32")
        cdef float* out = <float*> address(epochs)
        cdef float* part = <float*> address(work)
        cdef const double* samples = <const double*> address(signal)
        cdef const double* centre = <const double*> address(centres)
        for i in range(count):
            if not MARGIN <= centre[i] - lead < held - length - MARGIN + 1:
                raise ValueError(f"the signal does not hold the epoch around {centre[i]}")
            first = <Index> (centre[i] - lead)
            with nogil:
                for n in range(length + 2 * MARGIN):  # an offset would cost digits
                    part[n] = samples[first - MARGIN + n] - samples[first]
                add_between(&LANCZOS, out, length, part + MARGIN, centre[i] - lead - first, 1)
                self._subtract(out, centre[i])
            out += length
        return epochs

    cdef void _subtract(self, float* epoch, double centre) noexcept nogil:
        cdef Index train, at, whole, low, high, length = self._length
        cdef const float* row
        cdef double lead
        for train in range(self._trains):
            for at in range(self._starts[train], self._starts[train + 1]):
                lead = centre - self._centres[at]
                if fabs(lead) < length - 2 * MARGIN - 2 and lead:
                    whole = <Index> floor(lead)
                    low, high = max(0, MARGIN - whole), min(length, length - MARGIN - whole)
                    row = self._rows + train * length + whole
                    add_between(&LANCZOS, epoch + low, high - low, row + low, lead - whole, -1)


@cython.final
cdef class EpochWindow:
    """Epochs by key, with each sample's values kept sorted. The lowest key leaves first.

    They are held as float32: finer than any converter, and half the memory traffic.
    """

    cdef readonly Index capacity
    cdef list _keys
    cdef Index _length, _tiles, _pending
    cdef Index[MOST_PENDING] _held  # the number of ranks that each change touches
    cdef object _epochs, _memory
    cdef float* _rows  # (capacity, length)
    cdef float* _sorted  # (tile, rank, TILE); a free rank holds infinity, so all is replacement
    cdef float* _changes  # the pairs of rows that have yet to leave and enter the ranks

    def __cinit__(self, Index capacity, Index length):
        if capacity < 1 or length < 1:
            raise ValueError("a window needs room for an epoch of at least one sample")
        self.capacity, self._length, self._tiles = capacity, length, (length + TILE - 1) // TILE
        self._keys, self._epochs = [], np.empty((capacity, length), "float32")
        cdef Index width = self._tiles * TILE
        self._memory = np.zeros((capacity + 2 + 2 * MOST_PENDING, width), "float32")
        self._memory[: capacity + 2] = np.inf
        self._rows = <float*> address(self._epochs)
        self._sorted = <float*> aligned(address(self._memory))
        self._changes = self._sorted + (capacity + 1) * width

    def __len__(self):
        return len(self._keys)

    @property
    def keys(self):
        return list(self._keys)

    def add(self, key, epoch):
        self._put([key], self._own_rows([epoch], 1))

    def add_levelled(self, keys, epochs, template):
        """Add them in the common band, and on the template's baseline. Returns them so."""
        if not 2 * ENDS * BLOCK < self._length <= MOST_BLOCKS * BLOCK:
            raise ValueError(f"an epoch of {self._length} samples cannot be levelled")
        rows, template = self._own_rows(epochs, len(keys)), checked(template, self._length)
        cdef const double* typical = <const double*> address(template)
        cdef float* row = <float*> address(rows)
        for _ in range(len(rows)):
            with nogil:
                band_limit(row, self._length)
                level(row, typical, self._length)
            row += self._length
        self._put(keys, rows)
        return rows

    def remove(self, key):
        cdef Index slot = self._keys.index(key), last = len(self._keys) - 1
        nothing = np.full(self._length, np.inf, "float32")
        self._replace(slot, <float*> address(nothing))
        self._epochs[slot], self._keys[slot] = self._epochs[last], self._keys[last]
        self._keys.pop()

    def epochs(self, part=slice(None)):
        """An (N, samples) copy, oldest first."""
        return self._epochs[np.argsort(self._keys).astype(int), part].astype("float64")

    def median(self):
        cdef Index count = self._count()
        return self._mean_of_ranks((count - 1) // 2, count // 2 + 1)

    def midmean(self):
        """The mean of the middle half at each sample: nearly as robust, and smoother."""
        cdef Index count = self._count()
        return self._mean_of_ranks(count // 4, count - count // 4)

    def midmean_noise(self):
        """Noise like that in the midmean: every other epoch is inverted, so the potential cancels.

        An epoch beyond a quartile moves the midmean no more than one that lies on it.
        """
        cdef Index i, n, length = self._length, count = self._count(), cut = count // 4
        quartiles = [self._mean_of_ranks(rank, rank + 1) for rank in (cut, count - 1 - cut)]
        cdef const double* low = <const double*> address(quartiles[0])
        cdef const double* high = <const double*> address(quartiles[1])
        cdef double weight
        noise = np.zeros(length)
        cdef double* out = <double*> address(noise)
        for i in range(count // 2 * 2):
            weight = (-1.0 if i % 2 else 1.0) / (count - 2 * cut)
            for n in range(length):
                out[n] += weight * min(max(<double> self._rows[i * length + n], low[n]), high[n])
        return noise

    def swsa(self, Index window, double eta):
        cdef Index count = self._count()
        columns = self._epochs[:count].T.copy()
        return selective_average_of(<float*> address(columns), count, self.median(), window, eta)

    cdef Index _count(self) except -1:
        if not self._keys:
            raise ValueError("the window holds no epoch")
        return len(self._keys)

    cdef _own_rows(self, epochs, Index count):
        rows = np.array(epochs, "float32", order="C")
        if rows.shape != (count, self._length):
            raise ValueError(f"the epochs must be {(count, self._length)}, not {rows.shape}")
        cdef const float* values = <const float*> address(rows)
        cdef Index n, usable = 0
        for n in range(count * self._length):
            usable += fabsf(values[n]) < LARGEST
        if usable < count * self._length:
            raise ValueError("an epoch must not hold NaN, infinity, or values beyond 1e30")
        return rows

    cdef _put(self, keys, rows):
        cdef const float* row = <const float*> address(rows)
        cdef Index n, slot
        for key in list(keys)[: len(rows)]:
            if len(self._keys) < self.capacity:
                self._keys.append(key)
                slot = len(self._keys) - 1
                for n in range(self._length):
                    self._rows[slot * self._length + n] = INFINITY
            else:
                slot = self._keys.index(min(self._keys))
                self._keys[slot] = key
            self._replace(slot, row)
            row += self._length

    cdef _mean_of_ranks(self, Index low, Index high):
        mean = np.empty(self._length)
        cdef double* out = <double*> address(mean)
        cdef double[TILE] sums
        cdef const float* ranks
        cdef double share = 1.0 / (high - low)
        cdef Index tile, rank, n
        self._rank()
        for tile in range(self._tiles):
            ranks = self._ranks_of(tile)
            memset(sums, 0, sizeof(sums))
            for rank in range(low, high):
                for n in range(TILE):
                    sums[n] += ranks[rank * TILE + n]
            for n in range(min(<Index> TILE, self._length - tile * TILE)):
                out[tile * TILE + n] = share * sums[n]
        return mean

    cdef void _replace(self, Index slot, const float* epoch) noexcept:
        if self._pending == MOST_PENDING:
            self._rank()
        cdef Index width = self._tiles * TILE, size = self._length * sizeof(float)
        memcpy(self._changes + 2 * self._pending * width, self._rows + slot * self._length, size)
        memcpy(self._changes + (2 * self._pending + 1) * width, epoch, size)
        memcpy(self._rows + slot * self._length, epoch, size)
        self._held[self._pending] = len(self._keys)
        self._pending += 1

    cdef void _rank(self) noexcept:
        """Make the pending changes tile by tile, so that the ranks pass through the cache once."""
        cdef Index i, tile, width = self._tiles * TILE
        cdef const float* old
        with nogil:
            for tile in range(self._tiles if self._pending else 0):
                for i in range(self._pending):
                    old = self._changes + 2 * i * width + tile * TILE
                    exchange(self._ranks_of(tile), self._held[i], old, old + width)
        self._pending = 0

    cdef inline float* _ranks_of(self, Index tile) noexcept nogil:
        return self._sorted + tile * (self.capacity + 1) * TILE


cdef void exchange(float* ranks, Index count, const float* old, const float* new) noexcept nogil:
    """In each sorted column of a tile, take out one value and put in another, with no branch."""
    cdef float[TILE] leaving, coming, below
    cdef float here, higher, without_old
    cdef Index n
    for n in range(TILE):
        leaving[n], coming[n], below[n] = old[n], new[n], -INFINITY
    for _ in range(count):
        for n in range(TILE):
            here, higher = ranks[n], ranks[TILE + n]
            without_old = here if here < leaving[n] else higher
            ranks[n], below[n] = max(below[n], min(without_old, coming[n])), without_old
        ranks += TILE


def selective_average(epochs, Index window, double eta):
    """The SWSA of an (N, samples) array."""
    median = np.median(epochs, axis=0)
    columns = checked(np.ravel(epochs, "F"), len(epochs) * len(median))
    return selective_average_of(<double*> address(columns), len(epochs), median, window, eta)
