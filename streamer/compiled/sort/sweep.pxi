# Walking along the signal and explaining each burst of activity in turn. The same walk labels new
# signal and reviews old signal with newer templates.

ctypedef struct BurstRules:
    double ACTIVE, UNEXPLAINED, CERTAIN, LEFTOVER

ctypedef struct PriceRules:
    double USUAL, MOST_BONUS, MOST_MALUS, DOUBLET, REFRACTORY, HOLE_ODDS, OFF_BEAT

ctypedef struct Sweep:
    BurstRules bursts
    PriceRules prices
    Account* account
    Search search
    double noise


cdef void use(Sweep* sweep, const Bank* bank, Time time) noexcept nogil:
    sweep.noise = noise_at(sweep.account, time)
    sweep.search.bank, sweep.search.noise_power = bank, sweep.noise * sweep.noise


cdef Time explain(
    Sweep* sweep, const Bank* bank, Time cursor, Time stop, Time budget
) noexcept nogil:
    """Explain the bursts from `cursor` that end before `stop`. Returns the new cursor."""
    cdef Account* account = sweep.account
    cdef Index at = max(cursor, oldest(account)) - account.origin, until = stop - account.origin
    cdef Index last, end
    use(sweep, bank, cursor)
    cdef float level = sweep.bursts.ACTIVE * sweep.noise
    while budget > 0:
        while at < until and fabsf(account.sharp[at]) <= level:
            at += 1
        last = end = at
        while end < until + QUIET and end - last < QUIET and end - at < LONGEST:
            last, end = end if fabsf(account.sharp[end]) > level else last, end + 1
        if last >= until:
            break
        budget -= explain_burst(sweep, at, last)
        mark_unexplained(sweep, at - SLACK, last + SLACK)
        at = end - OVERLAP if end - at == LONGEST else end
    return at + account.origin


cdef int explain_burst(Sweep* sweep, Index first, Index last) noexcept nogil:
    """Search around each peak, the highest first: its potential hides the smaller ones."""
    cdef float[LONGEST] sizes
    cdef float level = sweep.bursts.ACTIVE * sweep.noise
    cdef Index n, peak, count = last + 1 - first
    cdef int work = 0
    for n in range(count):
        sizes[n] = fabsf(sweep.account.sharp[first + n])
    while True:
        peak = place_of_top(sizes, count)
        if not sizes[peak] > level:
            return work
        for n in range(max(0, peak - COVERED), min(count, peak + COVERED)):
            sizes[n] = 0
        peak += first
        work += explain_section(sweep, max(first - SLACK, peak - NEAR), min(last + SLACK, peak + NEAR))


cdef int explain_section(Sweep* sweep, Index low, Index high) noexcept nogil:
    """Put back the firings from `low` to `high`, and take out the best that can be found."""
    cdef Account* account = sweep.account
    cdef Firings* firings = &account.firings
    cdef const Bank* bank = sweep.search.bank
    cdef Time start = account.origin + low
    cdef int at, work = 1, first = first_from(firings, start), last = first
    cdef Choice choice
    choice.size = 0
    while last < firings.size and firings.times[last] < start + high - low:
        place_firing(account, bank, last, 1)
        if firings.labels[last] >= 0 and choice.size < MOST_AT_ONCE:
            choice.labels[choice.size] = firings.labels[last]
            choice.lags[choice.size] = firings.times[last] - start
            choice.size += 1
        last += 1
    if bank.size and highest(&account.residual[low], high - low) > sweep.bursts.ACTIVE * sweep.noise:
        set_prices(sweep, first, last, start + (high - low) / 2.0)
        open_section(&sweep.search, &account.residual[low - BEFORE], high - low)
        work += improve(&sweep.search, &choice)
    else:
        choice.size = 0
    choice.size = min(choice.size, CAPACITY - firings.size + last - first)
    for at in range(choice.size):
        choice.lags[at] += start
    put_in(firings, first, last, choice.lags, choice.labels, choice.size)
    for at in range(first, first + choice.size):
        place_firing(account, bank, at, -1)
    return work


cdef void mark_unexplained(Sweep* sweep, Index low, Index high) noexcept nogil:
    cdef Account* account = sweep.account
    cdef const float* left = account.residual
    cdef float size, level = sweep.bursts.UNEXPLAINED * sweep.noise
    cdef Index n
    cdef Time time
    cdef int at
    cdef bint alone
    for n in range(low, high if highest(left + low, high - low) > level else low):
        size, time = fabsf(left[n]), account.origin + n
        if size <= level or not fabsf(left[n - 1]) < size >= fabsf(left[n + 1]):
            continue
        alone = size >= highest(left + n - APART, 2 * APART) and (
            size > sweep.bursts.LEFTOVER * highest(&account.sharp[n - APART], 2 * APART)
        )
        at = first_from(&account.firings, time - APART) if alone else 0
        while alone and at < account.firings.size and account.firings.times[at] < time + APART:
            alone, at = account.firings.labels[at] >= 0, at + 1
        if alone:
            insert(
                &account.firings, time,
                UNKNOWN if size > sweep.bursts.CERTAIN * sweep.noise else FAINT,
            )


cdef void set_prices(Sweep* sweep, int first, int last, double time) noexcept nogil:
    """What a firing of each template costs, given its firings outside `first` to `last`."""
    cdef const Firings* firings = &sweep.account.firings
    cdef const PriceRules* rules = &sweep.prices
    cdef double[MOST_TEMPLATES - FAINT] since, until  # by label, from FAINT on
    cdef double mean, sd, odds, before, after
    cdef int at, k, size = sweep.search.bank.size
    for k in range(size - FAINT):
        since[k] = until[k] = INFINITY
    for at in range(first_from(firings, time - SECOND // 2), first):
        since[firings.labels[at] - FAINT] = time - firings.times[at]
    for at in range(first_from(firings, time + SECOND // 2) - 1, last - 1, -1):
        until[firings.labels[at] - FAINT] = firings.times[at] - time
    for k in range(size):
        mean, sd = sweep.search.bank.templates[k].interval, sweep.search.bank.templates[k].interval_sd
        before, after = since[k - FAINT], until[k - FAINT]
        sweep.search.prices[k] = rules.USUAL
        if min(before, after) < rules.REFRACTORY:
            sweep.search.prices[k] += rules.DOUBLET
        elif mean:
            odds = readiness(rules, before, mean, sd) * readiness(rules, after, mean, sd)
            if 1.5 * mean < before + after < 3.5 * mean:
                odds *= rules.HOLE_ODDS
            sweep.search.prices[k] -= max(-rules.MOST_MALUS, min(rules.MOST_BONUS, logf(odds)))


cdef inline double readiness(
    const PriceRules* rules, double elapsed, double mean, double sd
) noexcept nogil:
    """The chance of a firing this long after another, relative to the unit's mean rate."""
    if elapsed > 2 * mean:
        return 1
    cdef double z = (elapsed - mean) / sd
    cdef double density = mean / sd / sqrt(2 * M_PI) * expf(-0.5 * z * z)
    return density + (0.5 if elapsed > mean else rules.OFF_BEAT)
