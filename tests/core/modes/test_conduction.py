import contextlib
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.options import ReadOptions
from streamer import Pipeline, Settings, SourceError, StreamInfo
from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.events import Sweep
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.point import Measured, StimulationPoint
from testkit import conduction as scores
from testkit.rig import streamer
from testkit.signals import of_kind, plain, run, simulated

TIMES_MS = np.arange(-20, 400) / 20


def triangles(delay_ms=0.0, size=1.0, width=1.0):
    """A negative phase of 4 ms and 4 mV from 3 ms on, then a positive one of 6 ms and 2 mV."""
    corners_ms = 3 + delay_ms + width * np.array([0, 2, 4, 7, 10])
    return Trace(size * np.interp(TIMES_MS, corners_ms, [0, -4000, 0, 2000, 0]), -1, 20_000)


def test_each_measure_of_a_known_response():
    found = measure_response(triangles(), Settings())
    times_ms = found.onset_ms, found.peak_ms, found.end_ms, found.trough_ms, found.duration_ms
    assert times_ms == pytest.approx((3, 5, 7, 10, 4))
    assert (found.amplitude_uv, found.peak_to_peak_uv) == pytest.approx((4000, 6000))
    assert (found.area_uv_ms, found.phases, found.turns) == pytest.approx((8000, 2, 2))
    whole = measure_response(triangles(), Settings(response_end="positive"))
    assert (whole.end_ms, whole.area_uv_ms) == pytest.approx((13, 14_000), rel=0.01)
    assert measure_response(triangles(), Settings(response="sensory")).end_ms == pytest.approx(10)
    moved = measure_response(triangles(), Settings(), markers_ms=(4, 6))
    assert (moved.duration_ms, moved.amplitude_uv) == pytest.approx((2, 2000))


@pytest.mark.parametrize("response", ["motor", "sensory"])
@pytest.mark.parametrize("artefact_uv", [0, 3000, -3000])
def test_noise_or_an_artefact_alone_is_no_response(response, artefact_uv):
    artefact = artefact_uv * np.exp(-abs(TIMES_MS) / 0.3) * (TIMES_MS >= 0)
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(0, 20, len(TIMES_MS))
        assert not measure_response(
            Trace(artefact + noise, -1, 20_000), Settings(response=response)
        )


def test_sites_are_compared():
    conduction = Conduction()
    for trace in (triangles(), triangles(delay_ms=4, size=0.5, width=1.2)):
        conduction.points.append(StimulationPoint(None, [Measured.of(trace, Settings())], 200))
    (segment,) = conduction.segments()
    figures = segment.velocity_m_s, segment.amplitude_drop_percent, segment.area_drop_percent
    assert (*figures, segment.dispersion_percent) == pytest.approx((50, 50, 40, 20), abs=0.5)
    conduction.points.reverse()
    assert conduction.segments()[0].velocity_m_s is None


@pytest.mark.parametrize("kind", ["motor", "sensory"])
def test_simulated_onset_and_velocity(kind):
    onset_ms, velocity_percent = np.max(
        [scores.errors(kind, seed) for seed in range(40, 45)], axis=0
    )
    assert onset_ms <= 0.2
    assert velocity_percent <= 3


def test_real_m_waves(data):
    sweeps = scores.m_waves()
    assert [found is None for _, found in sweeps] == [True] * 2 + [False] * 78
    large = [(size, found) for size, found in sweeps if size > 6400]
    assert np.ptp([found.onset_ms for _, found in large]) <= 0.3
    # A negative peak at about 1.9 ms and a positive one at 2.7 ms, as read from a plot.
    strongest = [found for size, found in sweeps if size > 11_000]
    assert all(1.7 <= found.peak_ms <= 2 and 2.5 <= found.trough_ms <= 2.9 for found in strongest)
    assert all(found.amplitude_uv == pytest.approx(7500, rel=0.1) for found in strongest)


