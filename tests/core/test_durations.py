"""The steady markers, their doubts, late components, and potentials with no negative peak."""

import dataclasses

import numpy as np
import pytest

from streamer import Settings, analyze, swsa
from streamer.core.averaging.average import Average, centred
from streamer.core.measures import Typical, measure
from streamer.core.measures.scalogram import scalogram_features
from streamer.runtime.sources import open_recording
from testkit.signals import run

TIME_MS = np.arange(1000) / 20


def bump(at_ms, width_ms, size):
    return size * np.exp(-0.5 * ((TIME_MS - at_ms) / width_ms) ** 2)


SPIKE = bump(18.8, 0.8, 120) + bump(20, 0.3, -400) + bump(21.5, 0.8, 60)
SATELLITE = bump(33, 0.2, -60) + bump(32.5, 0.2, 30)
POSITIVE = bump(20, 0.5, 300) + bump(22, 2, 60) + bump(34, 6, -12)


def average_of(epochs):
    average = Average(Settings())
    return average, [average.add(key, epoch) for key, epoch in enumerate(epochs)]


def test_a_slow_phase_that_grows_past_the_limit_moves_the_end_gradually():
    def steps(method):
        waveforms = (SPIKE + bump(26, 4, size) for size in np.arange(10, 45, 0.5))
        return abs(np.diff([measure(w, method=method).duration_ms for w in waveforms]))

    assert steps("conventional").max() > 2
    assert steps("steady").max() < 0.4
    assert steps("steady").sum() > 5


def test_the_uncertainty_follows_the_scatter_and_marks_the_slow_end():
    rng, waveform = np.random.default_rng(0), SPIKE + bump(26, 4, 25)
    stated = []
    for noise_uv in (2, 8):
        noises = np.array(
            [np.convolve(rng.normal(size=1059), np.hanning(60), "valid") for _ in range(40)]
        )
        found = [measure(waveform + noise_uv * noise / noises.std()) for noise in noises]
        stated.append(np.mean([each.duration_uncertainty_ms for each in found]))
        assert stated[-1] / 3 < np.std([each.duration_ms for each in found]) < 1.5 * stated[-1]
    assert stated[1] > 1.5 * stated[0]
    assert sum(f.end_doubtful for f in found) > max(20, sum(f.onset_doubtful for f in found))
    clean = measure(SPIKE)
    assert not clean.onset_doubtful and not clean.end_doubtful


@pytest.mark.parametrize("given", [{"markers_ms": (16, 24)}, {"method": "conventional"}])
def test_other_markers_claim_no_uncertainty_and_keep_late_components(given):
    found = measure(SPIKE + SATELLITE, **given)
    assert (found.duration_uncertainty_ms, found.late_components) == (None, 1)


def test_late_components_are_reported_and_not_included():
    alone, found = measure(SPIKE), measure(SPIKE + SATELLITE + np.roll(SATELLITE, 120))
    assert (alone.late_components, alone.total_duration_ms) == (0, alone.duration_ms)
    assert found.duration_ms == pytest.approx(alone.duration_ms, abs=0.2)
    assert (found.late_components, found.latest_component_ms) == (2, pytest.approx(19, abs=0.1))
    assert found.onset_ms + found.total_duration_ms == pytest.approx(40, abs=1)


def test_only_spikes_that_are_locked_to_the_unit_are_late_components():
    rng = np.random.default_rng(0)
    for locked in (0, 1):
        strays = [3 * np.roll(SATELLITE, rng.integers(1000)) for _ in range(12)]
        average, _ = average_of(SPIKE + locked * SATELLITE + strays + rng.normal(0, 10, (12, 1000)))
        typical = Typical(average.window.midmean(), average.window.midmean_noise())
        assert measure(average.waveform()[0], typical=typical).late_components == locked


def test_the_noise_sample_is_as_strong_as_the_noise_in_the_midmean():
    average, _ = average_of(SPIKE + 10 * np.random.default_rng(0).standard_t(3, (60, 1000)))
    error = average.window.midmean() - SPIKE
    assert average.window.midmean_noise().std() == pytest.approx(error.std(), rel=0.15)


