# The templates, laid out for the search.

cdef enum:
    LAGS = 2 * REACH + 1
    LEAD = RUN // CELL + 1  # cells of zeros before a folded template, for its latest lag

cdef double TRIFLE = 3e-4  # of the energy, at each end: the search proposes without it

ctypedef struct Template:
    float delayed[PHASES][LENGTH]  # by phase / PHASES of a sample
    float folded[PHASES][CELL][LEAD + CELLS + 6]  # the same, with each cell as a column
    int first, last  # the samples outside of which all of these are zero
    int body, tail  # those that hold all but a trifle of its energy
    double energy, peak
    double noise  # around its latest discharges
    double misfit  # the residual energy that a discharge usually leaves, beyond the noise
    double interval, interval_sd  # zeros if it has no rhythm
    Time born
    bint changed  # since its overlaps were computed

ctypedef struct Bank:
    int size
    Template templates[MOST_TEMPLATES]
    float overlaps[MOST_TEMPLATES][MOST_TEMPLATES][LAGS]  # of a, and b delayed by lag - REACH


cdef void set_shape(Template* template, const float* shape) noexcept nogil:
    cdef float[LENGTH + 2 * MARGIN + 2] padded
    cdef int n, cell, phase, first = 0, last = LENGTH
    memset(padded, 0, sizeof(padded))
    memcpy(&padded[MARGIN + 1], shape, LENGTH * sizeof(float))
    while first < LENGTH and shape[first] == 0:
        first += 1
    while last > first and shape[last - 1] == 0:
        last -= 1
    first, last = max(0, first - MARGIN), min(<int> LENGTH, last + MARGIN)
    template.first, template.last, template.changed = first, last, True
    template.energy, template.peak = energy_of(shape, LENGTH), highest(shape, LENGTH)
    cdef double so_far = 0
    template.body = template.tail = first
    for n in range(first, last):
        template.tail += so_far < (1 - TRIFLE) * template.energy
        so_far += shape[n] * shape[n]
        template.body += so_far < TRIFLE * template.energy
    memset(template.delayed, 0, sizeof(template.delayed))
    memset(template.folded, 0, sizeof(template.folded))
    for phase in range(PHASES):
        add_between(
            &LANCZOS, &template.delayed[phase][first], last - first, &padded[MARGIN + first],
            1 - <double> phase / PHASES, 1,
        )
        for cell in range(first // CELL, (last + CELL - 1) // CELL):
            for n in range(CELL):
                template.folded[phase][n][LEAD + cell] = template.delayed[phase][cell * CELL + n]


cdef void place(float* signal, const Template* template, double anchor, float sign) noexcept nogil:
    """Add or subtract a template at a fractional position, which is at least BEFORE."""
    cdef Index n, position = llrint(anchor * PHASES)
    cdef const float* shape = template.delayed[position % PHASES]
    signal += position // PHASES - BEFORE
    for n in range(template.first, template.last):
        signal[n] += sign * shape[n]


cdef inline void correlate(
    float* out, const float* signal, const float* shape, Index first, Index last, Index step
) noexcept nogil:
    """The products at RUN lags, from every `step`th of the shape's samples `first` to `last`."""
    cdef Lanes[RUN_VECTORS] sums  # they stay in registers
    cdef Index n = first, part
    memset(sums, 0, sizeof(sums))
    while n < last:
        for part in range(RUN_VECTORS):
            sums[part] += shape[n] * (<const Lanes*> &signal[n])[part]
        n += step
    memcpy(out, sums, sizeof(sums))


cdef void renew_overlaps(Bank* bank) noexcept nogil:
    cdef float[LENGTH + 2 * REACH + 2 * RUN] padded
    cdef float[LAGS + RUN] products
    cdef const Template* one
    cdef const Template* other
    cdef int a, b, lag, last
    memset(padded, 0, sizeof(padded))
    for a in range(bank.size):
        one = &bank.templates[a]
        memcpy(&padded[REACH], one.delayed[0], LENGTH * sizeof(float))
        for b in range(a + 1):
            other = &bank.templates[b]
            if not (one.changed or other.changed):
                continue
            memset(products, 0, sizeof(products))
            lag = max(0, REACH + one.first - other.last)  # at other lags the two do not meet
            last = min(<int> LAGS, REACH + one.last - other.first)
            while lag < last:
                correlate(
                    &products[lag], &padded[lag], other.delayed[0],
                    max(other.first, REACH + one.first - lag - RUN),
                    min(other.last, REACH + one.last - lag), 1,
                )
                lag += RUN
            for lag in range(LAGS):
                bank.overlaps[b][a][lag] = products[LAGS - 1 - lag]
            memcpy(bank.overlaps[a][b], products, LAGS * sizeof(float))
    for a in range(bank.size):
        bank.templates[a].changed = False


cdef (double, double) difference(const Bank* bank, int a, int b) noexcept nogil:
    """The least squared distance between two templates, and b's lag behind a that gives it."""
    cdef const float* overlap = bank.overlaps[a][b]
    cdef Index best = 1 + place_of_top(overlap + 1, LAGS - 2)
    cdef double before = overlap[best - 1], at = overlap[best], after = overlap[best + 1]
    cdef double x = vertex(before, at, after)
    cdef double energies = bank.templates[a].energy + bank.templates[b].energy
    return energies - 2 * at - x * (after - before) / 2, best + x - REACH
