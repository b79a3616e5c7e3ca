import itertools
import re
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emg_drivers import SourceError
from streamer.outputs.result_files import OutputError
from streamer.outputs.simulation_files import write_simulation
from streamer.simulation import fibre, needle, parse_simulation
from streamer.simulation.muscle import MUSCLES, near_fibres
from streamer.simulation.unit import MotorUnit

with warnings.catch_warnings(action="ignore"):  # wfdb uses deprecated parts of pandas on import
    import wfdb

REPLAYS = Path(__file__).parents[2] / "replays"
RATE_HZ = 20_000
CLEAN = "noise_uv=0&hum_uv=0&wander_uv=0"


def signal_uv(simulation):
    return np.concatenate([b.counts for b in simulation.read()]) * simulation.info.uv_per_count


def simulate(text):
    return signal_uv(parse_simulation(text))


def one_fibre(x_mm):
    x, y, diameter, end_plate, low, high, delay = np.array([[x_mm, 0, 55, -20, -80, 40, 2.0]]).T
    fibres = fibre.Fibres(x, y, diameter, end_plate, (low, high), delay)
    return np.fft.irfft(fibre.fibre_spectra(fibres)[0])


@pytest.mark.parametrize(("x_mm", "amplitude_uv"), [(0.1, 2500), (0.5, 260)])
def test_the_plain_line_source_has_its_known_amplitude(monkeypatch, x_mm, amplitude_uv):
    monkeypatch.setattr(fibre, "TAIL_SHARE", 0)
    monkeypatch.setattr(needle, "CORE_Y_MM", [0])
    monkeypatch.setattr(needle, "CORE_Z_MM", [0])
    assert np.ptp(one_fibre(x_mm)) == pytest.approx(amplitude_uv, rel=0.1)


def test_a_fibre_equals_the_sum_of_its_membrane_currents(monkeypatch):
    monkeypatch.setattr(fibre, "TAIL_SHARE", 0)
    z_mm, step_mm = np.linspace(-80, 40, 6001, retstep=True)
    behind_mm = np.maximum(3.7 * (np.arange(600)[:, None] / 20 - 2) - abs(z_mm + 20), 0)
    inside_mv = np.pad(768 * behind_mm**3 * np.exp(-2 * behind_mm), [(0, 0), (1, 1)], "edge")
    current_ua = 1.01 * np.pi * 0.0275**2 * np.diff(inside_mv, 2) / step_mm
    expected = 1000 * current_ua @ needle.weight(0.4, 0.0, z_mm)
    assert abs(one_fibre(0.4)[:600] - expected).max() < 0.01 * np.ptp(expected)


def test_discharges_jiggle_about_the_waveform_and_most_when_neurogenic():
    jiggle = {}
    for name, muscle in MUSCLES.items():
        rng = np.random.default_rng(0)
        spreads = []
        for _ in range(4):
            unit = MotorUnit(fibre.fibre_spectra(near_fibres(muscle, 1, rng)), muscle.jitter_us)
            epochs = np.array([unit.discharge(0, rng) for _ in range(500)]) / np.ptp(unit.waveform)
            assert abs(epochs.mean(0) - unit.waveform / np.ptp(unit.waveform)).max() < 0.02
            spreads.append(epochs.std(0).max())
        jiggle[name] = np.mean(spreads)
    assert 0.005 < jiggle["normal"] < jiggle["neurogenic"] / 1.5


