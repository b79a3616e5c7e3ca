# Estimating a template from its discharges, and its rhythm from their times.

ctypedef struct ShapeRules:
    int SMOOTHING
    double SIGNIFICANT, DRIFTED, NEW_ANCHOR

ctypedef struct RhythmRules:
    double SLOWEST, LEAST_SPREAD, MOST_SPREAD


cdef double estimate(
    const Account* account, const ShapeRules* rules, int label, const double* times, int count,
    double noise, float* shown,
) noexcept nogil:
    """The mean of the middle half at each sample, faded out where it is uncertain.

    It is made from at most LATEST discharges, with all others subtracted. Returns their misfit.
    """
    cdef float[LATEST * LENGTH] left, ordered
    cdef float[LENGTH] change, shape, power, doubt
    cdef double[LATEST] misfits
    cdef int i, n, low = (count + 1) // 4, high = count - (count + 1) // 4
    cdef float spread, part = 1.0 / (high - low), noise_power = noise * noise
    cdef double share, near_power = 0, near_doubt = 0
    misfits[0] = 0  # the compiler cannot know that there is a discharge
    for i in range(count):
        cut(account, &left[i * LENGTH], times[i] - BEFORE, LENGTH)
    sort_columns(ordered, left, count, LENGTH)
    memset(change, 0, sizeof(change))
    for i in range(low, high):
        for n in range(LENGTH):
            change[n] += part * ordered[i * LENGTH + n]
    for n in range(LENGTH):
        shape[n], shown[n] = account.bank.templates[label].delayed[0][n] + change[n], 0
        spread = (ordered[(high - 1) * LENGTH + n] - ordered[low * LENGTH + n]) / 1.35
        power[n], doubt[n] = shape[n] * shape[n], (noise_power + spread * spread) / count
    for n in range(LENGTH):
        near_power, near_doubt = near_power + power[n], near_doubt + doubt[n]
        if n >= 2 * rules.SMOOTHING:
            share = 2 - 2 * rules.SIGNIFICANT * near_doubt / max(near_power, TINY * TINY)
            shown[n - rules.SMOOTHING] = shape[n - rules.SMOOTHING] * max(0.0, min(1.0, share))
            near_power -= power[n - 2 * rules.SMOOTHING]
            near_doubt -= doubt[n - 2 * rules.SMOOTHING]
    for i in range(count):
        misfits[i] = distance(&left[i * LENGTH + BEFORE - CORE], &change[BEFORE - CORE], 2 * CORE)
    return max(0.0, median(misfits, count) - 2 * CORE * noise_power)


cdef void set_rhythm(
    Template* template, const RhythmRules* rules, const double* train, int length
) noexcept nogil:
    """The median and the robust SD of the latest intervals, or zeros if there is no rhythm."""
    cdef double[LATEST] intervals
    cdef int at, count = 0, singles = 0
    template.interval = template.interval_sd = 0
    for at in range(max(1, length - LATEST), length):
        intervals[count] = train[at] - train[at - 1]
        count += intervals[count] < 2 * rules.SLOWEST
    if count < 6:
        return
    # Missed firings double an interval, so the single ones are sought in the shorter half.
    cdef double longest = 1.6 * select(intervals, count, count * 3 // 10)
    for at in range(count):
        intervals[singles] = intervals[at]
        singles += intervals[at] <= longest
    cdef double usual = median(intervals, singles)
    for at in range(singles):
        intervals[at] = fabs(intervals[at] - usual)
    cdef double spread = max(rules.LEAST_SPREAD * usual, 1.4826 * median(intervals, singles))
    if spread < rules.MOST_SPREAD * usual:
        template.interval, template.interval_sd = usual, spread


cdef void bank_around(
    Account* account, const ShapeRules* rules, double time, Bank* bank
) noexcept nogil:
    """The templates as they were, for reviewing signal that they have drifted away from.

    It is left empty if none has.
    """
    cdef float[MOST_TEMPLATES][LENGTH] shapes
    cdef double* train = account.scratch
    cdef const Template* present
    cdef double noise = noise_at(account, time)
    cdef int label, first, count
    cdef unsigned int drifted = 0
    for label in range(account.bank.size):
        first, count = 0, train_of(&account.firings, label, train)
        while first + LATEST < count and train[first + LATEST] - time < time - train[first]:
            first += 1
        present = &account.bank.templates[label]
        if count > LATEST and has_drifted(account, rules, present, train + first, noise):
            estimate(account, rules, label, train + first, LATEST, noise, shapes[label])
            drifted |= <unsigned int> (highest(shapes[label], LENGTH) > 0) << label
    bank.size = account.bank.size if drifted else 0
    for label in range(bank.size):
        bank.templates[label] = account.bank.templates[label]
        if drifted >> label & 1:
            set_shape(&bank.templates[label], shapes[label])
        memcpy(bank.overlaps[label], account.bank.overlaps[label], bank.size * LAGS * sizeof(float))
    renew_overlaps(bank)


cdef bint has_drifted(
    const Account* account, const ShapeRules* rules, const Template* template,
    const double* times, double noise,
) noexcept nogil:
    """Whether these LATEST firings leave clearly more than the latest ones do."""
    cdef double usual = rules.DRIFTED * (template.misfit + 2 * CORE * noise * noise)
    cdef Index i, anchor, worse = 0
    for i in range(LATEST):
        anchor = <Index> (times[i] - account.origin)
        worse += energy_of(&account.residual[anchor - CORE], 2 * CORE) > usual
    return 2 * worse > LATEST
