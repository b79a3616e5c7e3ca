# Which templates, at which times, best explain a short section of signal.
#
# Greedy subtraction fails when potentials overlap, because the best single match is often neither
# of them. So several first choices are tried. Each is completed greedily by least squares while
# the times are fitted again, and every combination on the way gets the sorter's cost.

cdef enum:
    SEEN = 127  # choices remembered in one search

cdef float NEVER = -1e37  # the gain of a lag beyond the section
cdef float LOUDEST = 1e12  # times the noise power: three such factors still fit a float32

ctypedef struct SearchRules:
    int FIRST, NUDGE, REFITS
    double STARTS, QUICK, FLOOR, TOLL, LEAST_MATCH, GOOD_FIT, RIVAL, GIVE_UP, MOST_MISFIT, SETTLED

ctypedef struct Choice:  # of firings; one at lag 0 has its template at the start of the section
    int size
    int labels[MOST_AT_ONCE]
    double lags[MOST_AT_ONCE]

ctypedef struct Verdict:
    double cost
    bint fits  # it leaves no more than its templates usually do
    double power  # of what it leaves among the searched lags

ctypedef struct Search:
    SearchRules rules
    const Bank* bank
    double noise_power, evidence
    int width  # the number of lags
    int count
    int candidates[MOST_TEMPLATES]  # the labels that may be chosen
    double prices[MOST_TEMPLATES]
    float folded[CELL][CELLS]  # the section, with each cell as a column
    float gains[MOST_TEMPLATES][RUN + 8]  # how much a template at a lag lowers the squared error


cdef void allow(Search* search, unsigned int labels) noexcept nogil:
    cdef int k
    search.count = 0
    for k in range(search.bank.size):
        search.candidates[search.count] = k
        search.count += labels >> k & 1


