# The hum of one mains frequency: measured cycle by cycle, and predicted for the next cycle.
#
# A fixed notch is either too narrow for wandering mains or wide enough to bend a potential.
# This measures each harmonic once a mains cycle, and sums the recent cycles in phase for a
# bank of candidate frequencies. The strongest sum gives the frequency and the amplitudes. The
# overtones, which are too faint to search for, are summed at the frequency found. Cycles that hold
# potentials count for little, and a harmonic that does not stand out from the signal is left alone.
# Every test is a ratio, so the signal's scale does not matter.

from libc.math cimport cos, exp, log, sin, sqrt
from libc.string cimport memcpy, memset

from streamer.compiled.arrays cimport Time, vertex

cdef enum:
    HARMONICS = 31  # to 1.5 kHz: a clinic's wiring put little beyond
    SEARCHED = 6  # harmonics; those above are overtones
    CANDIDATES = 101  # frequencies, with the nominal one in the middle
    JUMP_CYCLES = 6  # longer than a potential, or than wander keeps its slope
    LONGEST = 400  # samples of a cycle
    HALF = 200
    STRIP = 16  # samples that are predicted side by side
cdef double TAU = 6.283185307179586
cdef double STEP_HZ = 0.02  # between candidates
cdef double MEMORY_S = 0.5  # longer would lag behind a grid that drifts by 0.01 Hz a second
cdef double CLEAR = 6.0  # power over its own uncertainty, which the search rarely finds in noise
cdef double LOCKED = 0.9  # share of a harmonic that is subtracted
cdef double MOST_OVERTONES = 0.1  # of the power: with more, it is a regular train and no hum
cdef double RISE = 0.25  # the usual power rises slower than it falls, to stay that of quiet cycles
cdef double QUIETEST = 1e-12  # of the loudest cycle's power: the floor for a signal without noise
cdef double QUIET = 0.1  # weight, at twice the usual power. In a louder cycle, potentials hide hum
cdef double JUMP = 0.5  # of the hum: a lasting error so large is a moved lead or a switched device
cdef double ALIKE = 0.5  # of that error: how far each of those cycles may be from it

ctypedef struct Phasor:  # C's own complex numbers need a library that not every compiler has
    double re, im
ctypedef struct Fit:  # of the difference between two cycles
    double variance, tilt  # the tilt is its covariance with the sample's index


cdef inline Phasor polar(double size, double angle) noexcept nogil:
    return Phasor(size * cos(angle), size * sin(angle))


