"""The buffer between the source's clock and the card's, and the callback that drains it.

Python writes while PortAudio's thread reads, and that thread never takes the GIL, allocates or
waits. The writer publishes its count after its samples, and every decision is the reader's. What
else both touch goes through `load` and `store`. On overflow the oldest samples are dropped.
"""

cimport cython
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport ceil, exp, floor, isfinite, rint, tanh

from streamer.compiled.arrays cimport Time, address, vector

import numpy as np

include "backlog_control.pxi"

cdef extern from *:
    """
    #ifdef _WIN32
    #define WIN32_LEAN_AND_MEAN
    #include <windows.h>
    static double monotonic_s(void) {
        LARGE_INTEGER ticks, rate;
        QueryPerformanceCounter(&ticks);
        QueryPerformanceFrequency(&rate);
        return (double) ticks.QuadPart / rate.QuadPart;
    }
    #else
    #include <time.h>
    static double monotonic_s(void) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    #endif

    /* A double counts samples exactly for millennia, so one type serves for all that is shared. */
    typedef struct { double value; } __attribute__((aligned(8))) Shared;
    static double shared_load(Shared* shared) {
        double value;
        __atomic_load(&shared->value, &value, __ATOMIC_ACQUIRE);
        return value;
    }
    static void shared_store(Shared* shared, double value) {
        __atomic_store(&shared->value, &value, __ATOMIC_RELEASE);
    }
    """
    ctypedef struct Shared:
        pass
    double monotonic_s() noexcept nogil
    double load "shared_load"(Shared*) noexcept nogil
    void store "shared_store"(Shared*, double) noexcept nogil

cdef double MAX_BACKLOG_S = 1.5  # above the largest target
cdef double MAX_EXCESS_S = 0.030  # more than this over the target would take too long to play off
cdef double MIN_SPEED = 1e-6  # keeps every length in seconds finite
cdef double MAX_SPEED = 16.0  # faster is only a hiss, and the filter's cost grows with the speed
cdef double FADE_S = 0.002  # long enough not to click; as much is always held back to fade out with
cdef double FULL_SCALE_UV = 500.0  # at full volume; at the default it is four times this
cdef double VOLUME_RAMP_S = 0.010  # time constant: feels immediate and does not click
cdef double SILENT_GAIN = 1e-10  # per µV: a gain this near its goal is set to it, so mute is exact
cdef double KNEE = 0.5  # of full scale: the limiter leaves everything below it alone
cdef double CEILING = 0.95  # of full scale: room for the sound server's own resampling
cdef double RELEASE_S = 0.050  # the limiter recovers between one discharge and the next
cdef double WARM_UP_S = 0.1  # a card first fills its queue and then pauses, which is not its pace
cdef double CUTOFF = 0.92  # of the Nyquist rate: flat to 7.5 kHz, with images stopped from 11 kHz
cdef double KAISER_BETA = 8.0  # 80 dB of image rejection

cdef enum:
    RING_SAMPLES = 1 << 20  # holds the largest backlog at the highest speed
    HALF_TAPS = 16  # 0.8 ms of look-ahead at 20 kHz
    PHASES = 256  # table entries per sample; with linear interpolation the error is near -100 dB
    ENTRIES = HALF_TAPS * PHASES + 1
    KEPT_HAND_OVERS = 1024  # about five seconds of them
    PA_CONTINUE = 0
    PA_OUTPUT_UNDERFLOW = 4

cdef double HALF_SINC[ENTRIES + 1]
HALF_SINC = np.append(
    CUTOFF
    * np.sinc(CUTOFF * np.arange(ENTRIES) / PHASES)
    * np.kaiser(2 * ENTRIES - 1, KAISER_BETA)[ENTRIES - 1:],
    0.0,
).tolist()


def clock_s():
    """The callback's clock, by which writes must be timed too."""
    return monotonic_s()


cdef void add(Shared* count, double more) noexcept nogil:
    """For a count that only one thread raises."""
    store(count, load(count) + more)


