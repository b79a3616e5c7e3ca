# distutils: extra_compile_args = -fassociative-math -fno-signed-zeros
"""Cutting epochs, keeping a window of them in order, and their selective average."""

cimport cython
from libc.math cimport INFINITY, M_PI, cos, fabs, floor, sin
from libc.string cimport memcpy, memset

from streamer.compiled.arrays cimport Index, Real, address, checked, vector
from streamer.compiled.interpolation cimport MARGIN, Kernels, add_between, tabulate

import numpy as np

cdef Kernels LANCZOS
tabulate(&LANCZOS)

include "levelling.pxi"
include "swsa.pxi"


def read_between(samples, Index first, double fraction, Index length):
    """`length` values from the position `first + fraction` on. Four more are read on each side."""
    samples = vector(samples, "float64")
    if not (0 <= fraction <= 1 and first >= MARGIN - 1 and 0 <= length <= len(samples) - MARGIN - first):
        raise ValueError(f"{length} values from {first} + {fraction} are not among {len(samples)}")
    out = np.zeros(length)
    add_between(&LANCZOS, <double*> address(out), length, <const double*> address(samples) + first, fraction, 1)
    return out


def without_others(epoch, double centre, centres, owners, footprints):
    """The epoch less the footprint of each other firing within it."""
    epoch, centres = vector(epoch, "float64").copy(), vector(centres, "float64")
    owners, rows = vector(owners, "int32"), vector(np.ravel(footprints), "float64")
    cdef Index at, whole, low, high, length = len(epoch), count = len(centres)
    if len(owners) != count or np.shape(footprints)[1:] != (length,):
        raise ValueError("each firing needs an owner, and each footprint the epoch's length")
    cdef double* out = <double*> address(epoch)
    cdef const double* times = <const double*> address(centres)
    cdef const int* owner = <const int*> address(owners)
    cdef const double* shapes = <const double*> address(rows)
    cdef double lead
    for at in range(count):
        lead = centre - times[at]
        if lead != 0 and fabs(lead) < length - 2 * MARGIN - 2:
            if not 0 <= owner[at] < len(footprints):
                raise IndexError(f"there is no footprint {owner[at]}")
            whole = <Index> floor(lead)
            low, high = max(0, MARGIN - whole), min(length, length - MARGIN - whole)
            add_between(&LANCZOS, out + low, high - low, shapes + owner[at] * length + low + whole, lead - whole, -1)
    return epoch


@cython.final
cdef class EpochWindow:
    """Epochs by key, with each sample's values kept sorted. The lowest key leaves first.

    They are held as float32: finer than any converter, and half the memory traffic.
    """

    cdef readonly Index capacity
    cdef list _keys
    cdef Index _length
    cdef object _arrays
    cdef float* _rows  # (capacity, length); a free one holds infinity,
    cdef float* _sorted  # so that adding and removing are both a replacement

    def __cinit__(self, Index capacity, Index length):
        if capacity < 1 or length < 1:
            raise ValueError("a window needs room for an epoch of at least one sample")
        self.capacity, self._length, self._keys = capacity, length, []
        self._arrays = np.full((2 * capacity + 3, length), np.inf, "float32")
        self._rows = <float*> address(self._arrays)
        self._sorted = self._rows + capacity * length

    def __len__(self):
        return len(self._keys)

    @property
    def keys(self):
        return list(self._keys)

    def add(self, key, epoch):
        epoch = checked(epoch, self._length)
        self._replace(self._slot_for(key), <const double*> address(epoch))

    def add_levelled(self, key, epoch):
        """Add it in the common band, and on the median's baseline. Returns it so."""
        epoch, median = checked(epoch, self._length), self.median() if self._keys else None
        if self._length <= 2 * ENDS * BLOCK or self._length > MOST_BLOCKS * BLOCK:
            raise ValueError(f"an epoch of {self._length} samples cannot be levelled")
        out = np.zeros(self._length)
        cdef double* levelled = <double*> address(out)
        band_limit(levelled, <const double*> address(epoch), self._length)
        level(levelled, <const double*> address(median) if self._keys else NULL, self._length)
        self._replace(self._slot_for(key), levelled)
        return out

    def remove(self, key):
        cdef Index slot = self._keys.index(key), last = len(self._keys) - 1
        self._replace(slot, NULL)
        self._arrays[slot], self._keys[slot] = self._arrays[last], self._keys[last]
        self._arrays[last] = np.inf
        self._keys.pop()

    def epochs(self, part=slice(None)):
        """An (N, samples) copy, oldest first."""
        return self._arrays[np.argsort(self._keys), part].astype("float64")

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
        cdef const float* low = self._sorted + cut * length
        cdef const float* high = self._sorted + (count - 1 - cut) * length
        cdef double weight
        noise = np.zeros(length)
        cdef double* out = <double*> address(noise)
        for i in range(count // 2 * 2):
            weight = (-1.0 if i % 2 else 1.0) / (count - 2 * cut)
            for n in range(length):
                out[n] += weight * min(max(self._rows[i * length + n], low[n]), high[n])
        return noise

    def swsa(self, Index window, double eta):
        return selective_average_of(self._rows, self._count(), self.median(), window, eta)

    cdef Index _count(self) except -1:
        if not self._keys:
            raise ValueError("the window holds no epoch")
        return len(self._keys)

    cdef Index _slot_for(self, key) except -1:
        cdef Index slot = len(self._keys)
        if slot < self.capacity:
            self._keys.append(key)
        else:
            slot = self._keys.index(min(self._keys))
            self._keys[slot] = key
        return slot

    cdef _mean_of_ranks(self, Index low, Index high):
        mean = np.zeros(self._length)
        cdef double* out = <double*> address(mean)
        cdef Index rank, n, length = self._length
        for rank in range(low, high):
            for n in range(length):
                out[n] += self._sorted[rank * length + n]
        for n in range(length):
            out[n] /= high - low
        return mean

    cdef void _replace(self, Index slot, const double* epoch) noexcept:
        """Put an epoch, or nothing, in a slot, and keep the sorted rows in order."""
        cdef Index rank, n, length = self._length, count = len(self._keys)
        cdef float* new = self._rows + slot * length
        cdef float* old = self._sorted + (self.capacity + 1) * length
        cdef float* below = old + length
        cdef float* row = self._sorted
        cdef float here, higher, without_old
        with nogil:
            for n in range(length):
                old[n], new[n], below[n] = new[n], epoch[n] if epoch else INFINITY, -INFINITY
            for rank in range(count):
                for n in range(length):
                    here, higher = row[n], row[n + length]
                    without_old = here if here < old[n] else higher
                    row[n], below[n] = max(below[n], min(without_old, new[n])), without_old
                row += length


def selective_average(epochs, Index window, double eta):
    """The SWSA of an (N, samples) array."""
    median = np.median(epochs, axis=0)
    rows = checked(np.ravel(epochs), len(epochs) * len(median))
    return selective_average_of(<const double*> address(rows), len(epochs), median, window, eta)
