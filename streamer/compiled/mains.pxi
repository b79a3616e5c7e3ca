# Which mains is there. Both are always listened for, and the settings say which is cancelled.

from streamer.compiled.arrays cimport Index, Time

cdef double CHANCE = 0.95  # share of a harmonic, which a muscle's signal passes only for moments
cdef enum:
    SHARED_HZ = 300  # a harmonic of both, which tells nothing
    HEARD = 8  # cycles of clear hum. A doubtful cycle counts for less, or against
    MISS = 4  # cycles undone by one that lacks the hum: a regular train has its lines in some only


@cython.final
cdef class Mains:
    """One frequency is cancelled from the start. With `both`, the other is too once it is heard."""

    cdef readonly bint heard
    cdef Hum first, other
    cdef bint both
    cdef double evidence

    def __cinit__(self, bint sixty_first, bint both):
        self.first, self.other, self.both = Hum(sixty_first), Hum(not sixty_first), both

    def cancelled(self):
        """The amplitude of each hum that is subtracted, and its frequency if that is clear."""
        cdef Hum hum
        return [
            (hum.amplitude(), hum.frequency_hz if hum.locked() else None)
            for hum in ([self.first, self.other] if self.both and self.heard else [self.first])
        ]

    cdef void skip(self, Time samples) noexcept nogil:
        self.first.skip(samples)
        self.other.skip(samples)

    cdef void cancel(self, double* samples, Index left) noexcept nogil:
        cdef Index count
        cdef int first, other
        while left:
            first, other = self.first.filled, self.other.filled
            count = min(left, self.first.length - first, self.other.length - other)
            memcpy(&self.first.cycle[first], samples, count * sizeof(double))
            subtract(samples, &self.first.predicted[first], count)
            memcpy(&self.other.cycle[other], samples, count * sizeof(double))
            if self.both and self.heard:
                subtract(&self.first.cycle[first], &self.other.predicted[other], count)
                subtract(samples, &self.other.predicted[other], count)
            samples, left = samples + count, left - count
            self.first.filled, self.other.filled = first + count, other + count
            if self.first.filled == self.first.length:
                self.first.learn()
            if self.other.filled == self.other.length:
                self.other.learn()
                if not self.heard:
                    self.listen()

    cdef void listen(self) noexcept nogil:
        cdef int h
        cdef double share = 0
        for h in range(SEARCHED):
            if (h + 1) * self.other.nominal_hz % SHARED_HZ:
                share = max(share, self.other.shares[h])
        cdef double clear = (share - CHANCE) / (1 - CHANCE)
        self.evidence = max(0.0, self.evidence + clear - MISS * self.other.missed)
        self.heard = self.evidence > HEARD
        if self.heard:
            self.other.fade_in()


cdef inline void subtract(double* values, const double* hum, Index count) noexcept nogil:
    for n in range(count):
        values[n] -= hum[n]