cdef double ease(double fraction) noexcept nogil:
    return fraction * fraction * (3.0 - 2.0 * fraction)


cdef double interpolate(const float* ring, double position, double stretch) noexcept nogil:
    """The band-limited signal. `stretch` widens the filter when a frame covers several samples."""
    cdef double lag, weight, total = 0.0, reach = HALF_TAPS * stretch, phases = PHASES / stretch
    cdef Time index, entry
    for index in range(<Time> ceil(position - reach), <Time> floor(position + reach) + 1):
        lag = fabs(index - position) * phases
        entry = <Time> lag
        weight = HALF_SINC[entry] + (lag - entry) * (HALF_SINC[entry + 1] - HALF_SINC[entry])
        total += weight * ring[index & (RING_SAMPLES - 1)]
    return total / stretch if isfinite(total) else 0.0


@cython.final
cdef class Controls:
    """What the listener sets, and what is counted. It outlives any one card."""

    cdef Shared _volume, _muted, _speed, _underruns, _dropped_samples

    def __cinit__(self, volume=0.5, muted=False, speed=1.0):
        self.volume, self.muted, self.speed = volume, muted, speed

    @property
    def volume(self):
        return load(&self._volume)

    @volume.setter
    def volume(self, double volume):
        if volume != volume:
            raise ValueError("The volume is not a number. Give one from 0 to 1.")
        store(&self._volume, min(max(volume, 0.0), 1.0))

    @property
    def muted(self):
        return load(&self._muted) != 0

    @muted.setter
    def muted(self, bint muted):
        store(&self._muted, muted)

    @property
    def speed(self):
        return load(&self._speed)

    @speed.setter
    def speed(self, double speed):
        if not speed > 0:
            raise ValueError(f"A speed of {speed} cannot be played. Give one above 0.")
        store(&self._speed, speed)

    @property
    def underruns(self):
        return int(load(&self._underruns))

    @property
    def dropped_samples(self):
        return int(load(&self._dropped_samples))


