"""The loops of playback against plain NumPy, and what they do with any input."""

import ctypes
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from streamer.compiled.playback import Controls, ElasticBuffer, clock_s

RATE = 20_000
CARD_HZ = 48_000
POINTER, NUMBER = ctypes.c_void_p, ctypes.c_ulong
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, POINTER, POINTER, NUMBER, POINTER, NUMBER, POINTER)


def noise(count, uv=100.0):
    return np.random.default_rng(count).normal(0, uv, count).astype(np.float32).astype(float)


def sound_of(signal, frames, card_hz=CARD_HZ, **controls):
    """One read of a signal that has waited long enough to start at once."""
    buffer = ElasticBuffer(RATE, card_hz, Controls(**controls))
    buffer.write(signal, 0.0)
    return buffer.read(frames, 1.0)


def interpolated(signal, positions, stretch=1.0):
    lags = (np.arange(len(signal)) - positions[:, None]) / stretch
    window = np.i0(8 * np.sqrt(np.maximum(0, 1 - (lags / 16) ** 2))) / np.i0(8)
    return (0.92 * np.sinc(0.92 * lags) * window * (np.abs(lags) <= 16)) @ signal / stretch


def eased(fractions):
    fractions = np.clip(fractions, 0, 1)
    return 3 * fractions**2 - 2 * fractions**3


def gains(frames, card_hz=CARD_HZ, volume=0.5):
    return volume**2 / 500 * (1 - (1 - 100 / card_hz) ** np.arange(1, frames + 1))


@pytest.mark.parametrize(("card_hz", "speed"), [(44_100, 1), (96_000, 0.7), (8000, 1), (48_000, 5)])
def test_resampling_fades_and_volume_are_those_of_numpy(card_hz, speed):
    signal, step = noise(round(300 * speed)), RATE * speed / card_hz
    frames, stretch, fade = round(0.02 * card_hz), max(1, step), 0.002 * card_hz
    positions, end = np.cumsum(np.full(frames, step)) - step, len(signal) - 16 * stretch - 1
    fades = eased(np.arange(1, frames + 1) / fade) * eased((end - positions) / step / fade)
    expected = interpolated(signal, positions, stretch) * fades * (positions + step <= end)
    sound = sound_of(signal, frames, card_hz, speed=speed)
    assert sound == pytest.approx(expected * gains(frames, card_hz), abs=2e-5)
    assert sound.any()
    assert not sound[-10:].any()


def test_a_cut_is_a_cross_fade():
    controls, signal = Controls(), noise(1000)
    buffer = ElasticBuffer(RATE, RATE, controls)
    buffer.write(signal, 0.0)
    buffer.read(500, 1.0)
    buffer.write(np.append(np.zeros(40_000), signal), 1.0)
    sound = buffer.read(100, 1.025)
    positions = 500.0 + np.arange(100)
    before = interpolated(signal, positions)
    after = interpolated(signal, positions + controls.dropped_samples - 41_000)
    expected = after + eased(1 - np.arange(100) / 40) * (before - after)
    assert sound == pytest.approx(expected * gains(600, RATE)[500:], abs=2e-6)


def test_the_limiter_is_that_of_numpy():
    signal = noise(2000) * np.repeat([1, 40, 1, 10], 500)
    free = sound_of(signal / 1024, 4000).astype(float) * 1024
    decay = np.exp(-np.arange(4000) / (0.05 * CARD_HZ))
    peaks = np.maximum(0.5, np.maximum.accumulate(np.abs(free) / decay) * decay)
    expected = free * (0.5 + 0.45 * np.tanh((peaks - 0.5) / 0.45)) / peaks
    assert peaks.max() > 4
    assert sound_of(signal, 4000) == pytest.approx(expected, abs=1e-6)


def test_the_ring_has_no_seam():
    signal = noise(1000)
    sounds = [sound_of(np.append(np.zeros(n), signal), 400, RATE) for n in (50_000, 2**20 - 500)]
    assert sounds[0].any()
    assert sounds[0] == pytest.approx(sounds[1], abs=1e-7)


