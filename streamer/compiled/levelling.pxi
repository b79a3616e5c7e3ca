# Making an epoch fit to be averaged: a common band, and a common baseline.

cdef enum:
    HALF_TAPS = 10
    BLOCK = 20  # samples: the baseline is fitted to the means of such blocks
    MOST_BLOCKS = 100
    ENDS = 6  # blocks at each end of an epoch that hold baseline only
    ROUNDS = 4  # of reweighting; more change nothing

# An epoch is cut between samples, which damps what lies above 7 kHz by an amount that depends on
# where. That band cannot be aligned, and it holds far more noise than potential.
cdef double BAND = 0.7  # of the Nyquist frequency
cdef float[HALF_TAPS + 1] TAPS  # from the middle outwards


cdef void design_taps() noexcept:
    cdef double total = 1
    cdef int n
    TAPS[0] = 1
    for n in range(1, HALF_TAPS + 1):
        TAPS[n] = sin(M_PI * BAND * n) / (M_PI * BAND * n)
        TAPS[n] *= 0.54 + 0.46 * cos(M_PI * n / HALF_TAPS)  # Hamming's window
        total += 2 * TAPS[n]
    for n in range(HALF_TAPS + 1):
        TAPS[n] /= total


design_taps()


cdef void band_limit(float* epoch, Index length) noexcept nogil:
    cdef float[MOST_BLOCKS * BLOCK + 2 * HALF_TAPS] padded
    cdef float* x = &padded[HALF_TAPS]
    cdef float total
    cdef Index n, tap
    memcpy(x, epoch, length * sizeof(float))
    for n in range(1, HALF_TAPS + 1):  # mirrored at both ends
        x[-n], x[length - 1 + n] = epoch[n], epoch[length - 1 - n]
    cdef float[HALF_TAPS + 1] taps = TAPS  # a copy, which the compiler knows to stay the same
    for n in range(length):
        total = taps[0] * x[n]
        for tap in range(1, HALF_TAPS + 1):
            total += taps[tap] * (x[n - tap] + x[n + tap])
        epoch[n] = total


cdef void level(float* epoch, const double* template, Index length) noexcept nogil:
    """Take out the straight line that brings the epoch nearest to the template.

    The template's own tilt is left out, or that of the first epoch would pass to all the others.
    """
    cdef double[MOST_BLOCKS] apart, own
    cdef int n, block, count = length // BLOCK
    cdef double height, slope
    for block in range(count):
        apart[block] = own[block] = 0
        for n in range(block * BLOCK, (block + 1) * BLOCK):
            apart[block] += epoch[n]
            own[block] += template[n]
        apart[block], own[block] = (apart[block] - own[block]) / BLOCK, own[block] / BLOCK
    height, slope = fit_line(apart, count)
    for block in range(ENDS):
        slope += (own[count - 1 - block] - own[block]) / (ENDS * (count - ENDS))
    for n in range(<int> length):
        epoch[n] -= height + slope / BLOCK * (n - (length - 1) / 2.0)


cdef (double, double) fit_line(const double* values, int count) noexcept nogil:
    """Its height at the middle, and its slope.

    The fit nears least absolute distance, so that another unit's potential does not tip it.
    """
    cdef double[MOST_BLOCKS] weights, misses
    cdef double x, w, wx, wxx, wy, wxy, usual, height = 0, slope = 0, middle = (count - 1) / 2.0
    cdef int n
    for n in range(count):
        weights[n] = 1
    for _ in range(ROUNDS + 1):
        w = wx = wxx = wy = wxy = usual = 0
        for n in range(count):
            x = n - middle
            w, wx, wxx = w + weights[n], wx + weights[n] * x, wxx + weights[n] * x * x
            wy, wxy = wy + weights[n] * values[n], wxy + weights[n] * x * values[n]
        slope = (w * wxy - wx * wy) / (w * wxx - wx * wx)
        height = (wy - slope * wx) / w
        for n in range(count):
            misses[n] = fabs(values[n] - height - slope * (n - middle))
            usual += weights[n] * misses[n]
        usual /= w
        if usual == 0:
            break
        for n in range(count):
            weights[n] = usual / max(misses[n], usual)
    return height, slope