def test_tilted_epochs_are_levelled_and_the_waveform_is_their_swsa():
    rng = np.random.default_rng(0)
    tilts = np.outer(rng.normal(0, 10, 30), TIME_MS) + rng.normal(0, 500, (30, 1))
    average, epochs = average_of(SPIKE + tilts + rng.normal(0, 3, (30, 1000)))
    assert np.std(average.window.midmean() - SPIKE) < 1
    assert np.ptp(average.waveform()[0] - centred(swsa(epochs))[0]) < 0.05


@pytest.mark.parametrize("gain", [1e-9, 1e-3, 4e3])
def test_an_uncalibrated_scale_changes_only_the_amplitude(gain):
    epochs = SPIKE + SATELLITE + np.random.default_rng(0).normal(0, 10, (20, 1000))

    def measured(scale):
        average, _ = average_of(scale * epochs)
        typical = Typical(average.window.midmean(), average.window.midmean_noise())
        found = measure(average.waveform()[0], calibrated=False, typical=typical)
        values = dataclasses.asdict(found) | {"amplitude_counts": found.amplitude_counts / scale}
        return {name: float(value) for name, value in values.items() if value is not None}

    assert measured(gain) == pytest.approx(measured(1.0), rel=1e-4)


@pytest.mark.parametrize("settings", [{}, {"trigger_uv": 100}], ids=["sort", "trigger"])
def test_a_potential_with_no_negative_peak_is_centred_on_its_positive_one(settings):
    signal = np.random.default_rng(0).normal(0, 4, 80_000)
    for start in range(1000, 78_000, 2030):
        signal[start : start + 1000] += POSITIVE
    results = run(signal, **settings)[1]
    (unit,) = results.units
    assert unit.measures.positive_going and np.argmax(unit.waveform) == 400
    assert unit.measures.amplitude_uv == pytest.approx(340, rel=0.1)
    assert 5 < unit.measures.duration_ms < 12 and 0.5 < unit.measures.rise_time_ms < 4
    assert results.firing_times_s[-1] == pytest.approx((1400 + 37 * 2030) / 20_000, abs=2e-4)


def test_a_small_sharp_negative_peak_is_still_the_main_one():
    waveform, _ = centred(bump(19, 0.4, 500) + bump(20.2, 0.25, -100) + bump(22, 1, 40))
    assert np.argmin(waveform) == 400 and not measure(waveform).positive_going
    assert scalogram_features(POSITIVE) == scalogram_features(-POSITIVE)


@pytest.mark.parametrize(("name", "amplitude_uv"), [("C02BB63", 233), ("C04BB73", 415)])
def test_real_positive_going_units(data, name, amplitude_uv):
    units = analyze(data / "n2001-more" / f"N2001{name}.hea", Settings(invert=True)).units
    unit = max((u for u in units if u.measures.positive_going), key=lambda u: u.waveform.max())
    assert np.argmax(unit.waveform) == 400 and 6 < unit.measures.duration_ms < 16
    assert unit.measures.amplitude_uv == pytest.approx(amplitude_uv, rel=0.1)


def test_real_late_components(data):
    units = analyze(data / "n2001/M03/N2001M03BB06.hea", Settings(invert=True)).units
    assert any(u.measures.total_duration_ms > u.measures.duration_ms + 4 for u in units)


def test_2_mv_of_wander_leaves_the_durations(data):
    recording = open_recording(str(data / "hybrid/C01_04.hea"), Settings())
    signal = np.concatenate([b.counts for b in recording.read()]) * recording.info.uv_per_count
    wander = 2000 * np.sin(2 * np.pi * 2 * np.arange(len(signal)) / 20_000)
    calm, wandering = (
        [u.measures.duration_ms for u in sorted(run(x)[1].units, key=lambda u: u.discharges)]
        for x in (signal, signal + wander)
    )
    assert wandering == pytest.approx(calm, abs=0.8)
