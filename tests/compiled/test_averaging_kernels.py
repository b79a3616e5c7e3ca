"""The loops of averaging against plain NumPy. tests/core/test_averaging.py has those of SWSA."""

import numpy as np
import pytest

from streamer.compiled.averaging import EpochWindow, Footprints, read_between, selective_average


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def plain_read(samples, first, fraction, length):
    taps = np.arange(-3, 5) - round(fraction * 64) / 64
    kernel = np.sinc(taps) * np.sinc(taps / 4)
    return np.correlate(samples[first - 3 : first + length + 4], kernel / kernel.sum())


@pytest.mark.parametrize("fraction", [0, 0.01, 0.5, 0.77, 1])
@pytest.mark.parametrize("dtype", ["int8", ">f4", "float64"])
def test_reading_between_samples(fraction, dtype):
    samples = (20 * noise(200)).astype(dtype)[::-2]
    expected = plain_read(samples.astype(float), 3, fraction, 93)
    np.testing.assert_allclose(read_between(samples, 3, fraction, 93), expected, atol=1e-12)


def test_an_epoch_is_cut_without_the_other_firings():
    signal, rows = 1e6 + noise(600), noise(2, 100)
    trains = [[100.2, 250.5, 331.1], [170.0, 249.9, 500.0]]
    (epoch,) = Footprints(trains, rows).epochs(signal, [250.5], 40)
    expected = plain_read(signal, 210, 0.5, 100) - signal[210]
    for row, centre in ((0, 331.1), (1, 170.0), (1, 249.9)):
        whole, fraction = divmod(250.5 - centre, 1)
        low, high = max(0, 4 - int(whole)), min(100, 96 - int(whole))
        expected[low:high] -= plain_read(rows[row], low + int(whole), fraction, high - low)
    np.testing.assert_allclose(epoch, expected, atol=1e-5)


@pytest.mark.parametrize(("capacity", "length"), [(1, 1), (5, 32), (8, 33), (40, 100)])
def test_the_ranks_follow_any_adding_and_removing(capacity, length):
    rng, window, held = np.random.default_rng(capacity), EpochWindow(capacity, length), {}
    for key in rng.permutation(150).tolist():
        if len(held) > 1 and rng.random() < 0.3:
            window.remove(gone := int(rng.choice(list(held))))
            del held[gone]
            continue
        if len(held) == capacity:
            del held[min(held)]
        held[key] = rng.integers(-3, 4, length)
        window.add(key, held[key])
        if rng.random() < 0.05 or key < 3:
            rows, count = np.array([held[key] for key in window.keys]), len(held)
            middle = np.sort(rows, axis=0)[count // 4 : count - count // 4]
            np.testing.assert_array_equal(window.median(), np.median(rows, axis=0))
            np.testing.assert_allclose(window.midmean(), middle.mean(axis=0), atol=1e-12)
            signs = np.resize([1, -1], count) * (np.arange(count) < count // 2 * 2)
            expected = signs @ rows.clip(middle[0], middle[-1]) / len(middle)
            np.testing.assert_allclose(window.midmean_noise(), expected, atol=1e-12)
    np.testing.assert_array_equal(window.epochs(), [held[key] for key in sorted(held)])


def test_an_epoch_is_band_limited_and_put_on_the_templates_baseline():
    lags, ramp = np.arange(-10, 11), np.linspace(-1, 1, 1000)
    taps = np.sinc(0.7 * lags) * np.hamming(21)
    epoch = noise(1000) + 30 + 8 * ramp
    epoch[700:760] += 200  # another unit, which must not tip the line
    limited = np.convolve(np.pad(epoch, 10, "reflect"), taps / taps.sum(), "valid")
    (levelled,) = EpochWindow(3, 1000).add_levelled([0], [epoch], np.full(1000, 5.0))
    line = np.polyfit(ramp, limited - levelled, 1)
    np.testing.assert_allclose(limited - levelled, np.polyval(line, ramp), atol=1e-3)
    np.testing.assert_allclose(line, [8, 25], atol=0.3)


def test_what_cannot_be_right_is_an_error_and_changes_nothing():
    window, others = EpochWindow(3, 10), Footprints([[5.0]], noise(1, 10))
    for call in (
        lambda: read_between(noise(20), 2, 0.5, 5),
        lambda: read_between(noise(20), 3, 0.5, 14),
        lambda: read_between(noise(20), 3, np.nan, 5),
        lambda: read_between(noise(20), 3, 0.5, -1),
        lambda: read_between(noise(20, 2), 3, 0.5, 1),
        lambda: EpochWindow(0, 10),
        lambda: window.add(0, noise(9)),
        lambda: window.add(0, np.full(10, np.nan)),
        lambda: window.add(0, np.full(10, 1e35)),
        lambda: window.add_levelled([0], noise(1, 10), noise(10)),
        lambda: window.remove(0),
        window.median,
        window.midmean_noise,
        lambda: window.swsa(5, 1.0),
        lambda: Footprints([[1.0], [2.0]], noise(1, 10)),
        lambda: Footprints([[np.nan]], noise(1, 10)),
        lambda: others.epochs(noise(30), [17.0], 0),
        lambda: others.epochs(noise(30), [10.0], np.nan),
        lambda: selective_average(noise(3, 10), 11, 1.0),
        lambda: selective_average(noise(3, 10), 5, np.nan),
        lambda: selective_average([[1.0, np.inf]] * 2, 1, 1.0),
    ):
        with pytest.raises(ValueError):
            call()
    assert not window.keys
