"""Signals from other rigs and clinics: right numbers, or a notice that says why not."""

import asyncio

import numpy as np
import pytest

from emg_drivers.ports.transmitter import Transmitter
from emg_drivers.stream import Block, StreamInfo
from streamer import Pipeline, Settings, analyze
from streamer.core.intake import Intake
from streamer.core.pipeline import MICROVOLT_SAMPLES
from streamer.events import Health, Notice, Signal
from streamer.runtime.options import RunOptions
from streamer.runtime.session import Session
from streamer.runtime.sources import open_recording, uncalibrated_peak
from testkit.records import true_waveforms
from testkit.signals import of_kind, plain, potential, run, train

PEAKS_S = 0.1 + np.cumsum(np.random.default_rng(0).normal(0.1, 0.01, 28))
MUSCLE = train(PEAKS_S, 3)
COUNTS = StreamInfo("adc", "replay", 20_000, None, None)


def taken_in(samples, source: StreamInfo = MICROVOLT_SAMPLES, size=10**9, **settings):
    """The conditioned signal, the codes of the notices and the last health."""
    intake = Intake(source, Settings(**settings))
    events = [event for block in Block(0, samples).pieces(size) for event in intake.feed(block)]
    events += intake.finish()
    signal = np.concatenate([event.samples for event in of_kind(events, Signal)])
    return signal, codes(of_kind(events, Notice)), of_kind(events, Health)[-1]


def codes(notices):
    return [notice.code for notice in notices]


def read(path):
    recording = open_recording(str(path), Settings())
    counts = np.concatenate([block.counts for block in of_kind(recording.read(), Block)])
    return counts, recording.info


def hum(frequency_hz, amplitude=50.0, length=60_000):
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(length) / 20_000 + 1)


def hum_left(added, since_s=1.0, **settings):
    muscle = np.resize(MUSCLE, len(added))
    left = taken_in(muscle + added, **settings)[0] - taken_in(muscle, **settings)[0]
    return left[round(since_s * 20_000) :].std()


def test_hum_at_60_hz_leaves_the_durations_of_a_record_alone(data):
    counts, info = read(data / "hybrid/C01_04.hea")
    samples = counts * info.uv_per_count
    clean, humming = run(samples)[1], run(samples + hum(60, length=len(samples)))[1]
    assert (codes(clean.notices), codes(humming.notices)) == ([], ["mains"])
    assert humming.health.hum_uv == pytest.approx(50, rel=0.15)
    durations = [[unit.measures.duration_ms for unit in r.units] for r in (clean, humming)]
    assert np.median(abs(np.subtract(*durations))) < 0.5


@pytest.mark.parametrize(
    "added",
    [hum(60.1), hum(59.9 * 3), hum(60, 5000), hum(50, 500) + hum(60), hum(50) + hum(550, 9)],
)
def test_auto_cancels_whichever_mains_is_there(added):
    assert hum_left(added, since_s=1.5) < max(2, added.std() / 300)


@pytest.mark.parametrize(
    ("mains", "hum_hz", "told", "cancelled"),
    [
        ("auto", 50, [], True),
        ("auto", 60, ["mains"], True),
        (50, 60, ["wrong-mains"], False),
        (60, 50, ["wrong-mains"], False),
        (60, 60, [], True),
        ("off", 60, [], False),
    ],
)
def test_a_given_mains_is_obeyed_and_the_other_is_told_of(mains, hum_hz, told, cancelled):
    _, notices, health = taken_in(MUSCLE + hum(hum_hz), mains=mains)
    assert notices == told
    assert health.mains_hz == (pytest.approx(hum_hz, abs=0.05) if cancelled else None)
    assert (hum_left(hum(hum_hz), mains=mains) < 2) == cancelled


@pytest.mark.parametrize(("before_hz", "after_hz"), [(50, 60), (60, 50)])
def test_a_change_of_mains_is_followed(before_hz, after_hz):
    added = np.r_[hum(before_hz), hum(after_hz, length=80_000)]
    assert hum_left(added, since_s=6) < 3
    assert taken_in(np.resize(MUSCLE, len(added)) + added)[2].mains_hz == pytest.approx(
        after_hz, abs=0.05
    )


