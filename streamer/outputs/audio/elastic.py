"""The buffer between the source's clock and the card's. It has no device and no clock of its own.

One thread may write while another reads. Neither waits: the writer publishes its count after
its samples, and every decision is the reader's. On overflow the oldest samples are dropped.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamer.core.timebase import RATE_HZ
from streamer.outputs.audio import kernels
from streamer.outputs.audio.backlog_control import BacklogControl, covering

MAX_BACKLOG_S = 1.5  # above the largest target
MAX_EXCESS_S = 0.030  # more than this over the target would take too long to play off
MAX_SPEED = 16.0  # faster is only a hiss, and the filter's cost grows with the speed
RING_SAMPLES = 2**20  # holds the largest backlog at the highest speed
FADE_S = 0.002  # long enough not to click; as much signal is always held back to fade out with
FULL_SCALE_UV = 500.0  # at full volume; at the default it is four times this
VOLUME_RAMP_S = 0.010  # time constant: feels immediate and does not click
RELEASE_S = 0.050  # the limiter recovers between one discharge and the next


@dataclass
class Controls:
    """What the listener sets, and what is counted. It outlives any one card."""

    volume: float = 0.5
    muted: bool = False
    speed: float = 1.0
    underruns: int = 0
    dropped_samples: int = 0


class ElasticBuffer:
    """Takes µV at the working rate, and gives frames of full scale 1 at the card's rate."""

    def __init__(self, card_rate_hz: float, controls: Controls) -> None:
        self.closing = False  # fades the sound out, as mute does
        self._card_rate_hz = card_rate_hz
        self._controls = controls
        self._ring = np.zeros(RING_SAMPLES, np.float32)
        self._latest = (0, 0.0)  # samples written and when: one value, so that they always agree
        self._position = 0.0
        self._rate_hz = self._wanted_rate_hz()
        self._control = BacklogControl()
        self._playing = False
        self._start_level_s: float | None = None
        self._stop_at: float | None = None  # a fade-out, once begun, runs to this position
        self._starved = False
        self._fade = self._cut = self._cut_fade = self._gain = self._peak = 0.0

    @property
    def backlog_ms(self) -> float:
        return 1000 * (self._latest[0] - self._position) / self._rate_hz

    def write(self, samples_uv: NDArray[np.float64], now_s: float) -> None:
        if not len(samples_uv):
            return
        written = self._latest[0] + len(samples_uv)
        kept = samples_uv[-RING_SAMPLES:]
        start = (written - len(kept)) % RING_SAMPLES
        fits = min(len(kept), RING_SAMPLES - start)
        self._ring[start : start + fits] = kept[:fits]
        if fits < len(kept):
            self._ring[: len(kept) - fits] = kept[fits:]
        self._latest = (written, now_s)

    def read(self, out: kernels.Samples, now_s: float) -> None:
        """Fill `out`, with silence where there is no signal."""
        if (rate_hz := self._wanted_rate_hz()) != self._rate_hz:
            self._rate_hz, self._control = rate_hz, BacklogControl()
        written, written_at_s = self._latest
        block_s, spare_s = len(out) / self._card_rate_hz, self._spare_s(written)
        control = self._control
        level_s = control.observe(
            block_s, now_s, written / rate_hz, written_at_s, spare_s - block_s
        )
        if not self._playing and spare_s > 0:
            self._start_when_ready(spare_s, level_s)
        self._drop_excess(spare_s, block_s)
        if self._playing:
            self._play(out, self._playable_end(written))
        else:
            out.fill(0.0)
        self._amplify(out)

    def _wanted_rate_hz(self) -> float:
        return RATE_HZ * min(self._controls.speed, MAX_SPEED)

    def _stretch(self) -> float:
        return max(1.0, self._rate_hz / self._card_rate_hz)

    def _playable_end(self, written: int) -> float:
        return written - kernels.HALF_TAPS * self._stretch() - 1

    def _spare_s(self, written: int) -> float:
        return (self._playable_end(written) - self._position) / self._rate_hz - FADE_S

    def _start_when_ready(self, spare_s: float, level_s: float) -> None:
        if self._start_level_s is None:  # what came at once is the first sign of a burst's size
            self._start_level_s = max(self._control.target_s, covering(spare_s))
        if level_s >= self._start_level_s:
            self._start()

    def _start(self) -> None:
        self._controls.underruns += self._starved  # only now: the end of a source is not one
        self._playing, self._starved, self._start_level_s = True, False, None

    def _drop_excess(self, spare_s: float, block_s: float) -> None:
        excess_s = self._control.steer()
        keep_s = self._control.target_s + block_s
        if spare_s > MAX_BACKLOG_S:
            excess_s = spare_s - keep_s
        excess_s = min(excess_s, spare_s - block_s)
        if excess_s > MAX_EXCESS_S and not self._cut_fade and self._stop_at is None:
            samples = round(excess_s * self._rate_hz)
            self._position += samples
            self._cut, self._cut_fade = float(samples), float(self._fade > 0)
            self._start()
            self._controls.dropped_samples += samples
            self._control.note_cut(excess_s)

    def _play(self, out: kernels.Samples, end: float) -> None:
        step = self._control.ratio * self._rate_hz / self._card_rate_hz
        end = end if self._stop_at is None else self._stop_at
        self._position, self._fade, self._cut_fade = kernels.resample(
            out,
            self._ring,
            self._position,
            end,
            step,
            self._stretch(),
            FADE_S * self._card_rate_hz,
            self._fade,
            self._cut,
            self._cut_fade,
        )
        if not self._fade:
            self._playing, self._starved, self._stop_at = False, True, None
        elif end - self._position < step * FADE_S * self._card_rate_hz:
            self._stop_at = end

    def _amplify(self, out: kernels.Samples) -> None:
        controls = self._controls
        silent = controls.muted or self.closing
        goal = 0.0 if silent else controls.volume**2 / FULL_SCALE_UV  # squared: loudness
        ramp = 1 / (VOLUME_RAMP_S * self._card_rate_hz)
        release = math.exp(-1 / (RELEASE_S * self._card_rate_hz))
        self._gain, self._peak = kernels.amplify(out, self._gain, goal, ramp, self._peak, release)


def compile_kernels() -> None:
    """Play a moment to nowhere, so that the card's first callback has nothing to compile."""
    buffer = ElasticBuffer(RATE_HZ, Controls())
    buffer.write(np.zeros(1000), 0.0)
    buffer._play(out := np.zeros(16, np.float32), 100.0)
    buffer._amplify(out)
