# Streaming conversion of any rate to 20 kHz. core/conditioning/resample.py designs the kernel.

from libc.math cimport ceil
from libc.string cimport memmove

from streamer.compiled.arrays cimport Index, Time, address, checked

cdef enum:
    MOST_TAPS = 2400
    PIECE = 1024  # samples of the source that are converted at a time
cdef Time LATEST_INDEX = (<Time> 1) << 48  # later, a float no longer finds the place between two


@cython.final
cdef class Resampler:
    """The kernel has a row of taps for each phase from 0 to 1. A source at 20 kHz needs none."""

    cdef object kernel
    cdef const double* rows
    cdef double rate_hz
    cdef Index phases, half, held
    cdef Time end, next  # of the source's samples, and of those at 20 kHz
    cdef double[MOST_TAPS + 4 + PIECE] latest  # the `held` samples before `end`

    def __cinit__(self, double rate_hz, kernel=None):
        if not 1e3 <= rate_hz <= 1e6:
            raise ValueError(f"a rate of {rate_hz} Hz cannot be converted")
        self.rate_hz = rate_hz
        if rate_hz != RATE_HZ:
            rows, taps = (0, 0) if kernel is None else kernel.shape
            if rows < 2 or taps % 2 or not 2 * max(1, rate_hz / RATE_HZ) <= taps <= MOST_TAPS:
                raise ValueError(f"a kernel of {rows} by {taps} taps does not suit this rate")
            self.kernel = checked(kernel.ravel(), rows * taps)
            self.rows = <const double*> address(self.kernel)
            self.phases, self.half = rows - 1, taps // 2

    cdef Time restart(self, Time source_index) except -1:
        """Begin an unbroken stretch, and give the index of its first 20 kHz sample."""
        if not 0 <= source_index < LATEST_INDEX:
            raise ValueError(f"a signal cannot start at sample {source_index}")
        self.end, self.held = source_index, 0
        self.next = self.at_or_after(source_index) if self.rows else source_index
        return self.next

    cdef Time at_or_after(self, Time source_index) noexcept nogil:
        return <Time> ceil(<double> source_index * RATE_HZ / self.rate_hz)

    cdef Index tail(self) noexcept:
        """How often the last sample must be repeated to bring out the rest of a stretch."""
        return self.half + 1 if self.held else 0

    cdef Index gives(self, Index count) noexcept nogil:
        if not self.rows:
            return count
        return max(0, self.at_or_after(self.end + count - self.half - 1) - self.next)

    cdef void convert(
        self, const double* counts, Index count, double offset, double scale, double* out
    ) noexcept nogil:
        """Without `counts`, the last sample is repeated and the stretch ends."""
        cdef Index n, piece, kept, done = 0
        if not self.rows:
            for n in range(count):
                out[n] = (counts[n] - offset) * scale
            return
        if count and not self.held:
            self.held = self.half
            for n in range(self.half):
                self.latest[n] = (counts[0] - offset) * scale
        while done < count:
            piece = min(count - done, <Index> PIECE)
            for n in range(piece):
                self.latest[self.held + n] = (
                    (counts[done + n] - offset) * scale if counts else self.latest[self.held - 1]
                )
            self.held, self.end, done = self.held + piece, self.end + piece, done + piece
            for n in range(self.gives(0)):
                out[0] = self.interpolate(self.next * (self.rate_hz / RATE_HZ))
                out, self.next = out + 1, self.next + 1
            kept = min(self.held, 2 * self.half + 4)
            memmove(self.latest, self.latest + self.held - kept, kept * sizeof(double))
            self.held = kept
        if not counts:
            self.held, self.end = 0, self.end - count

    cdef inline double interpolate(self, double position) noexcept nogil:
        cdef Time whole = <Time> position
        cdef double phase = (position - whole) * self.phases
        cdef Index row = min(<Index> phase, self.phases - 1), taps = 2 * self.half
        cdef const double* section = self.latest + (self.held - (self.end - whole) - self.half + 1)
        cdef double below = dot(section, self.rows + row * taps, taps)
        return below + (phase - row) * (dot(section, self.rows + (row + 1) * taps, taps) - below)