def test_hum_that_jumps_is_soon_learnt_afresh():
    assert hum_left(np.r_[hum(50, 500, 30_000), -hum(50, 500, 30_000)], since_s=1.9) < 10


@pytest.mark.parametrize("rate_hz", [10, 12])
def test_an_exactly_regular_unit_is_no_mains(data, rate_hz):
    for waveform in true_waveforms(data / "hybrid/C01_12.hea").values():
        samples = train([], 4)
        for start in np.arange(0, 78_000, 20_000 / rate_hz).round().astype(int):
            samples[start : start + 1000] += waveform
        assert taken_in(samples)[1] == []


def test_following_the_mains_does_not_depend_on_the_blocks():
    samples = MUSCLE + hum(60) + hum(50, 20)
    assert plain(taken_in(samples, size=37)) == plain(taken_in(samples))


def polarity_warned(samples, **settings):
    return "polarity" in codes(run(samples, trigger_uv=-1e9, **settings)[1].notices)


@pytest.mark.parametrize("name", ["N2001C01BB75", "N2001C05BB65"])
def test_positive_going_potentials_do_not_look_inverted(data, name):
    counts, info = read(data / f"n2001-more/{name}.hea")
    assert not polarity_warned(counts, rate_hz=info.rate_hz, invert=True)


@pytest.mark.parametrize("highpass_hz", [3, 500])
@pytest.mark.parametrize("name", ["r00108/R00108", "n2001/C01/N2001C01BB57"])
def test_polarity_is_judged_alike_at_any_band_edge(data, name, highpass_hz):
    counts, info = read(data / f"{name}.hea")
    for invert in (False, True):
        settings = {"rate_hz": info.rate_hz, "highpass_hz": highpass_hz, "invert": invert}
        assert polarity_warned(counts, **settings) != invert


def results_of(samples, source=MICROVOLT_SAMPLES, **settings):
    pipeline = Pipeline(Settings(**settings), source, update_interval_s=None)
    pipeline.feed(samples)
    pipeline.finish()
    return pipeline.results()


@pytest.mark.parametrize("mode", ["trigger", "rest"])
@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1e-3, 2e4])
def test_counts_give_the_same_firings_at_any_scale(mode, scale):
    samples = MUSCLE + hum(60)
    usual, scaled = (results_of(samples * each, COUNTS, mode=mode) for each in (1, scale))
    np.testing.assert_allclose(usual.firing_times_s, PEAKS_S, atol=2e-4)
    np.testing.assert_allclose(scaled.firing_times_s, usual.firing_times_s, atol=1e-6)
    assert codes(scaled.notices) == ["uncalibrated", "mains"]


@pytest.mark.parametrize("mode", ["trigger", "rest"])
@pytest.mark.parametrize("scale", [1e-6, 256])
def test_neither_a_last_bit_nor_a_filters_tail_is_a_potential(mode, scale):
    flicker = np.round(train([], 2, noise_uv=0.15))
    assert not len(results_of(flicker * scale, COUNTS, mode=mode).firing_times_s)
    clean = train(PEAKS_S[:10], 3, noise_uv=0)
    assert len(results_of(clean * scale, COUNTS, mode=mode).firing_times_s) == 10


@pytest.mark.parametrize(
    ("low", "high", "noise_uv"), [(-290, 1e9, 0), (-290, 90, 0), (-1e9, 90, 0), (-290, 1e9, 2)]
)
def test_clipping_is_seen_in_the_signal(low, high, noise_uv):
    samples = MUSCLE.clip(low, high) + train([], 3, noise_uv=noise_uv, seed=1)
    _, notices, health = taken_in(samples)
    assert notices == ["clipping"]
    clipped = np.count_nonzero(MUSCLE.clip(low, high) != MUSCLE)
    assert health.clipped_samples == pytest.approx(clipped, rel=0.15 * bool(noise_uv))
    assert plain(taken_in(samples, size=777)) == plain(taken_in(samples))


def test_saturation_is_clipping_and_no_flat_line():
    _, notices, health = taken_in(np.r_[MUSCLE, np.full(45_000, 2500.0), MUSCLE])
    assert (notices, health.clipped_samples) == (["clipping"], 45_000)