cdef void open_section(Search* search, const float* section, int width) noexcept nogil:
    cdef const Template* template
    cdef float* row
    cdef float energy
    cdef int candidate, k, n, cell
    search.width = width
    for cell in range(CELLS):
        for n in range(CELL):
            search.folded[n][cell] = section[cell * CELL + n]
    for candidate in range(search.count):
        k = search.candidates[candidate]
        template = &search.bank.templates[k]
        row = search.gains[k]
        # The signal has nothing above 5 kHz, so every second sample gives half the product.
        correlate(row, section, template.delayed[0], template.body // 2 * 2, template.tail, 2)
        energy = template.energy
        for n in range(RUN):
            row[n] = 4 * row[n] - energy if n < width else NEVER


cdef int improve(const Search* search, Choice* best, double starts_each) noexcept nogil:
    """Replace `best` by the cheapest choice found. Returns the number of firings tried."""
    cdef Start[MOST_STARTS] starts
    cdef Choice known = best[0], trial
    cdef Verdict verdict
    cdef int start, dropped = 0, work = 1
    cdef int most = search.rules.FIRST + <int> (starts_each * search.count)
    cdef int count = first_choices(search, starts, max(1, min(most, <int> MOST_STARTS)))
    cdef bint settled = False
    cdef unsigned int[SEEN] seen
    memset(seen, 0, sizeof(seen))
    best.size = 0
    cdef double lowest, least = judge(search, best).cost
    for start in range(-1 if known.size else 0, count):
        trial, lowest = known, INFINITY
        if start >= 0:
            if settled and starts[start].gain < search.rules.RIVAL * starts[0].gain:
                break
            trial.labels[0], trial.lags[0], trial.size = starts[start].label, starts[start].lag, 1
        while True:
            refit(search, &trial)
            if not is_new(seen, &trial):
                break
            verdict = judge(search, &trial)
            work += trial.size
            if verdict.cost < least:
                least, best[0], settled = verdict.cost, trial, verdict.fits
            lowest = min(lowest, verdict.cost)
            if settled or verdict.cost > lowest + search.rules.GIVE_UP:
                break
            if not add_best(search, &trial, search.rules.TOLL * verdict.power):
                break
    while best.size > 1 and dropped < best.size:
        trial = best[0]
        trial.size -= 1
        trial.labels[dropped], trial.lags[dropped] = best.labels[trial.size], best.lags[trial.size]
        refit(search, &trial)
        verdict, dropped = judge(search, &trial), dropped + 1
        if verdict.cost < least:
            least, best[0], dropped = verdict.cost, trial, 0
    return work


ctypedef struct Start:
    int label, lag
    float gain


cdef int first_choices(const Search* search, Start* starts, int most) noexcept nogil:
    """The highest local maxima of the gains, best first. Returns their number."""
    cdef int candidate, k, n, word, at, count = 0
    cdef unsigned int maxima
    cdef const float* row
    cdef float least
    for candidate in range(search.count):
        k = search.candidates[candidate]
        for word in range(RUN // 32):  # the maxima as bits, since no processor could predict them
            row = &search.gains[k][1 + 32 * word]
            least = search.rules.LEAST_MATCH * search.bank.templates[k].energy
            least, maxima = max(least, starts[most - 1].gain) if count == most else least, 0
            for n in range(32):
                maxima |= <unsigned int> (
                    (row[n] > least) & (row[n - 1] < row[n]) & (row[n] >= row[n + 1])
                    & (row[n + 1] > NEVER)
                ) << n
            while maxima:
                n, maxima = lowest_bit(maxima), maxima & (maxima - 1)
                if count < most or row[n] > starts[most - 1].gain:
                    count = min(count + 1, most)
                    at = count - 1
                    while at and starts[at - 1].gain < row[n]:
                        starts[at], at = starts[at - 1], at - 1
                    starts[at] = Start(k, 1 + 32 * word + n, row[n])
    return count


cdef bint add_best(const Search* search, Choice* choice, double rate) noexcept nogil:
    """Append the firing that lowers the squared error most beyond its price, if any does."""
    cdef Lanes[RUN_VECTORS] sums
    cdef float[RUN] row
    cdef float[MOST_AT_ONCE] late
    cdef int[MOST_AT_ONCE] offsets
    cdef float toll, best = 0
    cdef const float* overlap
    cdef int i, candidate, k, lag, part, size = choice.size
    cdef unsigned int taken = 0
    for i in range(size):
        lag = <int> choice.lags[i]
        late[i], offsets[i] = 2 * (choice.lags[i] - lag), REACH - lag - 1
        taken |= 1u << choice.labels[i]
    for candidate in range(search.count if size < MOST_AT_ONCE else 0):
        k = search.candidates[candidate]
        if taken >> k & 1:
            continue
        toll = rate * search.prices[k]
        for part in range(RUN_VECTORS):
            sums[part] = (<const Lanes*> search.gains[k])[part] - toll
        for i in range(size):
            overlap = &search.bank.overlaps[choice.labels[i]][k][offsets[i]]
            for part in range(RUN_VECTORS):
                sums[part] -= late[i] * (<const Lanes*> overlap)[part]
                sums[part] -= (<float> 2 - late[i]) * (<const Lanes*> (overlap + 1))[part]
        memcpy(row, sums, sizeof(row))
        if top_of(row, RUN) > best:
            lag = place_of_top(row, RUN)
            best, choice.labels[size], choice.lags[size], choice.size = row[lag], k, lag, size + 1
    return best > 0


cdef bint is_new(unsigned int* seen, const Choice* choice) noexcept nogil:
    """Different starts often lead to the same firings, in another order. `seen` holds hashes."""
    cdef unsigned int part, key = 0
    cdef int i
    for i in range(choice.size):
        part = (1u + choice.labels[i] * RUN + <unsigned int> (choice.lags[i] + 0.5)) * 2654435761u
        key += part * (part >> 15)
    part, seen[key % SEEN] = seen[key % SEEN], key
    return part != key


cdef void refit(const Search* search, Choice* choice) noexcept nogil:
    """Move each firing in turn to its best time, given the others."""
    cdef int _round, _nudge, i, lag, last = search.width - 2
    cdef double before, at, after
    for _round in range(search.rules.REFITS if choice.size > 1 else 1):
        for i in range(choice.size - 1, -1, -1):
            lag = max(1, min(<int> lrint(choice.lags[i]), last))
            before = gain_among(search, choice, i, lag - 1)
            at, after = gain_among(search, choice, i, lag), gain_among(search, choice, i, lag + 1)
            for _nudge in range(search.rules.NUDGE):
                if after > at and lag < last:
                    lag, before, at = lag + 1, at, after
                    after = gain_among(search, choice, i, lag + 1)
                elif before > at and lag > 1:
                    lag, after, at = lag - 1, at, before
                    before = gain_among(search, choice, i, lag - 1)
                else:
                    break
            choice.lags[i] = lag + vertex(before, at, after)


cdef inline double gain_among(
    const Search* search, const Choice* choice, int i, int lag
) noexcept nogil:
    cdef int j, whole, k = choice.labels[i]
    cdef double x, gain = search.gains[k][lag]
    cdef const float* at
    for j in range(choice.size):
        if j != i:
            whole = lrint(choice.lags[j])
            x = whole - choice.lags[j]
            at = &search.bank.overlaps[choice.labels[j]][k][REACH + lag - whole]
            gain -= 2 * at[0] + x * (at[1] - at[-1]) + x * x * (at[1] - 2 * at[0] + at[-1])
    return gain


cdef inline double usual_misfit(const Search* search, const Template* template) noexcept nogil:
    return min(template.misfit, search.rules.MOST_MISFIT * template.energy)


cdef Verdict judge(const Search* search, const Choice* choice) noexcept nogil:
    """The sorter's cost of these firings. Folding makes each cell's sum one across vectors."""
    cdef Lanes[CELL_VECTORS] left, sums
    cdef float[1 + CELLS] energies
    cdef float[CELLS] terms
    cdef const float* shapes[CELL][MOST_AT_ONCE]
    cdef const Template* template
    cdef unsigned int n, position, shifted
    cdef int i, part
    cdef double cost = 0, usual = 0, inside = 0, early = 1e-150, late = 1e-150
    for i in range(choice.size):
        template = &search.bank.templates[choice.labels[i]]
        position = lrint(choice.lags[i] * PHASES)
        cost += search.prices[choice.labels[i]]
        usual += usual_misfit(search, template)
        for n in range(CELL):
            shifted = LEAD * CELL + n - position // PHASES
            shapes[n][i] = &template.folded[position % PHASES][shifted % CELL][shifted // CELL]
    memset(sums, 0, sizeof(sums))
    for n in range(CELL):
        for part in range(CELL_VECTORS):
            left[part] = (<const Lanes*> search.folded[n])[part]
        for i in range(choice.size):
            for part in range(CELL_VECTORS):
                left[part] -= (<const Lanes*> shapes[n][i])[part]
        for part in range(CELL_VECTORS):
            sums[part] += left[part] * left[part]
    energies[0] = 0
    memcpy(&energies[1], sums, sizeof(sums))
    cdef float scale = 1 / (2 * CELL * search.noise_power * search.rules.FLOOR)
    for i in range(CELLS):
        terms[i] = min(1 + scale * (energies[i] + energies[i + 1]), LOUDEST)
    for i in range(CELLS // 3):
        terms[i] *= terms[i + CELLS // 3] * terms[i + 2 * CELLS // 3]
    for i in range(CELLS // 6):  # so that the whole product fits a double
        early, late = early * terms[i], late * terms[i + CELLS // 6]
    for i in range(BEFORE // CELL, (BEFORE + search.width) // CELL + 1):
        inside += energies[1 + i]
    return Verdict(
        cost + search.evidence * (log(early * late) + 300 * M_LN10),
        inside < search.rules.GOOD_FIT * (usual + (search.width + 1) * search.noise_power),
        inside / (search.width + 1),
    )
