# Clusters of potentials that resemble each other more than the templates explain them.

ctypedef struct DiscoveryRules:
    int RECENT, SEEDING, MOST_TRIES, TOO_SOON
    double FLOOR, EXPLAINED, SEED, BETTER
    double EXTRA_FIRING, LOOSEST, LEAST_PEAK, FARTHEST, KEPT_BEFORE_CLASH

ctypedef struct Member:
    double distance
    int index

ctypedef struct Discovery:
    DiscoveryRules rules
    int size, tries
    double noise, floor
    double peaks[MOST_POTENTIALS]
    int owners[MOST_POTENTIALS]  # the largest template in each one's present account
    float snippets[MOST_POTENTIALS][CORE]  # every second sample, with the neighbours subtracted
    float columns[CORE][MOST_POTENTIALS + RUN]  # the same, transposed
    float misfits[MOST_POTENTIALS]  # at present, with the floor; zero once it is in a cluster
    float promise[MOST_POTENTIALS]  # as a seed: the factor by which it would lower misfits
    float distances[MOST_POTENTIALS + RUN]
    Member members[MOST_POTENTIALS]  # of the last cluster, nearest first
    float centre[CORE]


cdef void survey(Discovery* found, const Account* account, Time until) noexcept nogil:
    cdef const Firings* firings = &account.firings
    cdef int n, last, end = first_from(firings, until)
    cdef int first = max(first_from(firings, until - found.rules.RECENT), end - MOST_POTENTIALS)
    cdef double usual = CORE * account.noise * account.noise
    cdef const float* left
    found.size = found.tries = 0
    found.noise, found.floor = account.noise, found.rules.FLOOR * usual
    while first < end:
        last = first + 1
        while last < end and firings.times[last] - firings.times[first] < TOGETHER:
            last += 1
        left = &account.residual[<Index> (firings.times[first] - account.origin) - CORE]
        if last > first + 1 or energy_of(left, 2 * CORE) / 2 > found.rules.EXPLAINED * usual:
            add_potential(found, account, first, last)
        first = last
    for n in range(found.size):
        found.promise[n] = 0
        if found.misfits[n] - found.floor > found.rules.SEED * usual:
            if found.peaks[n] > until - found.rules.SEEDING:
                found.promise[n] = promise_of(found, n)


