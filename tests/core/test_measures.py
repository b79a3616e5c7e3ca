import math

import numpy as np
import pytest

from streamer.core.conditioning.wander import wander_corner_hz
from streamer.core.measures import measure
from streamer.core.measures.jiggle import BASELINE, PEAK, measure_jiggle
from streamer.core.measures.scalogram import scalogram_features, wavelet_index
from streamer.core.measures.turns import turns_and_amplitude
from streamer.events import Signal
from testkit.signals import conditioned, of_kind, plain, potential, run, train

TIME_MS = np.arange(1000) / 20


def polygon(*corners):
    return np.interp(TIME_MS, *zip(*corners, strict=True), 0, 0)


# Three triangles of 4, 3 and 5 ms, that reach 100, -400 and 50 µV.
TRIPHASIC = polygon((15, 0), (18, 100), (19, 0), (20, -400), (22, 0), (24, 50), (27, 0))


@pytest.mark.parametrize("baseline", [0, 300 + 2 * TIME_MS])
def test_each_measure_of_a_polygon(baseline):
    found = measure(TRIPHASIC + baseline, markers_ms=(15, 27))
    assert found.amplitude_uv == pytest.approx(500)
    assert found.duration_ms == 12
    assert found.area_uv_ms == pytest.approx(200 + 600 + 125)
    assert (found.phases, found.turns_25uv) == (3, 3)
    assert (found.rise_time_ms, found.spike_duration_ms) == (2, 6)
    assert found.irregularity == pytest.approx(1100 / 500)
    assert found.thickness_ms == pytest.approx(1.85)
    assert found.size_index == pytest.approx(2 * math.log10(0.5) + 1.85)


def test_phases_need_20_uv_and_turns_25_or_50():
    waveform = polygon(
        (14, 0),
        (15, -15),
        (16, 0),
        (18, 200),
        (19.5, -200),
        (19.7, -160),
        (20, -300),
        (22, 22),
        (24, 0),
    )
    found = measure(waveform, markers_ms=(13, 25))
    assert (found.phases, found.turns_25uv, found.turns_50uv) == (3, 4, 2)
    assert found.rise_time_ms == pytest.approx(0.3)


@pytest.mark.parametrize("method", ["conventional", "wavelet"])
@pytest.mark.parametrize("noise_uv", [0, 1.5])
def test_both_methods_find_the_ends_of_a_polygon(method, noise_uv):
    noise = np.random.default_rng(0).normal(0, noise_uv, 1000)
    found = measure(TRIPHASIC + noise, method=method)
    assert (found.onset_ms, found.end_ms) == pytest.approx((15, 27), abs=0.8)


def test_uncalibrated_measures_do_not_depend_on_the_gain():
    small, large = (measure(gain * TRIPHASIC, calibrated=False) for gain in (0.01, 100))
    assert small.duration_ms == large.duration_ms == measure(TRIPHASIC).duration_ms
    assert (small.amplitude_uv, small.area_uv_ms, small.phases, small.size_index) == (None,) * 4
    assert measure(np.zeros(1000)).thickness_ms is None


def test_jiggle_of_known_changes():
    def jiggle(epochs):
        return measure_jiggle(epochs[:, PEAK], epochs[:, BASELINE], TRIPHASIC)

    sized = jiggle(np.outer(np.tile([0.9, 1.1], 10), TRIPHASIC))
    assert (sized.cad, sized.ccc) == pytest.approx((0.2, 1))
    noisy = jiggle(TRIPHASIC + np.random.default_rng(0).normal(0, 20, (100, 1000)))
    assert noisy.cad < 0.01
    assert noisy.ccc == pytest.approx(1 / (1 + 400 / TRIPHASIC[PEAK].var()), abs=0.002)
    assert jiggle(np.tile(TRIPHASIC, (3, 1))).cad is None


def test_turns_and_amplitude_of_a_sine():
    sine = np.sin(2 * np.pi * 200 * np.arange(20_000) / 20_000)
    assert turns_and_amplitude(300 * sine) == pytest.approx((400, 600), abs=1)
    assert turns_and_amplitude(45 * sine) == (None, None)
    health = run(300 * np.tile(sine, 2), mains="off")[1].health
    assert (health.turns_per_s, health.amplitude_per_turn_uv) == pytest.approx((400, 600), abs=2)


def test_scalogram_ignores_a_shift_and_follows_size_and_width():
    features = scalogram_features(TRIPHASIC)
    for shift in (1, 7, 64):
        assert scalogram_features(np.roll(TRIPHASIC, shift)) == features
    doubled = scalogram_features(2 * TRIPHASIC)
    assert doubled == pytest.approx((4 * features[0], *features[1:]))
    assert wavelet_index([doubled]) - wavelet_index([features]) == pytest.approx(
        33.9 * math.log10(4)
    )
    levels = [
        np.argmax(scalogram_features(potential(TIME_MS - 20, width))[1:]) for width in (0.1, 0.4)
    ]
    assert levels[1] - levels[0] in (2, 3)  # two octaves, as they fall on the dyadic grid


def test_a_lone_sample_gives_the_symlets_own_coefficient():
    import pywt

    impulse = np.where(np.arange(1000) == 400, -1000.0, 0)
    highest, *percents = scalogram_features(impulse)
    grid = np.where(np.arange(64) == 32, 1.0, 0)
    level_2 = pywt.wavedec(grid, "sym4", "periodization", level=2)[1]
    assert highest * percents[0] / 100 == pytest.approx(np.max(level_2**2))
    assert wavelet_index([(1, 100, 0, 100, 0, 0, 0)]) == pytest.approx(
        33.9 * math.log10(60.2) + 1.34
    )


@pytest.mark.parametrize("wander_hz", [2, 8])
def test_the_baseline_filter_is_fitted_to_the_wander(wander_hz):
    wander = 200 * np.sin(2 * np.pi * wander_hz * np.arange(120_000) / 20_000)
    muscle = train(np.arange(0.1, 6, 0.11), 6)
    assert wander_corner_hz((wander + muscle)[:40_960]) == pytest.approx(wander_hz, abs=1.5)
    plainly, fitted = (
        conditioned(wander + muscle, cancel_baseline=on) - muscle for on in (False, True)
    )
    assert fitted[60_000:].std() < 0.8 * plainly[60_000:].std()
    cut = of_kind(run(wander + muscle, [777] * 150, cancel_baseline=True)[0], Signal)
    assert plain(np.concatenate([signal.samples for signal in cut]) - muscle) == plain(fitted)
