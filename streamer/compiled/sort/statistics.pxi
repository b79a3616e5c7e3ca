# Two statistics that Python's decisions ask for too often to take them with NumPy.

def nearer_than(first, second, double least, double share, double longest):
    """How many of `second` lie near one of `first`, and how many would by chance. Both are sorted.

    Near is `share` of the median interval of both, up to `longest`; but at least `least`.
    """
    first, second = checked(first), checked(second)
    cdef Index ours = len(first), theirs = len(second), after = 0, seen = 0, n, at
    if not ours or not theirs:
        return 0, 0.0
    cdef const double* one = <const double*> address(first)
    cdef const double* other = <const double*> address(second)
    merged = np.empty(ours + theirs)
    cdef double* both = <double*> address(merged)
    for n in range(ours + theirs):
        at = n - after
        if at == theirs or (after < ours and one[after] < other[at]):
            both[n], after = one[after], after + 1
        else:
            both[n] = other[at]
    for n in range(ours + theirs - 1):
        both[n] = both[n + 1] - both[n]
    cdef double limit = max(least, share * min(longest, median(both, ours + theirs - 1)))
    cdef double since, until, expected = 0
    after = 0
    for n in range(theirs):
        while after < ours and one[after] < other[n]:
            after += 1
        since = other[n] - one[after - 1] if after else INFINITY
        until = one[after] - other[n] if after < ours else INFINITY
        seen += min(since, until) < limit
        expected += min(1.0, 2 * limit / (since + until))
    return seen, expected


def usual_frequency_hz(leftover, Index block):
    """The median over blocks of the RMS frequency, or zero if gaps leave too little to tell."""
    leftover = vector(leftover, "float32")
    if block < 2:
        raise ValueError("a block needs two samples to have a frequency")
    cdef Index n, zeros, count = 0, blocks = len(leftover) // block
    cdef const float* samples = <const float*> address(leftover)
    cdef double power
    ratios = np.empty(blocks)
    cdef double* ratio = <double*> address(ratios)
    for _ in range(blocks):
        zeros, power = 0, energy_of(samples, block)
        for n in range(block):
            zeros += samples[n] == 0  # as gaps are
        if power - power != 0:
            raise ValueError("the values must not hold NaN or infinity")
        ratio[count] = distance(samples, samples + 1, block - 1) / power
        count, samples = count + (not zeros and power > 0), samples + block
    return sqrt(median(ratio, count)) * SECOND / (2 * M_PI) if count > blocks // 3 else 0.0
