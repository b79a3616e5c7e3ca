# distutils: extra_compile_args = -fassociative-math -fno-signed-zeros
"""The loops of the measures and the checks. Their methods and limits are in streamer/core."""

from libc.math cimport INFINITY, fabs, log, rint, sqrt

from streamer.compiled.arrays cimport Index, address, checked, median

from numpy import empty

cdef enum:
    WIDEST = 31  # intervals from which the usual one is taken


def find_turns(signal, double least):
    """The peaks that are both reached and left by a swing of more than `least`."""
    signal = checked(signal)
    cdef Index length = len(signal), n = 1, count = 0, lowest = 0, highest = 0, extreme
    turns = empty(length, "int64")
    cdef const double* x = <const double*> address(signal)
    cdef long long* out = <long long*> address(turns)
    cdef double direction, top
    if not least >= 0:
        raise ValueError(f"a turn cannot have a swing of {least}")
    with nogil:
        while n < length and x[highest] - x[lowest] <= least:
            lowest, highest = n if x[n] < x[lowest] else lowest, n if x[n] > x[highest] else highest
            n += 1
        direction, extreme = 1 if highest > lowest else -1, n - 1
        top = direction * x[extreme] if length else 0
        for n in range(n, length):
            if direction * x[n] > top:
                extreme, top = n, direction * x[n]
            elif top - direction * x[n] > least:
                out[count], count, direction = extreme, count + 1, -direction
                extreme, top = n, direction * x[n]
    return turns[:count]


def running_mean(values, Index length, bint repeats_ends):
    """Over `length` samples around each. Beyond the ends are zeros, or the end values."""
    values = checked(values)
    cdef Index n, count = len(values), behind = length // 2, ahead = length - behind
    if not 0 < length <= count:
        raise ValueError(f"{count} values have no running mean over {length}")
    means = empty(count)
    cdef const double* x = <const double*> address(values)
    cdef double* out = <double*> address(means)
    cdef double first = x[0] * repeats_ends, last = x[count - 1] * repeats_ends
    cdef double total = behind * first, share = 1.0 / length
    for n in range(ahead):
        total += x[n]
    for n in range(count):
        out[n] = total * share
        total += (x[n + ahead] if n + ahead < count else last) - (
            x[n - behind] if n >= behind else first
        )
    return means


def spread(values):
    """The standard deviation, several times quicker than NumPy's on so few."""
    values = checked(values)
    cdef const double* x = <const double*> address(values)
    cdef Index n, count = len(values)
    cdef double mean = 0, squares = 0
    if not count:
        raise ValueError("a spread needs at least one value")
    for n in range(count):
        mean += x[n]
    mean /= count
    for n in range(count):
        squares += (x[n] - mean) * (x[n] - mean)
    return sqrt(squares / count)


def marker_reach(activity, tuple quiets, double faint, double linger, double span):
    """The mean and the SD of the number of samples before a marker of the steady method."""
    activity = checked(activity)
    cdef const double* x = <const double*> address(activity)
    cdef Index n, ahead, quiet, highest, count = len(activity)
    cdef double level, faint_for, counted, beyond, mean = 0, square = 0
    cdef double share = 1.0 / max(1, len(quiets)), per_log = 0.5 / log(span)
    for quiet in quiets:
        level, faint_for, highest = INFINITY, 0, -1
        quiet = max(1, min(quiet, count))
        for n in range(count):
            if highest < n:  # it has left the quiet stretch, so the level may fall
                highest = n
                for ahead in range(n, min(n + quiet, count)):
                    highest = ahead if x[ahead] >= x[highest] else highest
                    if x[ahead] >= level:
                        break
                level = min(level, x[highest])
            faint_for += faint * faint / (faint * faint + level * level)
            counted = level * linger * linger / (linger * linger + faint_for * faint_for)
            if not counted * span > 1:
                break
            # The share of all limits that put the marker beyond this sample.
            beyond = share * (1 if counted >= span else 0.5 + log(counted) * per_log)
            mean, square = mean + beyond, square + (2 * n + 1) * beyond
    return mean, sqrt(max(square - mean * mean, 0.0))


def outline(potential, double phase, double wiggle):
    """The amplitude, the rectified sum, the length of the line, the phases and the negative peak.

    Then the samples to that peak from the positive one just before it, and those between the
    highest points on its two sides. A `wiggle`, as a share of the amplitude, is no peak.
    """
    potential = checked(potential)
    cdef const double* x = <const double*> address(potential)
    cdef Index n, count = len(potential), peak = 0, phases = 0
    if not count:
        raise ValueError("a potential needs at least one sample")
    cdef double area = 0, line = 0, side = 0
    for n in range(count):
        area, line = area + fabs(x[n]), line + (fabs(x[n] - x[n - 1]) if n else 0)
        peak = n if x[n] < x[peak] else peak
        if fabs(x[n]) > phase and side * x[n] <= 0:
            phases, side = phases + 1, 1 if x[n] > 0 else -1
    cdef Index before = peak, after = peak, foot = peak
    for n in range(peak, -1, -1):
        before = n if x[n] > x[before] else before
    for n in range(peak, count):
        after = n if x[n] > x[after] else after
    cdef double amplitude = max(x[before], x[after]) - x[peak]
    for n in range(peak, -1, -1):
        if x[foot] - x[n] > wiggle * amplitude:
            break
        foot = n if x[n] > x[foot] else foot
    return amplitude, area, line, phases, peak, peak - foot, after - before


