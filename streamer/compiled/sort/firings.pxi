# The recent firings, in order of time.

cpdef enum:
    CAPACITY = 16384  # far above what the history can hold at one potential a millisecond

ctypedef struct Firings:
    int size
    double times[CAPACITY]
    int labels[CAPACITY]


cdef int first_from(const Firings* firings, double time) noexcept nogil:
    """The position of the first firing at or after a time."""
    cdef int low = 0, left = firings.size, half
    while left > 1:  # with no branch, which no processor could predict
        half = left // 2
        low += half * (firings.times[low + half - 1] < time)
        left -= half
    return low + (firings.times[low] < time) if left else 0


cdef void cut_out(Firings* firings, int first, int last) noexcept nogil:
    memmove(&firings.times[first], &firings.times[last], (firings.size - last) * sizeof(double))
    memmove(&firings.labels[first], &firings.labels[last], (firings.size - last) * sizeof(int))
    firings.size -= last - first


cdef void put_in(
    Firings* firings, int first, int last, const double* times, const int* labels, int count
) noexcept nogil:
    """Put `count` firings, in any order, in place of those from `first` to `last`.

    The caller sees to it that they fit, and that none is later than those that follow.
    """
    cdef int i, at, tail = firings.size - last
    if first + count != last:
        memmove(&firings.times[first + count], &firings.times[last], tail * sizeof(double))
        memmove(&firings.labels[first + count], &firings.labels[last], tail * sizeof(int))
        firings.size = first + count + tail
    for i in range(count):
        at = first + i
        while at and firings.times[at - 1] > times[i]:
            firings.times[at], firings.labels[at] = firings.times[at - 1], firings.labels[at - 1]
            at -= 1
        firings.times[at], firings.labels[at] = times[i], labels[i]


cdef bint insert(Firings* firings, double time, int label) noexcept nogil:
    """Returns whether there was room."""
    cdef int at = first_from(firings, time + 1)
    if firings.size == CAPACITY:
        return False
    put_in(firings, at, at, &time, &label, 1)
    return True


cdef int train_of(const Firings* firings, int label, double* train) noexcept nogil:
    """Fill `train` with the times of a label, and return their number."""
    cdef int at, count = 0
    for at in range(firings.size):
        train[count] = firings.times[at]
        count += firings.labels[at] == label
    return count
