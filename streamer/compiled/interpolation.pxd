# Reading a signal between its samples, with a Lanczos kernel.

from libc.math cimport M_PI, lrint, sin

from streamer.compiled.arrays cimport Index, Real

cdef enum:
    MARGIN = 4  # samples needed on each side
    POSITIONS = 64  # between two samples

ctypedef struct Kernels:
    double taps[POSITIONS + 1][2 * MARGIN]


cdef inline void tabulate(Kernels* kernels) noexcept nogil:
    cdef int position, tap
    cdef double x, total
    cdef double* taps
    for position in range(POSITIONS + 1):
        taps, total = kernels.taps[position], 0
        for tap in range(2 * MARGIN):
            x = M_PI * (tap + 1 - MARGIN - <double> position / POSITIONS)
            taps[tap] = sin(x) * sin(x / MARGIN) * MARGIN / (x * x) if x else 1
            if x and position % POSITIONS == 0:
                taps[tap] = 0  # exactly, so that a whole position reads the sample itself
            total += taps[tap]
        for tap in range(2 * MARGIN):
            taps[tap] /= total


cdef inline void add_between(
    const Kernels* kernels, Real* out, Index count, const Real* first, double fraction, double gain
) noexcept nogil:
    """Add `count` values, from `fraction` of a sample after `first` on."""
    cdef const double* k = kernels.taps[lrint(fraction * POSITIONS)]
    cdef Real a = gain * k[0], b = gain * k[1], c = gain * k[2], d = gain * k[3]
    cdef Real e = gain * k[4], f = gain * k[5], g = gain * k[6], h = gain * k[7]
    cdef const Real* x = first + 1 - MARGIN
    cdef Index n
    for n in range(count):
        out[n] += (
            (a * x[n] + b * x[n + 1] + c * x[n + 2] + d * x[n + 3])
            + (e * x[n + 4] + f * x[n + 5] + g * x[n + 6] + h * x[n + 7])
        )