@cython.final
cdef class ElasticBuffer:
    """Takes µV at the signal's rate, and gives frames of full scale 1 at the card's rate."""

    cdef Controls controls
    cdef double signal_rate_hz, card_rate_hz
    cdef Index channels
    cdef bint lent
    cdef float ring[RING_SAMPLES]
    cdef Shared _written, written_at_s, closing  # the writer's
    cdef Shared _backlog_ms, _called_at_s, reads  # the reader's, as is all that follows
    cdef Shared handed_at_s[KEPT_HAND_OVERS]
    cdef Shared handed_up_to[KEPT_HAND_OVERS]
    cdef Control control
    cdef double warm_s, rate_hz, stretch, position, gain, peak
    cdef double start_level_s  # 0 until there is signal to start with
    cdef double fade  # rises from 0 to 1 as the sound starts
    cdef double stop_at  # a fade-out, once begun, runs to this position
    cdef double cut, cut_fade  # while the second falls from 1 to 0, the skipped signal is mixed in
    cdef bint playing, starved, stopping

    def __cinit__(self, double signal_rate_hz, double card_rate_hz, Controls controls not None):
        if not (1e3 <= signal_rate_hz <= 4e4 and 1e3 <= card_rate_hz <= 1e7):
            raise ValueError(f"{signal_rate_hz:g} Hz cannot be played at {card_rate_hz:g} Hz")
        self.signal_rate_hz, self.card_rate_hz = signal_rate_hz, card_rate_hz
        self.controls, self.channels = controls, 1

    @property
    def written(self):
        return int(load(&self._written))

    @property
    def backlog_ms(self):
        """What the latest read left."""
        return load(&self._backlog_ms)

    @property
    def called_at_s(self):
        """When the card last asked for sound, or else when the buffer was lent to it."""
        return load(&self._called_at_s)

    @property
    def hand_over_count(self):
        return int(load(&self.reads))

    def hand_overs(self, Time first):
        """The time of each read from this one on, and the position that it played up to."""
        cdef Time n, slot
        rows = []
        for n in range(max(0, first), <Time> load(&self.reads)):
            slot = n % KEPT_HAND_OVERS
            rows.append((load(&self.handed_at_s[slot]), load(&self.handed_up_to[slot])))
            if load(&self.reads) - n >= KEPT_HAND_OVERS:  # asked last, as the reader goes on
                raise IndexError(f"hand-over {n} is no longer kept")
        return rows

    def write(self, samples_uv, double now_s):
        """NaN and infinity play as a moment of silence. The GIL keeps writers to one at a time."""
        if not isfinite(now_s):
            raise ValueError("the time must be finite")
        samples = vector(samples_uv, "float64")
        cdef const double* data = <const double*> address(samples)
        cdef Time n, count = len(samples), written = <Time> load(&self._written)
        if not count:
            return
        for n in range(max(0, count - RING_SAMPLES), count):
            self.ring[(written + n) & (RING_SAMPLES - 1)] = <float> data[n]
        # A reader between these two sees the last write as later than it was, which misleads none.
        store(&self.written_at_s, now_s)
        store(&self._written, written + count)

    def read(self, Index frames, double now_s):
        """What a card of one channel would get, with silence where there is no signal."""
        if self.lent:
            raise RuntimeError("the buffer is being read by a card")
        if not isfinite(now_s):
            raise ValueError("the time must be finite")
        out = np.empty(frames, np.float32)
        self.fill(<float*> address(out), frames, now_s)
        return out

    def fade_out(self):
        """For good, as mute does for a while."""
        store(&self.closing, True)

    def lend(self, Index channels):
        """The addresses of a PortAudio callback for float32 frames, and of its user data.

        The buffer is not freed until `take_back`, even when Python exits.
        """
        if self.lent:
            raise RuntimeError("the buffer is being read by a card")
        if channels < 1:
            raise ValueError(f"{channels} channels cannot be played on")
        Py_INCREF(self)
        self.lent, self.channels = True, channels
        store(&self._called_at_s, monotonic_s())
        return <size_t> &callback, <size_t> <void*> self

    def take_back(self):
        """Only once it is certain that the callback will not be called again."""
        if self.lent:
            self.lent, self.channels = False, 1
            Py_DECREF(self)

    cdef void serve(self, float* out, Index frames, bint late) noexcept nogil:
        cdef double now_s = monotonic_s()
        store(&self._called_at_s, now_s)
        if self.warm_s < WARM_UP_S:
            self.warm_s += frames / self.card_rate_hz
            memset(out, 0, frames * self.channels * sizeof(float))
        else:
            add(&self.controls._underruns, late)
            self.fill(out, frames, now_s)

    cdef void fill(self, float* out, Index frames, double now_s) noexcept nogil:
        self.follow_speed()
        cdef double written = load(&self._written), written_at_s = load(&self.written_at_s)
        cdef double end = written - HALF_TAPS * self.stretch - 1  # the filter looks ahead
        cdef double spare_s = (end - self.position) / self.rate_hz - FADE_S
        cdef double block_s = frames / self.card_rate_hz
        cdef double level_s = observe(
            &self.control, block_s, now_s, written / self.rate_hz, written_at_s, spare_s - block_s
        )
        if not self.playing and spare_s > 0:
            self.start_when_ready(spare_s, level_s)
        self.drop_excess(spare_s, block_s)
        self.play(out, frames, self.stop_at if self.stopping else end)
        cdef Time slot = <Time> load(&self.reads) % KEPT_HAND_OVERS
        store(&self._backlog_ms, 1000 * (written - self.position) / self.rate_hz)
        store(&self.handed_at_s[slot], now_s)
        store(&self.handed_up_to[slot], self.position)
        add(&self.reads, 1)

    cdef void follow_speed(self) noexcept nogil:
        cdef double speed = min(max(load(&self.controls._speed), MIN_SPEED), MAX_SPEED)
        if speed * self.signal_rate_hz != self.rate_hz:
            self.rate_hz = speed * self.signal_rate_hz
            self.stretch = max(1.0, self.rate_hz / self.card_rate_hz)
            reset(&self.control)

    cdef void start_when_ready(self, double spare_s, double level_s) noexcept nogil:
        if self.start_level_s == 0:  # what came at once is the first sign of a burst's size
            self.start_level_s = max(self.control.target_s, covering(spare_s))
        if level_s >= self.start_level_s:
            self.start()

    cdef void start(self) noexcept nogil:
        add(&self.controls._underruns, self.starved)  # only now: the end of a source is not one
        self.playing, self.starved, self.start_level_s = True, False, 0.0

    cdef void drop_excess(self, double spare_s, double block_s) noexcept nogil:
        cdef double excess_s = steer(&self.control)
        if spare_s > MAX_BACKLOG_S:
            excess_s = spare_s - (self.control.target_s + block_s)
        excess_s = min(excess_s, spare_s - block_s)
        if excess_s > MAX_EXCESS_S and self.cut_fade == 0 and not self.stopping:
            self.cut, self.cut_fade = rint(excess_s * self.rate_hz), self.fade > 0
            self.position += self.cut
            self.start()
            add(&self.controls._dropped_samples, self.cut)
            note_cut(&self.control, excess_s)

    cdef void play(self, float* out, Index frames, double end) noexcept nogil:
        cdef double step = self.control.ratio * self.rate_hz / self.card_rate_hz
        cdef double fade_frames = FADE_S * self.card_rate_hz
        cdef double ramp = 1 / (VOLUME_RAMP_S * self.card_rate_hz)
        cdef double release = exp(-1 / (RELEASE_S * self.card_rate_hz))
        cdef double value, volume = load(&self.controls._volume)
        cdef bint silent = load(&self.controls._muted) != 0 or load(&self.closing) != 0
        cdef double goal = 0.0 if silent else volume * volume / FULL_SCALE_UV  # squared: loudness
        cdef Index frame, channel
        for frame in range(frames):
            if self.playing and self.position + step > end:
                self.playing, self.starved, self.stopping = False, True, False
                self.fade = self.cut_fade = 0.0
            value = self.resample(step, end, fade_frames) if self.playing else 0.0
            value = self.amplify(value, goal, ramp, release)
            for channel in range(self.channels):
                out[frame * self.channels + channel] = <float> value
        if self.playing and end - self.position < step * fade_frames:
            self.stopping, self.stop_at = True, end

    cdef double resample(self, double step, double end, double fade_frames) noexcept nogil:
        """The next frame in µV, faded in after a start, across a cut, and out before `end`."""
        cdef double skipped, value = interpolate(self.ring, self.position, self.stretch)
        if self.cut_fade > 0:
            skipped = interpolate(self.ring, self.position - self.cut, self.stretch)
            value += ease(self.cut_fade) * (skipped - value)
            self.cut_fade = max(0.0, self.cut_fade - 1 / fade_frames)
        self.fade = min(1.0, self.fade + 1 / fade_frames)
        value *= ease(self.fade) * ease(min(1.0, (end - self.position) / (step * fade_frames)))
        self.position += step
        return value

    cdef double amplify(self, double uv, double goal, double ramp, double release) noexcept nogil:
        """Scale a frame by a gain that glides to `goal`, and limit it."""
        cdef double room = CEILING - KNEE, short_by = goal - self.gain
        self.gain = goal if fabs(short_by) < SILENT_GAIN else self.gain + ramp * short_by
        cdef double value = uv * self.gain
        self.peak = max(fabs(value), self.peak * release, KNEE)
        if self.peak > KNEE:
            value *= (KNEE + room * tanh((self.peak - KNEE) / room)) / self.peak
        return value


cdef int callback(
    const void* _input,
    void* out,
    unsigned long frames,
    const void* _times,
    unsigned long status,
    void* buffer,
) noexcept nogil:
    """A PaStreamCallback."""
    (<ElasticBuffer> buffer).serve(<float*> out, frames, (status & PA_OUTPUT_UNDERFLOW) != 0)
    return PA_CONTINUE
