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
    bint reviewing
    bint careful  # it takes no short cut
    Time reviewed_until  # the signal before this has been reviewed at least once
    unsigned int newcomers  # as bits: the labels that the last review did not know well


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
        while at + 16 <= until and highest(&account.sharp[at], 16) <= level:
            at += 16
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
    cdef Index n, peak, low, high, count = last + 1 - first
    cdef int work = 0
    for n in range(count):
        sizes[n] = fabsf(sweep.account.sharp[first + n])
    while top_of(sizes, count) > level:
        peak = place_of_top(sizes, count)
        low, high = first + max(-SLACK, peak - NEAR), min(last + SLACK, first + peak + NEAR)
        if not work or needs_search(sweep, low, high, sizes, first, count):
            work += explain_section(sweep, low, high)
        for n in range(max(0, peak - COVERED), min(count, peak + COVERED)):
            sizes[n] = 0
    return work


cdef bint needs_search(
    const Sweep* sweep, Index low, Index high, const float* sizes, Index first, Index count
) noexcept nogil:
    """Not if it is explained, and only by firings that a search of this burst has covered."""
    cdef const Account* account = sweep.account
    cdef int at = first_from(&account.firings, account.origin + low)
    cdef Index n
    while at < account.firings.size and account.firings.times[at] < account.origin + high:
        n, at = <Index> (account.firings.times[at] - account.origin) - first, at + 1
        if sizes[max(0, min(count - 1, n))]:
            return True
    return is_active(sweep, low, high)


cdef inline bint is_active(const Sweep* sweep, Index low, Index high) noexcept nogil:
    return highest(&sweep.account.residual[low], high - low) > sweep.bursts.ACTIVE * sweep.noise


cdef int explain_section(Sweep* sweep, Index low, Index high) noexcept nogil:
    """Put back the firings from `low` to `high`, and take out the best that can be found.

    Where a review has left firings that fit well, only newcomers can take their place.
    """
    cdef Account* account = sweep.account
    cdef Firings* firings = &account.firings
    cdef const Bank* bank = sweep.search.bank
    cdef Search* search = &sweep.search
    cdef Time start = account.origin + low
    cdef int at, label, work = 1, first = first_from(firings, start), last = first
    cdef bint settled = start < sweep.reviewed_until and not sweep.careful
    cdef bint thorough = (sweep.reviewing and not settled) or sweep.careful
    cdef double each = search.rules.STARTS if thorough else search.rules.QUICK
    cdef unsigned int allowed = sweep.newcomers
    cdef double usual = (high - low) * search.noise_power
    cdef Choice choice
    choice.size = 0
    while last < firings.size and firings.times[last] < start + high - low:
        label, last = firings.labels[last], last + 1
        settled &= label >= 0
        if label >= 0 and choice.size < MOST_AT_ONCE:
            choice.labels[choice.size] = label
            choice.lags[choice.size] = firings.times[last - 1] - start
            choice.size, allowed = choice.size + 1, allowed | 1u << label
            usual += usual_misfit(search, &bank.templates[label])
    settled &= energy_of(&account.residual[low], high - low) < search.rules.SETTLED * usual
    if settled and not sweep.newcomers:
        return work
    for at in range(first, last):
        place_firing(account, bank, at, 1)
    if bank.size and is_active(sweep, low, high):
        allow(search, allowed if settled else ~0u)
        set_prices(sweep, first, last, start + (high - low) / 2.0)
        open_section(search, &account.residual[low - BEFORE], high - low)
        work += improve(search, &choice, each)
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
    cdef int at, candidate, k, size = sweep.search.bank.size
    for k in range(size - FAINT):
        since[k] = until[k] = INFINITY
    for at in range(first_from(firings, time - SECOND // 2), first):
        since[firings.labels[at] - FAINT] = time - firings.times[at]
    for at in range(first_from(firings, time + SECOND // 2) - 1, last - 1, -1):
        until[firings.labels[at] - FAINT] = firings.times[at] - time
    for candidate in range(sweep.search.count):
        k = sweep.search.candidates[candidate]
        mean = sweep.search.bank.templates[k].interval
        sd = sweep.search.bank.templates[k].interval_sd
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
