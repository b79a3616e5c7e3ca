# The steps of streamer/core/averaging/swsa.py. By running sums, any window costs the same.

# Distances this close, relative to the running sums behind them, differ by rounding alone.
cdef double TIE = 1e-13


cdef selective_average_of(const Real* columns, Index count, median, Index window, double eta):
    """`columns` is (sample, epoch)."""
    cdef Index length = len(median)
    if not (1 <= window <= length and eta >= 0):
        raise ValueError(f"the window must be from 1 to {length} samples, and eta at least 0")
    if count == 1:
        return median
    waveform, work = np.empty(length), np.empty((length + 3) * count + 2 * length)
    ranking = np.arange(count, dtype="int32")
    cdef double* distances = <double*> address(work)
    cdef double* spare = distances + (length + 1) * count
    cdef double* variances = spare + 2 * count
    cdef double* limits = variances + length
    cdef double* out = <double*> address(waveform)
    cdef const double* centre = <const double*> address(median)
    cdef int* order = <int*> address(ranking)
    with nogil:
        running_distances(distances, variances, columns, centre, count, length)
        sliding_minimum(limits, variances, length, window, eta * eta * window)
        choose(distances, limits, spare, order, count, length, window)
        assemble(out, distances, spare, columns, count, length, window)
    return waveform


cdef void running_distances(
    double* distances, double* variances, const Real* columns, const double* median,
    Index count, Index length,
) noexcept nogil:
    """(sample, epoch): the sum so far of squared distance to the median. Also each variance."""
    cdef Index n, i
    cdef double deviation, total, squares
    memset(distances, 0, count * sizeof(double))
    for n in range(length):
        total = squares = 0
        for i in range(count):
            deviation = columns[n * count + i] - median[n]
            total, squares = total + deviation, squares + deviation * deviation
            distances[count + i] = distances[i] + deviation * deviation
        variances[n] = max(0.0, squares - total * total / count) / (count - 1)
        distances += count


cdef void sliding_minimum(
    double* minima, const double* values, Index length, Index window, double factor
) noexcept nogil:
    cdef Index j, n, lowest = -1
    for j in range(length - window + 1):
        for n in range(j if lowest < j else j + window - 1, j + window):
            lowest = n if lowest < j or values[n] <= values[lowest] else lowest
        minima[j] = factor * values[lowest]


cdef void choose(
    double* distances, const double* limits, double* spare, int* order, Index count, Index length,
    Index window,
) noexcept nogil:
    """Each epoch's weight in each window. The weights take the place of the distances."""
    cdef double* distance = spare
    cdef double* rounding = spare + count
    cdef double* row
    cdef double limit, weight
    cdef Index i, j, last, kept, quarter = (count + 3) // 4
    for i in range(count):
        rounding[i] = TIE * distances[length * count + i]
    for j in range(length - window + 1):
        row, limit, kept = distances + j * count, limits[j], 0
        for i in range(count):
            distance[i] = row[window * count + i] - row[i]
            row[i] = 1.0 if distance[i] < limit else 0.0
            kept += distance[i] < limit
        if kept < quarter:
            last = nearest(distance, order, count, quarter)
            limit, kept = distance[last] + rounding[last], 0
            for i in range(count):
                row[i] = 1.0 if distance[i] - rounding[i] <= limit else 0.0
                kept += distance[i] - rounding[i] <= limit
        weight = 1.0 / kept
        for i in range(count):
            row[i] *= weight


cdef int nearest(const double* distance, int* order, Index count, Index rank) noexcept nogil:
    """The epoch of the given rank. `order` is nearly right from the window before."""
    cdef Index i, place
    cdef int epoch
    for i in range(1, count):
        epoch, place = order[i], i
        if i >= rank:
            if distance[epoch] >= distance[order[rank - 1]]:
                continue
            order[i], place = order[rank - 1], rank - 1
        while place and distance[order[place - 1]] > distance[epoch]:
            order[place], place = order[place - 1], place - 1
        order[place] = epoch
    return order[rank - 1]


cdef void assemble(
    double* waveform, const double* weights, double* covering, const Real* columns, Index count,
    Index length, Index window,
) noexcept nogil:
    """The mean, at each sample, of the averages of the windows that cover it."""
    cdef Index n, i, windows = length - window + 1
    cdef double total
    memset(covering, 0, count * sizeof(double))
    for n in range(length):
        for i in range(count if n < windows else 0):
            covering[i] += weights[n * count + i]
        for i in range(count if n >= window else 0):
            covering[i] -= weights[(n - window) * count + i]
        total = 0
        for i in range(count):
            total += covering[i] * columns[n * count + i]
        waveform[n] = total / (min(n, windows - 1) - max(0, n - window + 1) + 1)