@pytest.mark.parametrize("dtype", ["i1", "i2", ">i4", "i8", "f2", "f4", ">f8", "g", "O"])
@pytest.mark.parametrize("stride", [1, 3, -2])
def test_any_type_and_stride_sounds_the_same(dtype, stride):
    signal = noise(900, uv=20).round().astype(dtype)[::stride]
    assert np.array_equal(sound_of(signal, 500), sound_of(list(map(float, signal)), 500))


@given(
    st.lists(st.tuples(arrays(float, st.integers(0, 900)), st.integers(0, 300)), max_size=6),
    st.floats(0, exclude_min=True),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_any_values_lengths_speed_and_time_give_sound_within_full_scale(steps, speed, period_s):
    buffer = ElasticBuffer(RATE, CARD_HZ, Controls(volume=1, speed=speed))
    for n, (signal, frames) in enumerate(steps):
        buffer.write(signal, period_s / 8 * n)
        sound = buffer.read(frames, period_s / 8 * (n + 1))
        assert len(sound) == frames
        assert (np.abs(sound) <= np.float32(0.95)).all()
    assert buffer.written == sum(len(signal) for signal, _ in steps)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda buffer: buffer.write(np.zeros((4, 2)), 0.0),
        lambda buffer: buffer.write(["a"], 0.0),
        lambda buffer: buffer.write([1.0], np.nan),
        lambda buffer: buffer.read(-1, 0.0),
        lambda buffer: buffer.read(1, np.inf),
        lambda buffer: buffer.lend(0),
        lambda _: ElasticBuffer(RATE, 0, Controls()),
        lambda _: ElasticBuffer(np.nan, CARD_HZ, Controls()),
        lambda _: ElasticBuffer(RATE, CARD_HZ, None),
    ],
)
def test_senseless_arguments_are_refused(misuse):
    with pytest.raises((ValueError, TypeError)):
        misuse(ElasticBuffer(RATE, CARD_HZ, Controls()))


def test_recent_hand_overs_are_kept_and_older_ones_refused():
    buffer = ElasticBuffer(RATE, RATE, Controls())
    buffer.write(np.zeros(5000), 0.0)
    for n in range(1500):
        buffer.read(2, 1.0 + n)
    assert buffer.hand_overs(600) == [(1.0 + n, 2.0 * (n + 1)) for n in range(600, 1500)]
    assert buffer.hand_overs(buffer.hand_over_count) == []
    with pytest.raises(IndexError):
        buffer.hand_overs(0)


def test_a_lent_buffer_has_one_reader_and_is_held_until_taken_back():
    buffer = ElasticBuffer(RATE, CARD_HZ, Controls())
    references = sys.getrefcount(buffer)
    buffer.lend(2)
    assert sys.getrefcount(buffer) == references + 1
    with pytest.raises(RuntimeError):
        buffer.read(1, 0.0)
    with pytest.raises(RuntimeError):
        buffer.lend(2)
    buffer.take_back()
    buffer.take_back()
    assert sys.getrefcount(buffer) == references


def test_the_callback_plays_on_each_channel_only_what_another_thread_has_written():
    buffer = ElasticBuffer(RATE, RATE, Controls())
    buffer.write(np.full(20_000, 500.0), clock_s() - 1)
    buffer.read(1, clock_s())  # so that it is playing, however the threads take turns
    address, user_data = buffer.lend(2)
    out = np.full((300, 200, 2), np.nan, np.float32)

    due = buffer.written  # the threads keep in step, or the sound could end before it has faded in

    def drain():
        nonlocal due
        for block in out:
            due += len(block)
            while buffer.written < due - 100:
                time.sleep(0)
            CALLBACK(address)(None, block.ctypes.data, len(block), None, 0, user_data)

    (reader := threading.Thread(target=drain)).start()
    while reader.is_alive():
        if buffer.written < due:
            buffer.write(np.full(7, 500.0), clock_s())
        time.sleep(0)
    buffer.take_back()
    assert np.array_equal(out[..., 0], out[..., 1])
    assert not out[:10].any()  # while the card warms up
    assert out.max() == pytest.approx(0.25, rel=0.001)
    assert np.abs(np.diff(out[..., 0].ravel())).max() < 0.01  # no steeper than a fade