@pytest.mark.parametrize("muscle", MUSCLES)
def test_the_true_firings_and_waveforms_explain_the_signal(monkeypatch, muscle):
    monkeypatch.setattr("streamer.simulation.recording.DISTANT_AT_FULL_EFFORT", 0)
    monkeypatch.setitem(MUSCLES, muscle, replace(MUSCLES[muscle], jitter_us=0))
    simulation = parse_simulation(f"sim:{muscle}?{CLEAN}&duration_s=3")
    signal, waveforms = signal_uv(simulation), simulation.waveforms()
    expected, samples = np.zeros(len(signal)), np.arange(len(signal))
    for time_s, unit in zip(*simulation.lasting(None).firings(3.1), strict=True):
        places = np.arange(-400, 600) + time_s * RATE_HZ
        expected += np.interp(samples, places, waveforms[unit], left=0, right=0)
    assert np.std(signal - expected) < 0.02 * np.std(signal)


def test_reads_repeat_whatever_the_duration_and_seeds_differ():
    short = parse_simulation("sim:neurogenic?duration_s=0.61")
    first = signal_uv(short)
    blocks = list(itertools.islice(short.lasting(None).read(), 5))
    assert len(first) == 12_200
    assert np.array_equal(first, signal_uv(short))
    assert np.array_equal(first, np.concatenate([b.counts for b in blocks])[:12_200] * 0.5)
    assert [b.start for b in blocks[1:]] == [b.end for b in blocks[:-1]]
    assert blocks[0].counts.dtype == np.int16
    assert np.array_equal(short.firings(99)[0], short.lasting(None).firings(0.61)[0])
    assert np.array_equal(first, simulate(short.source))
    assert not np.array_equal(first, simulate("sim:neurogenic?duration_s=0.61&seed=1"))
    assert (short.info.kind, short.info.name) == ("simulated", "sim:neurogenic?duration_s=0.61")


def test_an_endless_signal_keeps_no_past():
    blocks = parse_simulation("sim:normal").read()
    next(blocks)
    tracemalloc.start()
    samples = sum(len(block.counts) for block in itertools.islice(blocks, 120))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < samples  # half of what the counts alone would take


def test_units_come_in_by_size_and_speed_up_with_effort():
    times, units = parse_simulation("sim:normal?units=5&effort=0.3&ramp_s=10").firings(40)
    trains = [times[units == unit] for unit in range(1, 6)]
    assert np.all(np.diff(times) >= 0)
    assert np.all(np.diff([train[0] for train in trains]) > 0)
    assert trains[0][0] < 1 and 8 < trains[-1][0] < 10
    steady = [np.diff(train[train > 10]) for train in trains]
    assert np.all(np.diff([intervals.mean() for intervals in steady]) > 0)
    assert all(0.1 < intervals.std() / intervals.mean() < 0.2 for intervals in steady)
    assert np.diff(trains[0][:10]).mean() > 1.5 * steady[0].mean()
    areas = [
        [
            abs(w).sum()
            for w in parse_simulation(f"sim:normal?units=20&seed={n}").waveforms().values()
        ]
        for n in range(2)
    ]
    assert np.mean(areas, 0)[-5:].mean() > 1.3 * np.mean(areas, 0)[:5].mean()


def test_full_effort_fills_the_baseline_and_does_not_clip():
    def quiet_share(signal):
        return np.mean(np.ptp(signal[4000:].reshape(-1, 100), axis=1) < 100)

    assert quiet_share(simulate("sim:normal?duration_s=2")) > 0.4
    assert quiet_share(simulate("sim:normal?duration_s=2&effort=1")) < 0.01
    assert 2000 < abs(simulate("sim:neurogenic?duration_s=5&effort=1")).max() < 12_000


def test_noise_hum_and_wander_have_the_size_asked_for():
    rest = "sim:normal?units=0&duration_s=10"
    assert not simulate(f"{rest}&{CLEAN}").any()
    assert not simulate(f"sim:normal?effort=0&duration_s=1&{CLEAN}").any()
    assert simulate(f"{rest}&noise_uv=7&hum_uv=0&wander_uv=0").std() == pytest.approx(7, rel=0.01)
    assert simulate(f"{rest}&noise_uv=0&hum_uv=0&wander_uv=30").std() == pytest.approx(30, rel=0.01)
    hum = simulate(f"{rest}&hum_uv=20&mains_hz=59.9")
    assert abs(np.fft.rfft(hum))[[599, 1797]] * 2 / len(hum) == pytest.approx([20, 4], rel=0.02)


