# When the noise is measured, new signal labelled, and old signal reviewed.

cdef int FIRST_LEVELS = 10  # of the noise are taken this much more often, since they rest on little
cdef Time UNLIMITED = 1LL << 62  # new signal needs no budget: a step brings one burst at the most

ctypedef struct ReviewRules:
    int EVERY, SPAN, LAG, BUDGET, DRIFT_ZONE, CUT_SHORT, YOUNG
    double REST

ctypedef struct News:
    Time labelled_at
    double time
    int label

ctypedef struct State:
    ReviewRules rules
    ShapeRules shapes
    RhythmRules rhythm
    Account account
    Sweep sweep
    Discovery found
    Time start, unbroken_since, labelled_until, told_until, review_at, revisable_from
    bint stale  # the templates have changed since the review began
    Time began, last_began  # this review, and the one before
    Bank past  # the templates as they were at `past_time`; empty if they were the same
    Time past_time
    int news_size
    News news[CAPACITY]


cdef void advance(State* state, const double* samples, Index count) noexcept nogil:
    cdef Account* account = &state.account
    cdef Index taken
    cdef Time end, every = account.rules.EVERY
    renew_overlaps(&account.bank)
    while count:
        taken = min(count, <Index> (STEP - account.end % STEP))
        extend(account, samples, taken)
        samples, count, end = samples + taken, count - taken, account.end
        if end % STEP:
            break
        if end % (every // FIRST_LEVELS if account.levels < FIRST_LEVELS else every) == 0:
            measure_noise(account)
        if end - LOOK_AHEAD > state.unbroken_since and account.levels:
            state.labelled_until = explain(
                &state.sweep, &account.bank, state.labelled_until, end - LOOK_AHEAD, UNLIMITED
            )
            tell(state)
        if end % state.rules.EVERY == 0:
            review(state, state.labelled_until - state.rules.LAG, state.rules.BUDGET)


cdef void label_to_the_end(State* state) noexcept nogil:
    cdef Account* account = &state.account
    cdef int at
    renew_overlaps(&account.bank)
    if account.levels:  # or there is less than 10 ms of signal, and no noise to judge it by
        explain(&state.sweep, &account.bank, state.labelled_until, account.end + 1, UNLIMITED)
    state.labelled_until = account.end + SLACK
    cdef int first = first_from(&account.firings, account.end - state.rules.CUT_SHORT)
    for at in range(first, account.firings.size):
        place_firing(account, &account.bank, at, 1)
    account.firings.size = first
    tell(state)


cdef void tell(State* state) noexcept nogil:
    """Note the firings that the labelling will not come back to."""
    cdef const Firings* firings = &state.account.firings
    cdef int at = firings.size
    while at and firings.times[at - 1] >= state.told_until:
        at -= 1
    state.told_until = state.labelled_until - SLACK
    while at < firings.size and firings.times[at] < state.told_until and state.news_size < CAPACITY:
        state.news[state.news_size] = News(state.account.end, firings.times[at], firings.labels[at])
        state.news_size, at = state.news_size + 1, at + 1


cdef bint review(State* state, Time end, Time budget) noexcept nogil:
    """Go on towards `end`; once there, start again if stale. Returns whether there is more."""
    cdef Account* account = &state.account
    cdef Time width = state.rules.DRIFT_ZONE, start = max(state.review_at, oldest(account))
    cdef Time zone = start // width * width + width // 2, stop = min(end, start + state.rules.SPAN)
    cdef Bank* bank = &account.bank
    cdef int label
    renew_overlaps(bank)
    if start < stop:
        state.sweep.newcomers = 0
        for label in range(bank.size):
            if bank.templates[label].born > state.last_began - state.rules.YOUNG:
                state.sweep.newcomers |= 1u << label
        if zone < end - width:
            if state.past_time != zone:
                bank_around(account, &state.shapes, zone, &state.past)
                state.past_time = zone
            bank = &state.past if state.past.size else bank
        exchange_banks(account, &account.bank, bank, start - LENGTH, stop + LENGTH)
        state.sweep.reviewing = True
        state.review_at = explain(&state.sweep, bank, start, stop, budget)
        state.sweep.reviewing = False
        exchange_banks(account, bank, &account.bank, start - LENGTH, stop + LENGTH)
        state.sweep.reviewed_until = max(state.sweep.reviewed_until, state.review_at - SLACK)
    if stop < end:
        return True
    cdef double rest = state.rules.REST * min(<Time> REVISABLE, state.began - state.start)
    cdef bint rested = account.end >= state.began + rest or state.sweep.careful
    return (rested or budget == UNLIMITED) and start_again(state)


cdef bint start_again(State* state) noexcept nogil:
    """If the templates have changed since the review began."""
    if not state.stale:
        return False
    state.review_at, state.stale = max(state.revisable_from, state.account.end - REVISABLE), False
    state.last_began, state.began = state.began, state.account.end
    return True


cdef int refresh(State* state, int label, bint may_vanish) noexcept nogil:
    cdef Account* account = &state.account
    cdef Template* template = &account.bank.templates[label]
    cdef float[LENGTH] shape, sizes
    cdef int n, length = train_of(&account.firings, label, account.scratch)
    cdef int count = min(length, <int> LATEST)
    cdef const double* latest = &account.scratch[length - count]
    if count < 3:
        return 0
    cdef double noise = noise_at(account, latest[count // 2])
    cdef double misfit = estimate(account, &state.shapes, label, latest, count, noise, shape)
    if not (may_vanish or highest(shape, LENGTH)):
        return 0
    reshape(account, label, shape)
    template.misfit, template.noise = misfit, noise
    set_rhythm(template, &state.rhythm, account.scratch, length)
    for n in range(LENGTH):
        sizes[n] = fabsf(shape[n])
    n = place_of_top(sizes, LENGTH)
    return n - BEFORE if sizes[n] > state.shapes.NEW_ANCHOR * sizes[BEFORE] else 0