cdef inline Phasor times(Phasor a, Phasor b) noexcept nogil:
    return Phasor(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


cdef inline double power_of(Phasor a) noexcept nogil:
    return a.re * a.re + a.im * a.im


cdef inline double power_between(Phasor a, Phasor b) noexcept nogil:
    return power_of(Phasor(a.re - b.re, a.im - b.im))


cdef inline double parabola(const double* y, double x) noexcept nogil:
    return y[0] + x * (y[1] - y[-1]) / 2 + x * x * (y[1] - 2 * y[0] + y[-1]) / 2


cdef inline int largest(const double* values, int first, int end) noexcept nogil:
    cdef double most = values[first]
    for at in range(first, end):
        if values[at] > most:
            first, most = at, values[at]
    return first


cdef Fit fit_to(const double* cycle, const double* other, int length) noexcept nogil:
    """In four sums side by side. They are about the first value, which can thus be left out."""
    cdef double[4] total = [0, 0, 0, 0], squares = [0, 0, 0, 0], running = [0, 0, 0, 0]
    cdef double rest, first = cycle[0] - other[0], mean = 0, square = 0, tilt = 0
    cdef Index n, k, start = length & 3  # 0 at 50 Hz, and 1 at 60 Hz
    for n in range(length >> 2):
        for k in range(4):
            rest = cycle[start + 4 * n + k] - other[start + 4 * n + k] - first
            total[k] += rest
            squares[k] += rest * rest
            running[k] += total[k]
    for k in range(4):
        mean, square = mean + total[k] / length, square + squares[k] / length
        tilt += ((length + 1) / 2.0 + k) * total[k] - 4 * running[k]
    return Fit(max(0.0, square - mean * mean), tilt / length)


@cython.final
cdef class Hum:
    """Fill `cycle`, and call `learn` when it is full. `predicted` is then the next cycle's hum."""

    cdef int nominal_hz, length, filled
    cdef bint missed  # the last cycle was quiet, and lacked what was predicted for it
    cdef double frequency_hz, fading, weight, log_power, cycles, loudest
    cdef double[LONGEST] cycle, before
    cdef double[LONGEST + STRIP] predicted
    cdef double[HARMONICS] scatter, shares  # a share is near 1 for a harmonic that stands out
    cdef Phasor[HARMONICS] amplitudes, measured
    cdef Phasor[JUMP_CYCLES] errors
    cdef double[SEARCHED][2][CANDIDATES] sums, turn  # real and imaginary parts
    cdef double[HARMONICS][2][HALF] basis  # half of a cycle, since it is symmetric

    def __cinit__(self, bint sixty):
        cdef int f, h
        cdef Phasor step, wave
        self.frequency_hz = self.nominal_hz = 60 if sixty else 50
        self.length = RATE_HZ // self.nominal_hz
        self.fading = exp(-self.length / MEMORY_S / RATE_HZ)
        for n in range((self.length + 1) // 2):
            step = polar(1, TAU * ((self.length - 1) / 2.0 - n) / self.length)
            wave = Phasor((1.0 if 2 * n + 1 == self.length else 2.0) / self.length, 0)
            for h in range(HARMONICS):
                wave = times(wave, step)
                self.basis[h][0][n], self.basis[h][1][n] = wave.re, wave.im
        for h in range(SEARCHED):
            for f in range(CANDIDATES):
                self.turn[h][0][f] = 1
        self.run_on(self.turn, self.length)

    cdef double candidate_hz(self, int f) noexcept nogil:
        return self.nominal_hz + (f - CANDIDATES // 2) * STEP_HZ

    cdef bint locked(self) noexcept nogil:
        return self.shares[largest(self.shares, 0, SEARCHED)] > LOCKED

    cdef double amplitude(self) noexcept nogil:
        """That of one sine wave with the power of all that is predicted."""
        cdef int h
        cdef double power = 0
        for h in range(HARMONICS):
            power += self.shares[h] * self.shares[h] * power_of(self.amplitudes[h])
        return sqrt(power)

    cdef void fade_in(self) noexcept nogil:
        """Start this cycle's prediction from nothing: a step would pass for a potential."""
        for n in range(self.length):
            self.predicted[n] *= <double> n / self.length

    cdef void skip(self, Time samples) noexcept nogil:
        """Let the hum run on through a gap."""
        cdef int h
        cdef double elapsed = self.filled + samples, fading = exp(-elapsed / RATE_HZ / MEMORY_S)
        self.filled = 0
        self.run_on(self.sums, elapsed)
        self.advance(elapsed)
        self.weight *= fading
        for h in range(HARMONICS):
            self.scatter[h] *= fading * fading
        self.predict()

    cdef void run_on(self, double[SEARCHED][2][CANDIDATES] bank, double samples) noexcept nogil:
        """Turn each candidate at its own frequency, and let it fade."""
        cdef int f, h
        cdef Phasor step, turn, value
        for f in range(CANDIDATES):
            step = polar(1, TAU * self.candidate_hz(f) * samples / RATE_HZ)
            turn = Phasor(exp(-samples / RATE_HZ / MEMORY_S), 0)
            for h in range(SEARCHED):
                turn = times(turn, step)
                value = times(Phasor(bank[h][0][f], bank[h][1][f]), turn)
                bank[h][0][f], bank[h][1][f] = value.re, value.im

    cdef void advance(self, double samples) noexcept nogil:
        cdef int h
        cdef Phasor step = polar(1, TAU * self.frequency_hz * samples / RATE_HZ), turn = step
        for h in range(HARMONICS):
            self.amplitudes[h], turn = times(self.amplitudes[h], turn), times(turn, step)

    cdef void learn(self) noexcept nogil:
        cdef int h, n, clearest = largest(self.shares, 0, SEARCHED), length = self.length
        cdef bint locked = self.locked()
        cdef int count = HARMONICS if locked else SEARCHED
        cdef double slope = (self.cycle[length - 1] - self.before[length - 1]) / length
        cdef Fit fit = fit_to(self.cycle, self.predicted, length)
        cdef double level = fit.variance, ramp = (length * length - 1) / 12.0  # a ramp's variance
        cdef double sloping = max(0.0, level - slope * (2 * fit.tilt - slope * ramp))
        cdef bint wanders = sloping < level / 2  # that ramp is most of what is not hum
        self.measure(0, SEARCHED, slope if wanders else 0)
        memset(&self.measured[SEARCHED], 0, (HARMONICS - SEARCHED) * sizeof(Phasor))
        if locked:  # any step between the cycle's ends would drown an overtone
            self.measure(SEARCHED, HARMONICS, slope)
        # Hum is what the model predicted or, before it has learnt, what the last cycle held too.
        cdef double weight = self.weigh(
            min(sloping if wanders else level, fit_to(self.cycle, self.before, length).variance)
        )
        memcpy(self.before, self.cycle, sizeof(self.cycle))
        self.filled = 0
        if not weight:
            return
        self.advance(length)
        for h in range(HARMONICS):
            self.scatter[h] *= self.fading * self.fading
        for h in range(count):
            self.scatter[h] += weight * weight * power_between(self.measured[h], self.amplitudes[h])
        cdef Phasor error = self.error_of(clearest)
        self.missed = weight > QUIET and error.re < -0.5  # it did more harm than good
        if self.jumped(error if locked else Phasor(0, 0)):
            memset(self.sums, 0, sizeof(self.sums))
            self.weight = self.cycles = 0
            for h in range(count):
                self.scatter[h] = weight * weight * power_of(self.measured[h])
        self.weight = self.fading * self.weight + weight
        self.search(weight)
        weight /= self.weight
        for h in range(SEARCHED, HARMONICS):
            self.amplitudes[h].re += (self.measured[h].re - self.amplitudes[h].re) * weight
            self.amplitudes[h].im += (self.measured[h].im - self.amplitudes[h].im) * weight
        self.share_out(count)
        cdef double expected = self.predicted[length]
        self.predict()
        slope = (expected - self.predicted[0]) / length  # join the last prediction without a step
        for n in range(length):
            self.predicted[n] += slope * (length - n)

    cdef void measure(self, int first, int end, double slope) noexcept nogil:
        """The cycle's harmonics, without those of the ramp that it rides on."""
        cdef double[HALF] even, odd
        cdef int n, last = self.length - 1, half = ((self.length + 1) // 2 + 7) & ~7
        for n in range(half):  # in whole vectors: the basis is 0 beyond the middle
            even[n] = self.cycle[n] + self.cycle[last - n]
            odd[n] = self.cycle[n] - self.cycle[last - n] + slope * (last - 2 * n)
        for h in range(first, end):
            self.measured[h].re = dot(even, self.basis[h][0], half)
            self.measured[h].im = dot(odd, self.basis[h][1], half)

    cdef double weigh(self, double power) noexcept nogil:
        """Low for a cycle with more than usual that is not hum; 0 until there has been a signal."""
        self.loudest = max(self.loudest, power)
        power += QUIETEST * self.loudest
        if not power:
            return 0
        self.cycles = min(self.cycles + 1, MEMORY_S * RATE_HZ / self.length)
        cdef double change = log(power) - self.log_power
        if change > 0 and self.cycles > 1:
            change *= RISE
        self.log_power += change / self.cycles
        cdef double loudness = 1 + power / exp(self.log_power)
        return 1 / (loudness * loudness)

    cdef Phasor error_of(self, int h) noexcept nogil:
        """How far a harmonic was from its prediction, as a share of that."""
        cdef Phasor expected = self.amplitudes[h]
        cdef Phasor product = times(self.measured[h], Phasor(expected.re, -expected.im))
        if not self.shares[h]:
            return Phasor(0, 0)
        return Phasor(product.re / power_of(expected) - 1, product.im / power_of(expected))

    cdef bint jumped(self, Phasor error) noexcept nogil:
        """Whether the prediction has been far off, and in the same way, in the latest cycles."""
        cdef int n
        cdef Phasor mean = Phasor(0, 0)
        cdef double apart = 0
        for n in range(JUMP_CYCLES):
            self.errors[n] = self.errors[n + 1] if n + 1 < JUMP_CYCLES else error
            mean.re += self.errors[n].re / JUMP_CYCLES
            mean.im += self.errors[n].im / JUMP_CYCLES
        for n in range(JUMP_CYCLES):
            apart = max(apart, power_between(self.errors[n], mean))
        if power_of(mean) > JUMP * JUMP and apart < ALIKE * ALIKE * power_of(mean):
            memset(self.errors, 0, sizeof(self.errors))
            return True
        return False

    cdef void search(self, double weight) noexcept nogil:
        """Add a cycle to the sums, and take the frequency and the amplitudes from the strongest."""
        cdef int f, h
        cdef double[CANDIDATES] strength
        cdef Phasor total, new
        memset(strength, 0, sizeof(strength))
        for h in range(SEARCHED):
            new = Phasor(weight * self.measured[h].re, weight * self.measured[h].im)
            for f in range(CANDIDATES):
                total = Phasor(self.sums[h][0][f], self.sums[h][1][f])
                total = times(total, Phasor(self.turn[h][0][f], self.turn[h][1][f]))
                total = Phasor(total.re + new.re, total.im + new.im)
                self.sums[h][0][f], self.sums[h][1][f] = total.re, total.im
                strength[f] += power_of(total)
        cdef int best = largest(strength, 1, CANDIDATES - 1)
        cdef double x = vertex(strength[best - 1], strength[best], strength[best + 1])
        self.frequency_hz = self.candidate_hz(best) + x * STEP_HZ
        for h in range(SEARCHED):
            self.amplitudes[h].re = parabola(&self.sums[h][0][best], x) / self.weight
            self.amplitudes[h].im = parabola(&self.sums[h][1][best], x) / self.weight

    cdef void share_out(self, int count) noexcept nogil:
        cdef double power, doubt
        cdef double[2] powers = [0, 0]  # of the searched harmonics, and of the overtones
        memset(self.shares, 0, sizeof(self.shares))
        for h in range(count):
            power = power_of(self.amplitudes[h])
            doubt = CLEAR * self.scatter[h] / (self.weight * self.weight)
            if power > doubt:
                self.shares[h] = 1 - (doubt / power) * (doubt / power)
                powers[h >= SEARCHED] += self.shares[h] * self.shares[h] * power
        if powers[1] > MOST_OVERTONES * powers[0]:
            memset(&self.shares[SEARCHED], 0, (HARMONICS - SEARCHED) * sizeof(double))

    cdef void predict(self) noexcept nogil:
        """The next cycle and one sample more, which the cycle after it starts from."""
        cdef int h
        cdef double[STRIP] cosines, sines
        cdef double angle = TAU * self.frequency_hz / RATE_HZ
        cdef Phasor first_step = polar(1, angle), step = Phasor(1, 0), turn, wave
        cdef Phasor first_lead = polar(1, angle * (self.length + 1) / 2), lead = Phasor(1, 0)
        cdef Index strip, k
        memset(self.predicted, 0, sizeof(self.predicted))
        for h in range(HARMONICS):
            step, lead = times(step, first_step), times(lead, first_lead)
            if not self.shares[h]:
                continue
            turn, wave = Phasor(1, 0), times(self.amplitudes[h], lead)
            for k in range(STRIP):
                cosines[k], sines[k] = self.shares[h] * turn.re, self.shares[h] * turn.im
                turn = times(turn, step)
            for strip in range(self.length // STRIP + 1):
                for k in range(STRIP):
                    self.predicted[strip * STRIP + k] += wave.re * cosines[k] - wave.im * sines[k]
                wave = times(wave, turn)