def test_a_signal_beyond_the_range_saturates():
    signal = simulate("sim:normal?units=0&duration_s=10&wander_uv=10000")
    assert abs(signal).max() > 16_383
    assert abs(np.diff(signal)).max() < 100


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("normal", "sim:normal"),
        ("sim:", "sim:myopathic"),
        ("sim:healthy", "'healthy'"),
        ("sim:normal?noise=3", "noise_uv"),
        ("sim:normal?seed", "seed must be"),
        ("sim:normal?seed=-1", "seed must be"),
        ("sim:normal?seed=1&seed=2", "twice"),
        ("sim:normal?units=2.5", "whole number"),
        ("sim:normal?units=1000", "0 to 40"),
        ("sim:normal?effort=nan", "effort must be"),
        ("sim:normal?effort=0&units=3", "effort=0"),
        ("sim:normal?duration_s=0", "duration_s must be"),
        ("sim:normal?duration_s=inf", "duration_s must be"),
        ("sim:normal?hum_uv=a\nb", "hum_uv must be"),
    ],
)
def test_bad_text_gets_one_line(text, cause):
    with pytest.raises(SourceError, match=cause) as error:
        parse_simulation(text)
    assert "\n" not in str(error.value)


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def assert_files_hold(stem, simulation):
    record = wfdb.rdrecord(str(stem))
    assert (record.fs, record.units) == (RATE_HZ, ["mV"])
    assert record.comments == [f"simulated: {simulation.source}"]
    assert abs(record.p_signal[:, 0] * 1000 - signal_uv(simulation)).max() < 0.501
    assert (int(record.adc().sum()) - record.checksum[0]) % 2**16 == 0
    firings = np.column_stack(simulation.firings(simulation.duration_s))
    np.testing.assert_allclose(table(f"{stem}.firings.csv"), firings, atol=1e-6, rtol=0)
    waveforms = np.column_stack([np.arange(1000) / 20, *simulation.waveforms().values()])
    np.testing.assert_allclose(table(f"{stem}.waveforms.csv"), waveforms, atol=0.01, rtol=0)


def test_written_files_hold_the_simulation_and_can_be_written_again(tmp_path):
    stem = tmp_path / "new" / "a"
    write_simulation(parse_simulation("sim:normal?units=0&duration_s=0.1"), stem)
    assert (tmp_path / "new" / "a.firings.csv").read_text() == "time_s,unit\n"
    simulation = parse_simulation("sim:myopathic?units=2&duration_s=0.9")
    write_simulation(simulation, stem)
    assert_files_hold(stem, simulation)
    assert (tmp_path / "new" / "a.waveforms.csv").read_text().startswith("time_ms,unit_1,unit_2\n")