cdef void add_potential(
    Discovery* found, const Account* account, int first, int last
) noexcept nogil:
    cdef float[LENGTH + TOGETHER + 4] section
    cdef float[2 * CORE] snippet
    cdef const Template* templates = &account.bank.templates[0]
    cdef const double* times = &account.firings.times[0]
    cdef Time start = <Time> floor(times[first]) - BEFORE - 1
    cdef const float* left = &account.residual[start - account.origin]
    cdef int n, label, owner = UNKNOWN, parts = 0, top = BEFORE - TOGETHER // 2, i = found.size
    cdef float largest = -1
    memcpy(section, left, sizeof(section))
    for n in range(first, last):
        label = account.firings.labels[n]
        if label >= 0:
            place(section, &templates[label], times[n] - start, 1)
            parts += 1
            if fabsf(templates[label].delayed[0][BEFORE]) > largest:
                owner, largest = label, fabsf(templates[label].delayed[0][BEFORE])
    for n in range(top, <int> (times[last - 1] - start) + TOGETHER // 2):
        top = n if fabsf(section[n]) > fabsf(section[top]) else top
    cdef double peak = top + vertex(section[top - 1], section[top], section[top + 1])
    memset(snippet, 0, sizeof(snippet))
    add_between(&LANCZOS, &snippet[0], 2 * CORE, &section[<int> peak - CORE], peak - <int> peak, 1)
    for n in range(CORE):
        found.snippets[i][n] = found.columns[n][i] = snippet[2 * n]
    cdef double misfit = energy_of(left + top - CORE, 2 * CORE) / 2
    found.misfits[i] = found.floor + misfit * exp(found.rules.EXTRA_FIRING * max(0, parts - 1))
    found.peaks[i], found.owners[i] = start + peak, owner
    found.size += i == 0 or found.peaks[i] > found.peaks[i - 1] + TOGETHER


cdef void measure_from(Discovery* found, const float* centre) noexcept nogil:
    """Set each potential's squared distance."""
    cdef Lanes[RUN_VECTORS] sums
    cdef Lanes apart
    cdef int n, run, part
    for run in range((found.size + RUN - 1) // RUN):
        memset(sums, 0, sizeof(sums))
        for n in range(CORE):
            for part in range(RUN_VECTORS):
                apart = (<const Lanes*> &found.columns[n][run * RUN])[part] - centre[n]
                sums[part] += apart * apart
        memcpy(&found.distances[run * RUN], sums, sizeof(sums))


cdef float promise_of(Discovery* found, int seed) noexcept nogil:
    """What the least helped of its best neighbours would gain from a template like this one."""
    cdef float* gains = found.distances
    cdef float gain = 0, least = found.floor
    cdef Index i
    measure_from(found, found.snippets[seed])
    for i in range(found.size):  # between two noisy copies, half the distance is each one's own
        gains[i] = found.misfits[i] / (gains[i] / 2 + least)
    i = seed
    for _ in range(NEIGHBOURS):
        gains[i] = 0
        i = place_of_top(gains, found.size)
        gain = gains[i]
    return gain


cdef int next_cluster(Discovery* found) noexcept nogil:
    """Grow the most promising seeds until one gives a cluster. Returns its size, or 0."""
    cdef const Member* members = found.members
    cdef int i, seed, count = 0
    cdef double share, misfit = 0
    while found.tries < found.rules.MOST_TRIES and found.size:
        seed, share, found.tries = place_of_top(found.promise, found.size), 0.5, found.tries + 1
        if not found.promise[seed] >= exp(found.rules.BETTER):
            break
        memcpy(found.centre, found.snippets[seed], sizeof(found.centre))
        for _ in range(3):
            count = one_train(found, helped(found, share))
            if count < 3:
                break
            misfit = (members[(count - 1) // 2].distance + members[count // 2].distance) / 2
            share = 1 + 1.0 / min(count, <int> NEAREST)
            centre_on(found, min(count, <int> NEAREST))
        found.promise[seed] = 0
        for i in range(count):
            found.promise[members[i].index] = found.misfits[members[i].index] = 0
        misfit -= CORE * found.noise * found.noise
        if count > NEIGHBOURS and misfit < found.rules.LOOSEST * energy_of(found.centre, CORE):
            if highest(found.centre, CORE) > found.rules.LEAST_PEAK * found.noise:
                return count
    return 0


cdef void centre_on(Discovery* found, int count) noexcept nogil:
    """The median of so many of the nearest members."""
    cdef float[NEAREST][CORE] rows, ordered
    cdef int n
    for n in range(count):
        memcpy(rows[n], found.snippets[found.members[n].index], sizeof(found.centre))
    sort_columns(ordered[0], rows[0], count, CORE)
    for n in range(CORE):
        found.centre[n] = (ordered[(count - 1) // 2][n] + ordered[count // 2][n]) / 2


cdef int helped(Discovery* found, double share) noexcept nogil:
    """List the potentials that the centre would explain better, and return their number."""
    cdef double apart, farthest = found.rules.FARTHEST * energy_of(found.centre, CORE)
    cdef double better = exp(found.rules.BETTER)
    cdef int i, count = 0
    measure_from(found, found.centre)
    for i in range(found.size):
        apart = share * found.distances[i]
        found.members[count] = Member(apart, i)
        count += (apart < farthest) & (found.misfits[i] > better * (apart + found.floor))
    qsort(found.members, count, sizeof(Member), nearer)
    return count


cdef int nearer(const void* one, const void* other) noexcept nogil:
    cdef const Member* a = <const Member*> one
    cdef const Member* b = <const Member*> other
    return (a.distance > b.distance) - (a.distance < b.distance) or a.index - b.index


cdef int one_train(const Discovery* found, int count) noexcept nogil:
    """Stop at the second member that comes too soon after another: it is a similar unit's."""
    cdef int kept, earlier, clashed = 0
    cdef double time
    for kept in range(1, count):
        time = found.peaks[found.members[kept].index]
        for earlier in range(kept):
            clashed += fabs(time - found.peaks[found.members[earlier].index]) < found.rules.TOO_SOON
        if clashed > 1 + kept // 15:
            return min(count, max(3, <int> (found.rules.KEPT_BEFORE_CLASH * kept)))
    return count