@pytest.mark.parametrize("step_uv", [0.01, 0.5, 4, 30])
@pytest.mark.parametrize("noise_uv", [0, 3])
@pytest.mark.parametrize("peaks_s", [PEAKS_S, np.arange(1, 30) / 10])
def test_a_range_fitted_to_the_data_is_no_clipping(peaks_s, noise_uv, step_uv):
    counts = np.round(train(peaks_s, 3, noise_uv=noise_uv) / step_uv)
    fitted = StreamInfo("fitted", "replay", 20_000, step_uv, (counts.min(), counts.max()))
    assert taken_in(counts, fitted)[2].clipped_samples == 0


def test_clipping_is_flagged_on_the_units_that_it_touches():
    small = train(PEAKS_S + 0.045, 3, lambda t: potential(t, 0.2, 200), noise_uv=0)
    units = results_of((MUSCLE + small).clip(-300, None)).units
    by_size = sorted(units, key=lambda unit: unit.measures.amplitude_uv)
    assert [unit.clipped_share for unit in by_size] == [0, 1]


@pytest.mark.parametrize("value", [3e38, -1e9])
def test_an_absurd_sample_is_missing_and_spoils_nothing(value):
    samples = MUSCLE.astype(np.float32)
    samples[round((PEAKS_S[12] + 0.05) * 20_000)] = value
    results = results_of(samples)
    assert (codes(results.notices), results.health.lost_samples) == (["absurd-samples"], 1)
    np.testing.assert_allclose(results.firing_times_s, PEAKS_S, atol=1e-4)
    assert plain(taken_in(samples, size=61)) == plain(taken_in(samples))


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3, 1e6])
def test_a_slip_of_the_unit_is_named(scale):
    assert "implausible-scale" in codes(results_of(MUSCLE * scale, mode="trigger").notices)


@pytest.mark.parametrize(
    ("samples", "settings", "cause"),
    [
        (np.full(30_000, 512.3), {"rate_hz": 10_000}, "flat line"),
        (np.full(5000, np.nan), {}, "no usable samples"),
        (train([], 2), {}, "only noise"),
        (train([], 2), {"mode": "rest"}, "only noise"),
        (MUSCLE * 1e-6, {}, "too small to be in µV"),
        (train(PEAKS_S, 3, lambda t: potential(t, 0.2, 30), noise_uv=0.5), {}, "are too small"),
        (MUSCLE[:8000], {}, "too short"),
        (train(PEAKS_S[::9], 3), {}, "too few"),
        (MUSCLE, {"trigger_uv": -900}, "--trigger-uv"),
    ],
)
def test_no_units_says_why(samples, settings, cause):
    results = results_of(samples, **settings)
    assert (results.units, results.notices[-1].code) == ((), "no-units")
    assert cause in results.notices[-1].message
    assert ("flat" in codes(results.notices)) == (cause == "flat line")


def test_recording_volts_changes_no_result(tmp_path):
    volts = np.r_[np.full(50, np.nan), MUSCLE / 1e6]
    volts[30_000] = np.nan
    volts.tofile(source := tmp_path / "volts.bin")
    settings = Settings(dtype="float64", rate_hz=20_000, uv_per_count=1e6)
    options = RunOptions(record=tmp_path / "exam", speed=100)
    live = asyncio.run(Session(str(source), settings, options).run())
    assert live.units
    for other in (analyze(source, settings), analyze(tmp_path / "exam.hea")):
        for name in ("health", "gaps", "notices", "units", "firing_times_s", "firing_units"):
            assert plain(getattr(other, name)) == plain(getattr(live, name)), name


@pytest.mark.parametrize("samples", [np.r_[np.zeros(100), MUSCLE / 1e6], np.round(MUSCLE) + 2048])
def test_the_emulator_fits_an_uncalibrated_file_to_the_wire(tmp_path, samples):
    np.savetxt(source := tmp_path / "a.txt", samples := samples[:6000])
    settings = Settings(rate_hz=20_000)
    recording = open_recording(str(source), settings)
    wire = Transmitter(recording.info, "raw", peak=uncalibrated_peak(str(source), settings))
    frames = [frame for block in recording.read() for frame in block.pieces(100)]
    sent = np.frombuffer(b"".join(data for frame in frames for data in wire.send(frame)), "<i2")
    assert np.corrcoef(sent, samples)[0, 1] > 0.999999
