"""The markers of each kind of nerve test, and what must never pass for a response or a stimulus."""

import json
from dataclasses import replace

import numpy as np
import pytest

from streamer import Pipeline, Settings, SettingsError, StreamInfo, analyze
from streamer.core.modes.conduction.f_wave import f_waves
from streamer.core.modes.conduction.h_reflex import h_reflex
from streamer.core.modes.conduction.response import Trace, measure_response
from testkit.nerves import RATES_HZ, errors, mean_of, settings_of, traces_in
from testkit.signals import simulated

MOTOR, SENSORY, F_WAVE, H_REFLEX = map(settings_of, ("motor", "sensory", "f-wave", "h-reflex"))


def phases(times_ms, start_ms, *heights_and_widths):
    """Half sines in a row, negative for a positive height."""
    wave = np.zeros(len(times_ms))
    for height_uv, width_ms in heights_and_widths:
        wave -= height_uv * np.sin(np.pi * np.clip((times_ms - start_ms) / width_ms, 0, 1))
        start_ms += width_ms
    return wave


def sweep(times_ms, wave, rng, noise_uv=8, tail_uv=200):
    artefact = np.where(times_ms < 0.2, 2000, tail_uv * np.exp(-abs(times_ms) / 1.5))
    samples = rng.normal(wave + artefact * (times_ms > -1e-6), noise_uv)
    return Trace(samples, times_ms[0], 1000 / (times_ms[1] - times_ms[0]))


def noticed(signal, rate_hz=20_000, **settings):
    source = StreamInfo("a", "replay", rate_hz, 1.0, None)
    pipeline = Pipeline(Settings(mode="conduction", **settings), source)
    pipeline.feed(signal + np.random.default_rng(0).normal(0, 3, len(signal)))
    pipeline.finish()
    return pipeline.results().sweeps, {notice.code for notice in pipeline.results().notices}


def test_a_test_brings_its_filters_and_sweep_unless_they_are_given():
    assert (SENSORY.mode, SENSORY.response, SENSORY.lowpass_hz) == ("conduction", "sensory", 2000)
    own = SENSORY.changed(test="f-wave", sweep_ms=70)
    assert (own.response, own.lowpass_hz, own.sweep_ms) == ("motor", 10_000, 70)
    assert own.changed(test="f-wave") == own
    with pytest.raises(SettingsError, match="does not go with --test motor"):
        MOTOR.changed(response="sensory")


def test_the_reference_tables(data):
    folder = data.parent / "inputs/nerves"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        tables = [traces_in(folder / each) for each in case["args"] if each.endswith(".csv")]
        if "dispersion_percent" in case:
            near, far = (measure_response(table[0], MOTOR).duration_ms for table in tables)
            assert 100 * (far / near - 1) == pytest.approx(case["dispersion_percent"], abs=10)
        elif "peak_ms" in case:
            found = measure_response(mean_of(tables[0]), SENSORY)
            times_ms = (found.onset_ms, found.peak_ms) if found else (None, None)
            assert times_ms == pytest.approx((case["onset_ms"], case["peak_ms"]), abs=0.06)
        else:
            found = f_waves(tables[0], F_WAVE)
            assert found.shortest_ms == pytest.approx(case["f_latency_ms"], abs=0.2)
            assert (found.persistence_percent, found.doubts) == (case["f_persistence_percent"], ())
            assert bool(found.a_wave_ms) == ("a_wave" in name)


@pytest.mark.parametrize(
    ("name", "m_ms", "h_ms", "h_over_m"),
    [
        ("calf", 7, 32.5, 0.68),
        ("large", 4, 20.4, 1),
        ("left_dec", 4, 17, 0.3),
        ("left_inc", 4, 17, 0.23),
        ("right_inc", 4, None, None),
    ],
)
def test_human_reflexes_lie_where_a_plot_shows_them(data, name, m_ms, h_ms, h_over_m):
    traces = traces_in(data / f"nerves/reflex_{name}.csv")
    found = h_reflex(traces, H_REFLEX)
    assert found.latency_ms == pytest.approx(h_ms, abs=0.7)
    assert (found.h_over_m, found.doubts) == (pytest.approx(h_over_m, abs=0.05), ())
    m_waves = [measure_response(trace, H_REFLEX) for trace in traces]
    assert m_waves[np.argmax(found.m_uv)].onset_ms == pytest.approx(m_ms, abs=0.6)
    assert all((each.onset_ms or 0) < 12 for each in m_waves if each)