def test_sweeps_are_cut_at_artefacts_or_markers_whatever_the_blocks():
    signal, _ = simulated("sim:motor", 2.2)
    sweeps = of_kind(run(signal, mode="conduction")[0], Sweep)
    assert [sweep.time_s for sweep in sweeps] == [0.5, 1, 1.5, 2]
    assert plain(of_kind(run(signal, [333] * 120, mode="conduction")[0], Sweep)) == plain(sweeps)
    pipeline = Pipeline(Settings(mode="conduction", stimulus="marker"))
    events = pipeline.feed(signal[:20_000]) + pipeline.mark("") + pipeline.feed(signal[20_000:])
    assert plain(of_kind(events, Sweep)) == plain(sweeps[1:2])
    signal[20_100] = np.nan
    assert [notice.code for notice in run(signal, mode="conduction")[1].notices] == ["sweep-lost"]


def long_table(traces, header="sweep,stimulus_V,time (ms),amplitude_mV"):
    rows = [
        f"{n},{n + 1},{time:g},{value / 1000:g}"
        for n, trace in enumerate(traces)
        for time, value in zip(TIMES_MS, trace.samples, strict=True)
    ]
    return "\n".join([header, *rows])


def test_long_and_wide_tables_give_the_same_sweeps(tmp_path):
    traces = [triangles(size=0), triangles(), triangles(2, 0.5)]
    (tmp_path / "long.csv").write_text(long_table(traces))
    rows = np.column_stack([TIMES_MS / 1000, *(trace.samples for trace in traces)])
    lines = ["time_s;a (µV);b (µV);c (µV)", *(";".join(f"{x:g}" for x in row) for row in rows)]
    (tmp_path / "wide.txt").write_text("\r\n".join(lines).replace(".", ","), "utf-16")
    for name in ("long.csv", "wide.txt"):
        assert streamer("conduction", tmp_path / name, "--out", tmp_path).returncode == 0
        sweeps = json.loads((tmp_path / "conduction.json").read_text())["sweeps"]
        assert [sweep["onset_ms"] for sweep in sweeps] == [None, 3, 5]
        assert [sweep["peak_to_peak_uv"] for sweep in sweeps] == [None, 6000, 3000]
    assert (tmp_path / "conduction.html").read_text("utf-8").count("; 1 gave no response") == 1


def test_a_table_without_a_scale_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(long_table([triangles()] * 2, "sweep,level,time,amplitude"))
    with pytest.raises(SourceError, match="--uv-per-count"):
        read_sweeps(tmp_path / "a.csv", ReadOptions())


@given(st.integers(0, 12_000), st.binary(max_size=12), st.integers(0, 40))
def test_a_damaged_table_is_refused_or_measured(tmp_path_factory, place, junk, lost):
    path, data = tmp_path_factory.mktemp("table") / "a.csv", long_table([triangles()] * 2).encode()
    path.write_bytes(data[:place] + junk + data[place + lost :])
    with contextlib.suppress(SourceError):
        for sweep in read_sweeps(path, ReadOptions()):
            found = measure_response(
                Trace(sweep.samples_uv, sweep.start_ms, sweep.rate_hz), Settings()
            )
            assert not (found and sweep.damaged_line)


def test_the_command_gives_a_velocity(tmp_path):
    sites = [f"sim:motor?distance_mm={mm}&velocity_m_s=50" for mm in (80, 320)]
    result = streamer("conduction", *sites, "--distance", 240, "--duration", 2, "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    (segment,) = json.loads((tmp_path / "conduction.json").read_text())["segments"]
    assert segment["velocity_m_s"] == pytest.approx(50, rel=0.03)
    assert "no stimulus" in streamer("conduction", "sim:normal?units=0", "--out", tmp_path).stderr


def test_an_uncalibrated_source_gives_no_sweeps_and_says_why():
    pipeline = Pipeline(Settings(mode="conduction"), StreamInfo("x", "replay", 20_000, None))
    pipeline.feed(np.r_[np.zeros(1000), 5000, np.zeros(2000)])
    pipeline.finish()
    results = pipeline.results()
    assert not results.sweeps
    assert [notice.code for notice in results.notices].count("no-sweeps") == 1


@pytest.mark.parametrize("command", [["analyze"], ["run", "--headless", "--no-audio", "--speed=9"]])
def test_other_commands_write_the_sweeps_in_conduction_mode(command, tmp_path):
    flags = ["sim:motor", "--mode=conduction", "--duration=2", f"--out={tmp_path}"]
    subprocess.run([sys.executable, "-m", "streamer", *command, *flags], check=True)
    assert json.loads((tmp_path / "conduction.json").read_text())["sweeps"][0]["response"]