def rhythm(times, Index nearby, double quantile, double early, double pause):
    """The mean and SD of the single intervals, and how many firings are missed and false.

    The usual interval is a quantile of those `nearby`. None if under two intervals are single.
    """
    times = checked(times)
    cdef const double* t = <const double*> address(times)
    cdef Index at, rank, count = len(times) - 1, taken = 0, singles = 0, false = 0
    if not (0 <= nearby <= WIDEST // 2 and 0 <= quantile < 1):
        raise ValueError("the usual interval needs a quantile of a few intervals")
    cdef Index width = min(2 * nearby + 1, count)
    cdef double[WIDEST + 1] ordered
    cdef double old, new, below, kept, ratio, first = 0, total = 0, squares = 0, missed = 0
    for rank in range(width + 1):
        ordered[rank] = INFINITY
    for at in range(count):
        while taken < min(max(width, at + nearby + 1), count):
            old = t[taken - width + 1] - t[taken - width] if taken >= width else INFINITY
            new, below, taken = t[taken + 1] - t[taken], -INFINITY, taken + 1
            for rank in range(width):  # put the new interval in place of the old, in order
                kept = ordered[rank] if ordered[rank] < old else ordered[rank + 1]
                ordered[rank], below = max(below, min(kept, new)), kept
        new = t[at + 1] - t[at]
        ratio = new / max(ordered[<Index> (quantile * width)], 1e-6)
        if ratio <= early:
            false += 1
        elif ratio < 1.5:
            first = first if singles else new  # sums about it lose no digits
            singles, total = singles + 1, total + (new - first)
            squares += (new - first) * (new - first)
        else:
            missed += rint(ratio) - 1 if ratio < pause else 1
    if singles < 2:
        return None
    squares = max(0.0, squares - total * total / singles)
    return first + total / singles, sqrt(squares / (singles - 1)), missed, false


cdef object checked_rows(object rows, Index least):
    if rows.ndim != 2 or len(rows) < least or not rows.size:
        raise ValueError(f"at least {least} rows of values are needed, not the shape {rows.shape}")
    return checked(rows.ravel(), len(rows) * rows.shape[1])


def median_change(rows):
    """From one row to the next, in each column; summed over the columns."""
    values = checked_rows(rows, 2)
    cdef Index count = len(rows) - 1, width = len(values) // (count + 1), n, row
    changes = empty(count * width)
    cdef const double* x = <const double*> address(values)
    cdef double* sizes = <double*> address(changes)
    cdef Index run = 1, apart, first
    cdef double total = 0
    with nogil:
        for n in range(count * width):
            sizes[n] = fabs(x[n + width] - x[n])
        while run < count:  # Batcher's network sorts all the columns at once
            apart = run
            while apart:
                first = apart % run
                while first + apart < count:
                    row = min(apart, count - first - apart)
                    if first ^ (first + apart) < 2 * run:
                        order(sizes + first * width, sizes + (first + apart) * width, row * width)
                    first += 2 * apart
                apart //= 2
            run *= 2
        for n in range(width):
            total += sizes[(count - 1) // 2 * width + n] + sizes[count // 2 * width + n]
    return total / 2


cdef inline void order(double* lower, double* upper, Index count) noexcept nogil:
    for n in range(count):
        lower[n], upper[n] = min(lower[n], upper[n]), max(lower[n], upper[n])


def median_correlation(rows):
    """Of each row with the next. A flat row correlates with nothing."""
    values = checked_rows(rows, 2)
    cdef Index row, n, count = len(rows), width = len(values) // count
    correlations = empty(count)
    cdef const double* x = <const double*> address(values)
    cdef const double* before = x
    cdef double* out = <double*> address(correlations)
    cdef double mean, size, product, mean_before = 0, size_before = 0
    for row in range(count):
        mean = size = product = 0
        for n in range(width):
            mean += x[n] - x[0]
        mean = x[0] + mean / width
        for n in range(width):
            size += (x[n] - mean) * (x[n] - mean)
            product += (x[n] - mean) * (before[n] - mean_before)
        size = sqrt(size)
        out[row] = product / (size * size_before) if size * size_before else 0
        before, mean_before, size_before, x = x, mean, size, x + width
    return median(out + 1, count - 1)


def steepest_edges(signal, Index span, Index reach, double least, double least_share):
    """Where the change over `span` samples is the largest within `reach`, and large enough.

    That is above `least`, and above `least_share` of the largest of all.
    """
    signal = checked(signal)
    cdef Index n, k, count = 0, length = len(signal) - max(span, 0)
    if span < 1 or reach < 2:
        raise ValueError("an edge needs a span and a reach")
    edges = empty(len(signal) // reach + 1, "int64")
    cdef const double* x = <const double*> address(signal)
    cdef long long* out = <long long*> address(edges)
    cdef double size, largest = 0
    with nogil:
        for n in range(length):
            size = fabs(x[n + span] - x[n])
            if size > least:
                largest = max(largest, size)
                if reach <= n < length - reach:
                    k = 1
                    while k <= reach and fabs(x[n - k + span] - x[n - k]) < size:
                        if k < reach and fabs(x[n + k + span] - x[n + k]) > size:
                            break
                        k += 1
                    if k > reach:
                        out[count], count = n, count + 1
        length, count = count, 0
        for n in range(length):
            if fabs(x[out[n] + span] - x[out[n]]) > least_share * largest:
                out[count], count = out[n], count + 1
    return edges[:count]