@pytest.mark.parametrize(
    ("test", "lesion", "most_ms", "most_percent"),
    [
        ("motor", None, 0.2, 3),
        ("motor", "dispersion", 0.3, 10),
        ("sensory", None, 0.15, 12),
        ("sensory", "distal slowing", 0.15, 12),
        ("sensory", "absent", 0, 0),
        ("f-wave", None, 0.7, 13),
        ("f-wave", "a-wave", 0.7, 13),
        ("f-wave", "proximal block", 0, 0),
        ("h-reflex", None, 0.7, 10),
        ("h-reflex", "proximal block", 0, 0),
    ],
)
def test_simulated_nerves(test, lesion, most_ms, most_percent):
    for seed in range(500, 516, 5):
        error_ms, error_percent, _ = errors(test, seed, lesion)
        assert abs(error_ms) <= most_ms and abs(error_percent) <= most_percent


@pytest.mark.parametrize("seed", range(24))
def test_f_waves_of_other_shapes_on_the_m_waves_tail(seed):
    rng = np.random.default_rng(seed)
    times_ms, count = np.arange(-2, 70, 1000 / RATES_HZ[seed % 3]), (0, 3, 5, 7, 9, 10)[seed % 6]
    shared = phases(times_ms, 3.5, (8000, 5), (-3500, 9), (rng.uniform(100, 350), 12))
    first_ms, has_a_wave = rng.uniform(25, 38), seed % 5 == 0
    shared += has_a_wave * phases(times_ms, first_ms - 6, (150, 2), (-100, 2))
    onsets_ms = first_ms + np.r_[0, rng.uniform(0, 3, 9)]
    traces = []
    for number, onset_ms in enumerate(onsets_ms):
        size_uv, width_ms = rng.uniform(100, 300) * rng.choice([1, 1, -1]), rng.uniform(2, 4)
        late = phases(times_ms, onset_ms, (size_uv, width_ms), (-0.6 * size_uv, 1.5 * width_ms))
        wave = (shared + late * (number < count)) * (-1) ** (seed // 12)
        traces.append(sweep(times_ms, wave, rng, rng.uniform(5, 12)))
    found = f_waves(traces, F_WAVE)
    assert found.shortest_ms == pytest.approx(first_ms if count else None, abs=0.5)
    assert found.persistence_percent == pytest.approx(10 * count, abs=10 * (count > 7))
    assert found.absent == (not count)


def test_an_a_wave_that_only_some_stimuli_give_is_no_f_wave():
    rng, times_ms = np.random.default_rng(1), np.arange(-2, 70, 0.1)
    m_wave, a_wave = (
        phases(times_ms, 4, (8000, 5), (-4000, 8)),
        phases(times_ms, 24, (150, 2), (-120, 2)),
    )
    lates = (phases(times_ms, 34 + n / 3, (200, 3), (-150, 4)) * (n < 7) for n in range(10))
    waves = (m_wave + late + a_wave * (n % 2) for n, late in enumerate(lates))
    found = f_waves([sweep(times_ms, wave, rng) for wave in waves], F_WAVE)
    assert (found.a_wave_ms, found.shortest_ms) == pytest.approx((24, 34), abs=0.4)
    assert found.persistence_percent == 70


def test_late_responses_that_could_not_be_sought_are_not_absent():
    rng, times_ms = np.random.default_rng(0), np.arange(-2, 20, 0.1)
    short = [sweep(times_ms, phases(times_ms, 4, (8000, 4), (-4000, 6)), rng)] * 10
    damaged = [replace(short[0], samples=short[0].samples * np.nan)]
    for traces in ([], short, short[:1], damaged):
        for found in (f_waves(traces, F_WAVE), h_reflex(traces, H_REFLEX)):
            assert found.doubts and not found.absent


@pytest.mark.parametrize("seed", range(40))
def test_any_series_is_measured_or_has_no_response(seed):
    rng = np.random.default_rng(seed)
    rows = np.cumsum(rng.standard_cauchy((seed % 4 + 1, rng.integers(1, 500))), axis=1)
    rate_hz, start_ms = rng.choice([1000, 3200, 6400]), rng.choice([-2.0, 0.0])
    traces = [Trace(row * 10.0 ** (seed % 5) * (seed % 7 > 0), start_ms, rate_hz) for row in rows]
    assert len(f_waves(traces, F_WAVE).latencies_ms) == len(traces)
    assert np.isfinite(h_reflex(traces, H_REFLEX).h_uv).all()
    found = measure_response(traces[0], SENSORY)
    assert not found or np.isfinite(found.peak_to_peak_uv)


def test_duration_ends_with_the_last_negative_phase_but_not_with_a_filters_wave():
    rng, times_ms = np.random.default_rng(0), np.arange(-2, 45, 0.05)

    def measured(*rest):
        wave = phases(times_ms, 4, (4000, 5), (-1500, 4), *rest)
        return measure_response(sweep(times_ms, wave, rng), MOTOR)

    dispersed = measured((800, 3), (-900, 5))
    assert (dispersed.duration_ms, dispersed.doubts) == (pytest.approx(12, abs=0.2), ())
    assert dispersed.area_uv_ms == pytest.approx((4000 * 5 + 800 * 3) * 2 / np.pi, rel=0.02)
    assert measured((800, 12)).duration_ms == pytest.approx(5, abs=0.2)
    assert "duration is unsure" in measured((400, 3), (-900, 5)).doubts[0]


@pytest.mark.parametrize("lowpass_hz", [2000, 3000, 10_000])
def test_a_filtered_artefact_is_not_a_sensory_onset_and_no_clipping(lowpass_hz):
    for seed in range(3):
        source = f"sim:sensory?distance_mm=140&seed={seed}"
        results = analyze(source, SENSORY.changed(lowpass_hz=lowpass_hz), duration_s=4)
        found = measure_response(mean_of([each.trace for each in results.sweeps]), SENSORY)
        assert (found.onset_ms, found.doubts) == (pytest.approx(2.9, abs=0.15), ())
        assert not results.notices


def test_a_clipped_response_is_told_and_a_clipped_artefact_is_not():
    signal, _ = simulated("sim:motor", 4)
    signal[np.arange(10_000, 80_000, 10_000)[:, None] + np.arange(12)] = 20_000
    assert "clipping" not in noticed(signal.clip(-15_000, 15_000))[1]
    assert "clipping" in noticed(signal.clip(-3000, 15_000))[1]


@pytest.mark.parametrize("rate_hz", [3000, 10_000])
def test_a_late_or_slow_artefact_is_never_the_response(rate_hz):
    rng, times_ms = np.random.default_rng(0), np.arange(-5, 80, 1000 / rate_hz)
    since_ms = (times_ms - 2).clip(min=0)
    slow = 900 * (np.exp(-since_ms / 20) - np.exp(-since_ms / 0.6))
    late = np.interp(times_ms, [9.95, 10, 10.3, 10.35], [0, -2500, -2500, 0])
    for artefact in (slow, late):
        alone = Trace(rng.normal(artefact, 4), -5, rate_hz)
        assert not measure_response(alone, Settings())
        answered = alone.samples + phases(times_ms, 22, (700, 5), (-500, 6))
        found = measure_response(replace(alone, samples=answered), Settings())
        assert found.onset_ms == pytest.approx(22, abs=0.4)
        assert found.peak_to_peak_uv == pytest.approx(1200, rel=0.05)
        assert found.onset_doubtful == (artefact is late)


def test_the_reference_artefacts_and_slowly_sampled_stimuli(data):
    folder = data.parent / "inputs/more"
    for trace in traces_in(folder / "evoked_slow_artefact.csv"):
        assert measure_response(trace, Settings()).onset_ms == pytest.approx(34, abs=0.4)
    found = measure_response(traces_in(folder / "axon_two_signals.txt")[0], Settings())
    assert found.peak_to_peak_uv == pytest.approx(2000, rel=0.02)
    results = analyze(folder / "stimuli_2khz.edf", Settings(mode="conduction", sweep_ms=80))
    assert len(results.sweeps) == 20


def test_a_stimulus_that_is_passed_over_is_reported():
    times_ms = np.arange(20_000) / 20 - 500
    response = phases(times_ms, 4, (300, 5), (-200, 8))
    stimulus = 400 * ((times_ms >= 0) & (times_ms < 0.2))
    sweeps, codes = noticed(np.r_[response + stimulus, response, response + stimulus])
    assert (len(sweeps), codes) == (2, {"stimuli-passed-over"})
    assert noticed(np.tile(response + stimulus, 3))[1] == set()


@pytest.mark.parametrize("sweep_ms", [10, 30])
@pytest.mark.parametrize(("rate_hz", "width_s"), [(216.7, 577e-6), (50, 2e-4), (60, 1e-4)])
def test_interference_is_no_stimulus(rate_hz, width_s, sweep_ms):
    times_s = np.arange(60_000) / 20_000
    spikes = 800.0 * (times_s % (1 / rate_hz) < width_s) * (times_s % 1 > 0.6)
    sweeps, codes = noticed(spikes, sweep_ms=sweep_ms)
    assert not sweeps and "interference" in codes


def test_the_tail_of_a_small_artefact_is_no_onset():
    rng, times_ms = np.random.default_rng(0), np.arange(-2, 45, 0.1)
    artefact = np.where(times_ms < 0.2, 600, -400 * np.exp(-times_ms / 5)) * (times_ms > -1e-6)
    wave = artefact + phases(times_ms, 15, (10_000, 5), (-6000, 8))
    found = measure_response(Trace(rng.normal(wave, 6), -2, 10_000), MOTOR)
    assert (found.onset_ms, found.doubts) == (pytest.approx(15, abs=0.15), ())


def test_a_human_artefact_with_no_m_wave_gives_no_early_onset(data):
    weak = traces_in(data / "nerves/reflex_left_inc.csv")[:7]
    weak += traces_in(data / "nerves/reflex_left_dec.csv")[2:4]
    responses = [measure_response(trace, MOTOR) for trace in weak]
    assert not any(responses[:-1])
    assert responses[-1].onset_ms > 15  # a small reflex alone
