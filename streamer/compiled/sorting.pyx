# distutils: extra_compile_args = -fassociative-math -fno-signed-zeros
"""The sorter's work on every sample. `streamer.core.modes.sort` has the theory of operation.

A `cdef` function in sort/ trusts its arguments. Whatever Python can call checks them.
"""

from libc.math cimport (
    INFINITY, M_LN10, M_PI, exp, expf, fabs, fabsf, floor, llrint, log, logf, lrint, sqrt
)
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy, memmove, memset

from streamer.compiled.arrays cimport Index, Time, address, checked, median, select, vector, vertex
from streamer.compiled.interpolation cimport MARGIN, Kernels, add_between, tabulate

import numpy as np

cdef Kernels LANCZOS
tabulate(&LANCZOS)

include "sort/sizes.pxi"
include "sort/vectors.pxi"
include "sort/firings.pxi"
include "sort/bank.pxi"
include "sort/account.pxi"
include "sort/search.pxi"
include "sort/sweep.pxi"
include "sort/shapes.pxi"
include "sort/discovery.pxi"
include "sort/schedule.pxi"
include "sort/statistics.pxi"


cdef class Decomposition:
    """A sharpened signal, explained as templates at their firings. A label is a template's place.

    At all times the residual is the signal less every template at each of its firings. One thread
    at a time may use it.
    """

    cdef State* state
    cdef Account* account

    def __cinit__(self, Time start, parameters):
        cdef State* state = <State*> calloc(1, sizeof(State))
        if not state:
            raise MemoryError
        self.state = state
        self.account = state.sweep.account = &state.account
        state.rules, state.account.rules = vars(parameters.Review), vars(parameters.Noise)
        state.sweep.bursts, state.sweep.prices = vars(parameters.Bursts), vars(parameters.Prices)
        state.shapes, state.rhythm = vars(parameters.Shapes), vars(parameters.Rhythm)
        state.sweep.search.rules = vars(parameters.Search)
        state.found.rules = vars(parameters.Discovery)
        if start < 0 or state.rules.SPAN < 2 * LONGEST:
            raise ValueError("time starts at 0, and a turn of the review must span a burst")
        check_index(start)
        state.account.origin, state.account.end = start - HISTORY, start
        state.start = state.unbroken_since = state.labelled_until = start
        state.review_at = state.revisable_from = state.told_until = start

    def __dealloc__(self):
        free(self.state)

    # The signal

    def label(self, samples, double converter_step):
        """Take at most a second of signal, label what is complete, and go on with the review.

        Returns (sample index at which it was labelled, time, label) for each new firing.
        """
        samples = checked(samples)
        cdef const double* data = <const double*> address(samples)
        cdef Index count = len(samples)
        if count > SECOND:
            raise ValueError(f"at most {SECOND} samples are taken at once, not {count}")
        self.account.converter_step = converter_step
        with nogil:
            advance(self.state, data, count)
        return self._news()

    def label_to_the_end(self):
        """Before a gap or the end: explain what is left as if silence followed."""
        label_to_the_end(self.state)
        return self._news()

    def skip_to(self, Time index):
        if index < self.account.end:
            raise ValueError("a gap cannot end before it starts")
        check_index(index)
        extend(self.account, NULL, index - self.account.end)
        self.state.unbroken_since = index
        self.state.labelled_until = index + self.state.rules.CUT_SHORT

    def forget_before(self, Time time):
        cut_out(&self.account.firings, 0, first_from(&self.account.firings, time))
        self.state.revisable_from = max(self.state.revisable_from, time)
        self.state.review_at = max(self.state.review_at, time)

    def review_again(self):
        """The templates have changed, so the review goes back to the start when it is through."""
        self.state.stale = True

    def finish_review(self, Time until):
        until = min(until, self.state.labelled_until)
        with nogil:
            self.state.began = self.state.last_began if self.state.stale else self.state.began
            start_again(self.state)
            while review(self.state, until, UNLIMITED):
                pass

    def sharp(self, Time start, Time stop):
        return self._copy(self.account.sharp, start, stop)

    def residual(self, Time start, Time stop):
        return self._copy(self.account.residual, start, stop)

    def replace_signal(self, samples):
        """Take all of the signal that is held anew, as another band gives it."""
        cdef Index count = min(<Time> HISTORY, self.account.end - self.state.start)
        samples = checked(samples, count)
        replace_signal(self.account, <const double*> address(samples), count)
        self.state.sweep.reviewed_until = 0

    def take_care(self, bint careful):
        """Whether every search is as thorough as the first review, and the reviews never rest."""
        self.state.sweep.careful = careful

    def weigh_evidence(self, double nats):
        """What it is worth that the residual's power falls to 1/e for half a millisecond."""
        self.state.sweep.search.evidence = nats

    @property
    def end(self):
        return self.account.end

    @property
    def labelled_until(self):
        return self.state.labelled_until

    @property
    def told_until(self):
        """`label` has returned the firings before this."""
        return self.state.told_until

    @property
    def revisable_from(self):
        return self.state.revisable_from

    @property
    def noise(self):
        return self.account.noise

    # The firings

    @property
    def times(self):
        return array_of(self.account.firings.times, self.account.firings.size, "float64")

    @property
    def labels(self):
        return array_of(self.account.firings.labels, self.account.firings.size, "int32")

    def train_of(self, int label):
        cdef int count = train_of(&self.account.firings, label, self.account.scratch)
        return array_of(self.account.scratch, count, "float64")

    def add_firings_of(self, int label, times):
        """Times at which no signal is held are left out."""
        cdef const Template* template = self._template(label)
        cdef double time
        for time in checked(times).tolist():
            if oldest(self.account) <= time < self.account.end:
                if insert(&self.account.firings, time, label):
                    place(self.account.residual, template, time - self.account.origin, -1)

    def remove_firings(self, removed):
        cdef Firings* firings = &self.account.firings
        removed = checked(removed, firings.size)
        cdef const double* gone = <const double*> address(removed)
        cdef int at, kept = 0
        for at in range(firings.size):
            if gone[at]:
                place_firing(self.account, &self.account.bank, at, 1)
            firings.times[kept], firings.labels[kept] = firings.times[at], firings.labels[at]
            kept += not gone[at]
        firings.size = kept

    def leftovers(self, times):
        """The residual within CORE samples of each of these times, one a row."""
        times = checked(times).tolist()
        rows = np.zeros((len(times), 2 * CORE), "float32")
        cdef float* row = <float*> address(rows)
        cdef double time
        for time in times:
            if not self.account.origin + LENGTH <= time <= self.account.end + LENGTH:
                raise ValueError(f"the signal at {time} is not held")
            cut(self.account, row, time - CORE, 2 * CORE)
            row += 2 * CORE
        return rows

    def lags_between(self, int reach, int width):
        """(a, b): the most firings of b that stand in two neighbouring bins of lag from a's."""
        if not 0 < width <= reach <= SECOND:
            raise ValueError("the bins must be no wider than the reach, and that at most a second")
        cdef const Firings* firings = &self.account.firings
        cdef Index size = self.account.bank.size, bins = 2 * (reach // width + 1), at, other, n
        counts, most = np.zeros((size, size, bins), "int32"), np.zeros((size, size), "int32")
        cdef int* count = <int*> address(counts)
        cdef int* top = <int*> address(most)
        cdef int a, b
        for at in range(firings.size):
            for other in range(at + 1, firings.size):
                a, b = firings.labels[at], firings.labels[other]
                if a < 0 or firings.times[other] - firings.times[at] >= reach:
                    break
                if b >= 0:
                    n = <Index> (firings.times[other] - firings.times[at]) // width
                    count[(a * size + b) * bins + bins // 2 + n] += 1
                    count[(b * size + a) * bins + bins // 2 - 1 - n] += 1
        for at in range(size * size):
            for n in range(at * bins + 1, (at + 1) * bins):
                top[at] = max(top[at], count[n - 1] + count[n])
        return most

    # The templates

    def add_template(self):
        """It is flat, and has no firings."""
        cdef Bank* bank = &self.account.bank
        if bank.size == MOST_TEMPLATES:
            raise ValueError(f"there is no room for more than {MOST_TEMPLATES} templates")
        memset(&bank.templates[bank.size], 0, sizeof(Template))
        bank.templates[bank.size].born = self.account.end
        bank.size += 1
        self._changed(bank.size - 1)

    def remove_template(self, int label, bint certain):
        """Its firings become unknown potentials, and the later labels move down."""
        self._changed(label)
        remove_template(self.account, label, UNKNOWN if certain else FAINT)

    def shape_of(self, int label):
        return array_of(self._template(label).delayed[0], LENGTH, "float32")

    def set_shape_of(self, int label, shape):
        """Its misfit keeps its share of the energy."""
        shape = vector(checked(shape, LENGTH).clip(-HUGE, HUGE), "float32")
        cdef Template* template = self._changed(label)
        cdef double energy = template.energy
        reshape(self.account, label, <const float*> address(shape))
        template.misfit *= template.energy / energy if energy else 0

    def describe(self, int label):
        """Its energy, peak, misfit, usual interval, and the noise around it."""
        cdef const Template* template = self._template(label)
        return template.energy, template.peak, template.misfit, template.interval, template.noise

    def refresh_template(self, int label, bint may_vanish):
        """Estimate it again. Returns by how many samples its anchor ought to move."""
        self._changed(label)
        cdef int shift
        with nogil:
            shift = refresh(self.state, label, may_vanish)
        return shift

    def compare_templates(self):
        """(a, b): their least squared distance, and the lag of b behind a that gives it."""
        cdef int a, b, size = self.account.bank.size
        both = np.zeros((2, size, size))
        cdef double* distances = <double*> address(both)
        cdef double* lags = distances + size * size
        cdef double apart, lag
        with nogil:
            renew_overlaps(&self.account.bank)
            for a in range(size):
                for b in range(a):
                    apart, lag = difference(&self.account.bank, a, b)
                    distances[a * size + b] = distances[b * size + a] = apart
                    lags[a * size + b], lags[b * size + a] = lag, -lag
        return both[0], both[1]

    def clusters(self):
        """For each cluster of the recent potentials: its times, their owners, and its centre."""
        cdef Discovery* found = &self.state.found
        cdef int count
        clusters = []
        with nogil:
            survey(found, self.account, self.state.labelled_until)
        while count := next_cluster(found):
            members = sorted([found.members[i].index for i in range(count)])
            clusters.append((
                array_of(found.peaks, found.size, "float64")[members],
                array_of(found.owners, found.size, "int32")[members],
                array_of(found.centre, CORE, "float32"),
            ))
        return clusters

    def cost(self, Time start, int width, labels, lags):
        """That of adding these firings among `width` lags from `start`. The search minimises it."""
        lags = checked(lags, len(labels))
        if not (oldest(self.account) <= start <= self.account.end and 3 <= width <= 2 * NEAR):
            raise ValueError("there is no such section")
        if len(lags) > MOST_AT_ONCE or not ((lags >= 0) & (lags < width)).all():
            raise ValueError(f"a section holds {MOST_AT_ONCE} firings at most, among its lags")
        cdef Sweep* sweep = &self.state.sweep
        cdef Choice choice
        cdef int at = first_from(&self.account.firings, start)
        choice.size = len(lags)
        for i in range(choice.size):
            self._template(labels[i])
            choice.labels[i], choice.lags[i] = labels[i], lags[i]
        use(sweep, &self.account.bank, start)
        allow(&sweep.search, ~0u)
        set_prices(sweep, at, at, start + width / 2.0)
        start -= self.account.origin + BEFORE
        open_section(&sweep.search, &self.account.residual[start], width)
        return judge(&sweep.search, &choice).cost

    cdef Template* _template(self, int label) except NULL:
        if not 0 <= label < self.account.bank.size:
            raise IndexError(f"there is no template {label}")
        return &self.account.bank.templates[label]

    cdef Template* _changed(self, int label) except NULL:
        self._template(label).changed, self.state.past_time = True, 0
        return &self.account.bank.templates[label]

    cdef _copy(self, const float* line, Time start, Time stop):
        if not self.account.end - HISTORY <= start <= stop <= self.account.end:
            raise ValueError(f"the samples {start} to {stop} are not held")
        return array_of(line + (start - self.account.origin), stop - start, "float32")

    cdef list _news(self):
        cdef const News* news = self.state.news
        cdef int i, count = self.state.news_size
        self.state.news_size = 0
        return [(news[i].labelled_at, news[i].time, news[i].label) for i in range(count)]


cdef check_index(Time index):
    if index > 1LL << 48:  # beyond it, a double is too coarse for a firing's place in memory
        raise ValueError(f"sample {index} lies more than 400 years after the start")


cdef array_of(const void* values, Index count, str dtype):
    array = np.empty(count, dtype)
    memcpy(address(array), values, array.nbytes)
    return array