def test_writing_refuses_with_a_reason_and_spares_a_recording(tmp_path):
    endless = parse_simulation("sim:normal")
    (tmp_path / "real.dat").write_text("kept")
    for simulation, name, cause in [
        (endless, "a", "--duration"),
        (endless.lasting(1), "a b", "letters"),
        (endless.lasting(1), "real", "not a simulation"),
        (endless.lasting(1), "real.dat/a", "cannot write"),
    ]:
        with pytest.raises((SourceError, OutputError), match=cause):
            write_simulation(simulation, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_the_replays_are_what_their_commands_make():
    commands = re.findall(
        r"streamer simulate '(\S+)' --out replays/(\w+) --duration (\d+)",
        (REPLAYS / "README.md").read_text(),
    )
    assert {name for _, name, _ in commands} == {path.stem for path in REPLAYS.glob("*.hea")}
    assert len(commands) == len(MUSCLES)
    for source, name, duration in commands:
        assert_files_hold(REPLAYS / name, parse_simulation(source).lasting(float(duration)))
    assert sum(path.stat().st_size for path in REPLAYS.iterdir()) < 3e6


# These measures are the test's own, so that simulated and real potentials meet one fixed rule.


def unit_measures(waveform):
    """Amplitude in µV, duration and rise time in ms, and phases."""
    waveform = waveform - np.median(np.r_[waveform[:100], waveform[-100:]])
    active = abs(np.convolve(waveform, np.full(10, 0.1), "same")) > 10
    before, after = (
        np.argmax(np.r_[np.convolve(side, np.ones(40), "valid") == 0, True])
        for side in (active[400::-1], active[400:])
    )
    potential = waveform[400 - before : 401 + after]
    phases = 1 + np.count_nonzero(np.diff(potential[abs(potential) > 20] > 0))
    return np.ptp(waveform), (before + after) / 20, (60 - waveform[340:400].argmax()) / 20, phases


def signal_measures(signal, rate_hz):
    """Median frequency in Hz, and baseline noise in µV."""

    def sections(duration_s):
        length = round(duration_s * rate_hz)
        cut = signal[: len(signal) // length * length].reshape(-1, length)
        return cut - cut.mean(1, keepdims=True)

    long = sections(0.2)
    power = (abs(np.fft.rfft(long * np.hanning(long.shape[1]))) ** 2).mean(0)[4:2001].cumsum()
    return 20 + 5 * np.searchsorted(power, power[-1] / 2), np.percentile(sections(0.005).std(1), 10)


@pytest.fixture(scope="module")
def examined():
    """For each muscle, the waveforms and signals of ten seeds."""
    results = {}
    for muscle in MUSCLES:
        sites = (parse_simulation(f"sim:{muscle}?seed={n}&duration_s=5") for n in range(10))
        waveforms, signals = zip(*((s.waveforms(), signal_uv(s)) for s in sites), strict=True)
        results[muscle] = np.array([w for site in waveforms for w in site.values()]), signals
    return results


def test_waveforms_are_aligned_upright_and_typical_of_their_muscle(examined):
    means = {}
    for muscle, (waveforms, _) in examined.items():
        assert np.all(waveforms.argmin(1) == 400)
        assert np.ptp(waveforms, axis=1).min() > 50
        assert abs(waveforms[:, [0, -1]]).max() < 2
        assert np.mean(-np.diff(waveforms).min(1) > np.diff(waveforms).max(1)) > 0.8
        means[muscle] = np.mean([unit_measures(w)[:2] for w in waveforms], 0)
    assert 400 < means["normal"][0] < 600
    assert 8 < means["normal"][1] < 14
    assert np.all(means["myopathic"] < 0.8 * means["normal"])
    assert np.all(means["neurogenic"] > 1.2 * means["normal"])


@pytest.mark.parametrize(("muscle", "group"), list(zip(MUSCLES, "CMA", strict=True)))
def test_measures_are_of_the_size_of_real_ones(data, examined, muscle, group):
    """With `-s`, this prints the table in docs/figures.md."""
    tables = [table(path)[:, 1:] for path in data.glob(f"hybrid/{group}*_12.waveforms.csv")]
    records = [np.fromfile(path, "<i2", offset=20) for path in data.glob(f"n2001/{group}*/*.bin")]
    real = np.hstack(tables).T, [counts / -13.107 for counts in records]
    rows = []
    for (waveforms, signals), rate_hz in (real, 23_437.5), (examined[muscle], RATE_HZ):
        units = np.mean([unit_measures(waveform) for waveform in waveforms], 0)
        rows.append(np.r_[units, np.median([signal_measures(s, rate_hz) for s in signals], 0)])
        print(muscle, len(waveforms), len(signals), *rows[-1].round(2))
    assert np.all(abs(np.log(rows[1] / rows[0])) < np.log(2.5))
