# The signal, its firings, and the residual that they leave.

cdef enum:
    GUARD = 5 * LENGTH  # no kernel reads further than this from a firing, or beyond the end
    HELD = 2 * HISTORY + GUARD
    MOST_LEVELS = 256  # of the noise; the history has 110

cdef double TINY = 1e-15  # stands for zero; its square still fits a float32
cdef double HUGE = 1e15  # likewise

ctypedef struct NoiseRules:
    int EVERY, BLOCK
    double QUARTILE_TO_SD, OF_PEAK, OF_STEP

ctypedef struct Account:
    Time origin, end  # the sample indices of the arrays' start, and of the signal's end
    float sharp[HELD]  # gaps hold zeros
    float residual[HELD]
    Firings firings
    Bank bank
    NoiseRules rules
    double converter_step, noise
    int levels
    Time level_times[MOST_LEVELS]
    double level_values[MOST_LEVELS]
    double scratch[SECOND]


cdef inline Time oldest(const Account* account) noexcept nogil:
    return account.end - HISTORY + GUARD


cdef void extend(Account* account, const double* samples, Time count) noexcept nogil:
    """With at most HISTORY samples, or with a gap of any length if there are none."""
    cdef Time n, shift = account.end + count - HISTORY - account.origin
    if shift > HISTORY:
        slide(account.sharp, min(shift, <Time> HELD))
        slide(account.residual, min(shift, <Time> HELD))
        account.origin += shift
        cut_out(&account.firings, 0, first_from(&account.firings, account.origin + GUARD))
    cdef Time at = account.end - account.origin
    for n in range(count if samples else 0):
        account.sharp[at + n] = max(-HUGE, min(HUGE, samples[n]))
        account.residual[at + n] += account.sharp[at + n]  # a template's end may be there already
    account.end += count


cdef void slide(float* line, Index shift) noexcept nogil:
    memmove(line, line + shift, (HELD - shift) * sizeof(float))
    memset(line + HELD - shift, 0, shift * sizeof(float))


cdef void place_train(Account* account, int label, float sign) noexcept nogil:
    cdef int at
    for at in range(account.firings.size):
        if account.firings.labels[at] == label:
            place_firing(account, &account.bank, at, sign)


cdef inline void place_firing(
    Account* account, const Bank* bank, int at, float sign
) noexcept nogil:
    cdef int label = account.firings.labels[at]
    cdef double anchor = account.firings.times[at] - account.origin
    if label >= 0:
        place(account.residual, &bank.templates[label], anchor, sign)


cdef void reshape(Account* account, int label, const float* shape) noexcept nogil:
    place_train(account, label, 1)
    set_shape(&account.bank.templates[label], shape)
    place_train(account, label, -1)


cdef void exchange_banks(
    Account* account, const Bank* old, const Bank* new, Time low, Time high
) noexcept nogil:
    """Subtract the firings from `low` to `high` with other shapes."""
    cdef int at
    if old == new:
        return
    for at in range(first_from(&account.firings, low), first_from(&account.firings, high)):
        place_firing(account, old, at, 1)
        place_firing(account, new, at, -1)


cdef void remove_template(Account* account, int label, int unknown) noexcept nogil:
    """Its firings get the label `unknown`, and the later labels move down."""
    cdef int at
    place_train(account, label, 1)
    for at in range(account.firings.size):
        if account.firings.labels[at] == label:
            account.firings.labels[at] = unknown
        account.firings.labels[at] -= account.firings.labels[at] > label
    account.bank.size -= 1
    for at in range(label, account.bank.size):
        account.bank.templates[at] = account.bank.templates[at + 1]
        account.bank.templates[at].changed = True


cdef void replace_signal(Account* account, const double* samples, Index count) noexcept nogil:
    cdef int at
    account.end -= count
    memset(account.residual, 0, sizeof(account.residual))
    extend(account, samples, count)
    for at in range(account.firings.size):
        place_firing(account, &account.bank, at, -1)
    for at in range(account.levels):
        account.level_values[at] = noise_before(account, account.level_times[at])
    account.noise = noise_before(account, account.end) if account.levels else 0


cdef double noise_before(Account* account, Time end) noexcept nogil:
    """The SD of the second before, from the quieter quarter, which even a busy muscle leaves.

    Just after a long gap there is no block to judge by, and the last level stands.
    """
    cdef Index n, first = max(0, end - SECOND - account.origin), count = 0
    cdef const NoiseRules* rules = &account.rules
    cdef const float* block
    for n in range(SECOND // rules.BLOCK):
        block = &account.residual[first + n * rules.BLOCK]
        account.scratch[count] = energy_of(block, rules.BLOCK) / rules.BLOCK
        count += block[0] != 0 and block[rules.BLOCK - 1] != 0
    cdef double quartile = select(account.scratch, count, count // 4)
    return max(
        rules.QUARTILE_TO_SD * sqrt(quartile) if count else account.noise,
        rules.OF_PEAK * highest(&account.sharp[first], SECOND),
        rules.OF_STEP * account.converter_step,
        TINY,
    )


cdef void measure_noise(Account* account) noexcept nogil:
    cdef int kept = MOST_LEVELS // 2
    if account.levels == MOST_LEVELS:
        memmove(account.level_times, &account.level_times[kept], kept * sizeof(Time))
        memmove(account.level_values, &account.level_values[kept], kept * sizeof(double))
        account.levels = kept
    account.noise = noise_before(account, account.end)
    account.level_times[account.levels] = account.end
    account.level_values[account.levels] = account.noise
    account.levels += 1


cdef double noise_at(const Account* account, double time) noexcept nogil:
    """So that a loud stretch now does not wipe out what was clear before it."""
    cdef int at = account.levels
    while at and account.level_times[at - 1] >= time + SECOND // 2:
        at -= 1
    return account.level_values[at] if at < account.levels else account.noise


cdef void cut(const Account* account, float* out, double first, Index count) noexcept nogil:
    """The residual from a fractional time on."""
    cdef double position = first - account.origin
    cdef Index whole = <Index> position
    memset(out, 0, count * sizeof(float))
    add_between(&LANCZOS, out, count, &account.residual[whole], position - whole, 1)
