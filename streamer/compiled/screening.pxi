# Which raw samples can be used, and how fine the converter's steps are.

from libc.math cimport INFINITY, fabs, isfinite

from streamer.compiled.arrays cimport Index, Time, address, vector

# A value far outside all before it is a fault of the link or the file, and would ring in the
# filters for seconds. A stimulus artefact reaches about a thousand times the noise.
cdef double ABSURD = 1e4  # times the range so far
cdef enum:
    LEAST_TURNS = 20  # before the range says anything: a signal without noise starts from nothing
    LONGEST_FAULT = 16  # samples; a new level that lasts longer is real


@cython.final
cdef class Screen:
    """NaN, infinity, absurd values and those beyond `largest` are missing samples."""

    cdef readonly double step
    """The least change between two samples, to a factor of 1.5; 0 while there is none."""
    cdef readonly Time absurd_samples
    cdef double largest, low, high, last
    cdef int turns, in_a_row
    cdef bint rising

    def __cinit__(self, double largest):
        self.largest, self.low, self.high = largest, INFINITY, -INFINITY

    def next_run(self, counts, Index begin):
        """The start and end of the next usable samples. A run also ends where `step` changes."""
        counts = vector(counts, "float64")
        cdef const double* values = <const double*> address(counts)
        cdef Index end, length = len(counts)
        if not 0 <= begin <= length:
            raise ValueError(f"sample {begin} is not among these {length}")
        with nogil:
            while begin < length and not self.admits(values[begin]):
                begin += 1
            end = self.end_of_plain(values, min(begin + 1, length), length)
        return begin, end

    cdef bint admits(self, double count) noexcept nogil:
        """Judge the first sample of a run."""
        cdef double change = count - self.last if self.low <= self.high else 0.0
        if not fabs(count) <= self.largest:
            self.absurd_samples += isfinite(count) != 0
            return False
        if self.turns >= LEAST_TURNS and self.in_a_row < LONGEST_FAULT:
            if fabs(change) > ABSURD * (self.high - self.low):
                self.absurd_samples, self.in_a_row = self.absurd_samples + 1, self.in_a_row + 1
                return False
        if change and (not self.step or 1.5 * fabs(change) < self.step):
            self.step = fabs(change)
        self.count_turn(change)
        self.low, self.high = min(self.low, count), max(self.high, count)
        self.last, self.in_a_row = count, 0
        return True

    cdef Index end_of_plain(self, const double* counts, Index n, Index length) noexcept nogil:
        """Go on to the first sample that is missing, or shows a finer step."""
        cdef double count, size, low = self.low, high = self.high, last = self.last
        cdef double step = self.step or INFINITY, most = ABSURD * (high - low)
        while n < length:
            count, size = counts[n], fabs(counts[n] - last)
            if (size if size > 0 else INFINITY) * 1.5 < step:
                break
            if size > most and self.turns >= LEAST_TURNS:
                break
            if not low <= count <= high:
                if not fabs(count) <= self.largest:
                    break
                low, high = min(low, count), max(high, count)
                most = ABSURD * (high - low)
            self.count_turn(count - last)
            last, n = count, n + 1
        self.low, self.high, self.last = low, high, last
        return n

    cdef inline void count_turn(self, double change) noexcept nogil:
        if self.turns < LEAST_TURNS and change:
            self.turns += (change > 0) != self.rising
            self.rising = change > 0
