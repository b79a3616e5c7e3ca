"""The elastic buffer between two simulated clocks."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.compiled.playback import Controls, ElasticBuffer

RATE = 20_000
MAX_BACKLOG_S = 1.5
RING_SAMPLES = 2**20
TONE_HZ = 200
LOUDNESS = 0.25  # of 500 µV at the default volume


def tone(count, hz=TONE_HZ, uv=500.0):
    return uv * np.sin(2 * np.pi * hz * np.arange(count) / RATE)


def frames(seconds, size=100, rate=RATE, jitter_s=0.0):
    """The end of each block, and when it arrives."""
    ends = np.arange(size, seconds * rate, size).astype(int)
    late = np.random.default_rng(1).uniform(0, jitter_s, len(ends))
    return ends, np.maximum.accumulate(ends / rate + late)


def play(ends, arrivals, signal=None, card_hz=48_000, block=288, reads=None, each=None, **controls):
    signal = tone(ends[-1]) if signal is None else signal
    controls = Controls(**controls)
    buffer = ElasticBuffer(RATE, card_hz, controls)
    if reads is None:
        reads = np.arange(0.0013, arrivals[-1], block / card_hz)
    out = np.full((len(reads), block), np.nan, np.float32)
    log, sent, start = [], 0, 0
    for row, now, due in zip(out, reads.tolist(), np.searchsorted(arrivals, reads), strict=True):
        for index in range(sent, due):
            buffer.write(signal[start : ends[index]], float(arrivals[index]))
            start = ends[index]
        sent = due
        if each:
            each(controls, now)
        row[:] = buffer.read(block, now)
        log.append((buffer.backlog_ms, controls.underruns, controls.dropped_samples))
    backlog, underruns, dropped = np.transpose(log)

    def since(seconds):
        first = np.searchsorted(reads, seconds)
        return SimpleNamespace(
            sound=out[first:].ravel().astype(float),
            backlog_ms=backlog[first:],
            underruns=underruns[-1] - underruns[first],
            dropped=dropped[-1] - dropped[first],
        )

    return since


def assert_no_clicks(sound):
    """The tone bends by 0.07 % of its height a frame; a step shows at its full size."""
    assert np.abs(np.diff(sound, 2)).max() < 0.005 * LOUDNESS


def pitches_hz(sound, card_hz=48_000, cycles=20):
    at = np.flatnonzero((sound[:-1] < 0) & (sound[1:] >= 0))
    crossings = at + sound[at] / (sound[at] - sound[at + 1])
    return cycles * card_hz / np.diff(crossings[::cycles])


def test_steady_frames_play_whole_with_little_backlog():
    since = play(*frames(20, jitter_s=0.001))
    assert since(0).underruns == since(0).dropped == 0
    assert since(10).backlog_ms.max() < 15
    assert since(1).sound.max() == pytest.approx(LOUDNESS, rel=0.001)
    assert_no_clicks(since(0).sound)


def test_on_a_busy_machine_a_frame_far_later_than_any_before_is_still_in_time():
    ends, arrivals = frames(20, jitter_s=0.005)
    since = play(ends, np.where(ends >= 15 * RATE, np.maximum(arrivals, 15.013), arrivals))
    assert since(0).underruns == 0
    assert since(10).backlog_ms.max() < 25


@pytest.mark.parametrize("drift", [-0.01, -500e-6, 500e-6, 0.01])
def test_drift_is_followed_without_waver(drift):
    since = play(*frames(120, rate=RATE * (1 + drift), jitter_s=0.002), card_hz=22_050, block=132)
    settled = since(20)
    assert settled.underruns == settled.dropped == 0
    assert settled.backlog_ms.max() < 25
    assert pitches_hz(settled.sound, 22_050) == pytest.approx(TONE_HZ * (1 + drift), rel=0.001)


@pytest.mark.parametrize("drift", [-0.01, 0.01])
def test_a_drifting_card_with_late_callbacks_is_followed(drift):
    reads = np.arange(0, 40, 0.006 / (1 + drift))
    reads += np.random.default_rng(2).uniform(0, 0.005, len(reads))
    settled = play(*frames(40), reads=reads)(20)
    assert settled.underruns == settled.dropped == 0
    assert settled.backlog_ms.max() < 25


@given(st.integers(0, 2**32), st.integers(10, 4000), st.integers(32, 2048))
def test_any_block_sizes_give_no_clicks(seed, largest, block):
    ends = np.cumsum(np.random.default_rng(seed).integers(0, largest, RATE))
    ends = ends[ends < RATE]
    sound = play(ends, ends / RATE, block=block)(0).sound
    assert_no_clicks(sound)
    assert np.mean(sound != 0) > 0.5


@pytest.mark.parametrize("drift", [-0.01, 0, 0.01])
@pytest.mark.parametrize("size", [100, 10_000])
def test_half_second_bursts_play_without_gaps(size, drift):
    ends, arrivals = frames(50, size, RATE * (1 + drift))
    burst = (ends - 1) // 10_000
    late = np.random.default_rng(3).uniform(0, 0.03, burst[-1] + 1)[burst]
    arrivals = (burst + 1) * 0.5 / (1 + drift) + late + (ends - 1) % 10_000 / RATE / 100
    since = play(ends, arrivals)
    assert since(10).underruns == since(10).dropped == 0
    assert since(10).backlog_ms.max() < 750
    assert_no_clicks(since(0).sound)


def test_the_backlog_shrinks_when_bursts_end():
    ends, arrivals = frames(55)
    since = play(ends, np.where(arrivals < 10, np.ceil(arrivals * 2) / 2, arrivals))
    assert since(3).underruns == 0
    assert since(50).backlog_ms.max() < 25
    assert_no_clicks(since(0).sound)


@pytest.mark.parametrize("stall_s", [0.05, 0.4, 3.0])
def test_one_stall_leaves_no_lasting_delay(stall_s):
    ends, arrivals = frames(20)
    since = play(ends, np.where(arrivals > 5.7, np.maximum(arrivals, 5.7 + stall_s), arrivals))
    assert since(0).underruns == 1
    assert since(0).dropped == pytest.approx(stall_s * RATE, rel=0.2, abs=200)  # with headroom
    assert since(0).backlog_ms.max() < 1000 * MAX_BACKLOG_S
    assert since(15).backlog_ms.max() < 25
    assert_no_clicks(since(0).sound)


def test_a_pause_adds_no_delay_and_the_end_is_no_underrun():
    ends, arrivals = frames(8)
    since = play(ends, arrivals + 2.3 * (arrivals > 4), reads=np.arange(0, 12, 0.006))
    assert (since(0).underruns, since(0).dropped) == (1, 0)
    assert since(0).backlog_ms.max() < 25
    assert not since(11).sound.any()
    assert_no_clicks(since(0).sound)


def test_a_stalled_card_catches_up_by_dropping():
    reads = np.arange(0, 9, 0.006)
    since = play(*frames(10), reads=reads + 0.5 * (reads > 3.3))
    assert since(0).underruns == 0
    assert since(0).dropped == pytest.approx(0.5 * RATE, rel=0.05)
    assert since(7).backlog_ms.max() < 25
    assert_no_clicks(since(0).sound)


@pytest.mark.parametrize("at_s", [0.5, 1.5, 2.5, 6.5])
def test_a_dropout_of_the_card_is_not_taken_for_drift(at_s):
    reads = np.arange(0, 12, 0.006)
    run = play(*frames(13), reads=reads + 0.018 * (reads > at_s))(0)
    assert run.underruns == run.dropped == 0


def test_a_block_larger_than_the_ring_plays_its_end_and_counts_the_rest():
    signal = np.append(np.zeros(2 * RING_SAMPLES), np.full(1000, 500.0))
    run = play([len(signal)], [0.01], signal, reads=np.arange(0, 0.2, 0.006))(0)
    assert run.dropped == pytest.approx(len(signal), abs=1000)
    assert run.sound.max() > 0.2


@pytest.mark.parametrize("speed", [0.25, 2, 16])
def test_pitch_follows_speed(speed):
    run = play(*frames(4, rate=RATE * speed), speed=speed)(1)
    assert run.underruns == run.dropped == 0
    assert pitches_hz(run.sound) == pytest.approx(TONE_HZ * speed, rel=0.006)


@pytest.mark.parametrize("card_hz", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("hz", [1000, 7000])
def test_images_are_80_db_down(card_hz, hz):
    sound = play(*frames(0.9), tone(RATE, hz), card_hz)(0.2).sound
    spectrum = np.abs(np.fft.rfft(sound * np.kaiser(len(sound), 14)))
    elsewhere = np.abs(np.fft.rfftfreq(len(sound), 1 / card_hz) - hz) > 50
    assert spectrum[elsewhere].max() < 1e-4 * spectrum.max()
    assert sound.std() == pytest.approx(LOUDNESS / np.sqrt(2), rel=0.01)


def test_what_the_card_cannot_play_does_not_alias():
    sound = play(*frames(0.9, rate=4 * RATE), tone(4 * RATE, 8000), speed=4)(0.2).sound
    assert 0 < np.abs(sound).max() < 1e-3 * LOUDNESS


def test_the_limiter_holds_a_huge_signal_and_recovers():
    signal = tone(2 * RATE)
    signal[: RATE // 2] *= 100
    signal[RATE : RATE + 3] = np.nan, np.inf, -np.inf
    since = play(*frames(2), signal)
    assert 0.9 < np.abs(since(0).sound).max() <= 0.95
    assert np.mean(np.abs(since(0.1).sound[:9600]) > 0.9) < 0.3  # still a sine, not a square
    assert since(1.1).sound.max() == pytest.approx(LOUDNESS, rel=0.001)


@pytest.mark.parametrize(("change", "height"), [(("muted", True), 0), (("volume", 0.25), 0.0625)])
def test_volume_and_mute_are_ramped(change, height):
    def turn(controls, now):
        if now > 0.5:
            setattr(controls, *change)

    since = play(*frames(1), np.full(RATE, 500.0), each=turn)
    assert since(0.4).sound[0] == pytest.approx(LOUDNESS, rel=0.001)
    assert since(0.7).sound == pytest.approx(height, rel=0.001, abs=0)
    assert_no_clicks(since(0).sound)
