"""Nerve conduction on people, and on simulations with what their sweeps have."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Pipeline, Settings, SourceError, StreamInfo, analyze
from streamer.commands import NamePoint, RejectPoint, RejectSweep, Undo
from streamer.core.modes.conduction.response import Trace, measure_response, without_tail
from streamer.events import Configured, Sweep
from streamer.exam.examination import Examination
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import load_conduction, save_conduction
from streamer.exam.nerve.judgement import judge
from streamer.exam.nerve.late import late_responses
from streamer.exam.nerve.limits import load_limits
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.remarks import point_remarks
from streamer.exam.nerve.series import is_supramaximal
from streamer.exam.nerve.trains import trains_of
from streamer.exam.visit import Visit
from streamer.outputs.mqtt.messages import Messages
from testkit import conduction as scores
from testkit.nerves import traces_in
from testkit.rig import streamer

SOURCE = StreamInfo("a", "replay", 10_000, 1.0)
TIMES_MS = np.arange(-50, 750) / 10
LIMITS = """name = "Our laboratory"
least_temperature_c = 32
[[nerve]]
name = "Median"
longest_latency_ms = 4.4
least_amplitude_uv = 4000
least_velocity_m_s = 49
"""


def wave(start_ms, heights_uv, width_ms=3.0):
    """Half sines in a row, negative for a positive height."""
    phase = (TIMES_MS - start_ms) / width_ms
    within = (phase >= 0) & (phase < len(heights_uv))
    heights = np.take(heights_uv, phase.astype(int), mode="clip")
    return -np.where(within, heights * abs(np.sin(np.pi * phase)), 0)


def sweep(signal, artefact_uv=9000, tail_uv=0, tail_ms=7, seed=0):
    artefact = np.where(TIMES_MS < 0.4, artefact_uv, tail_uv * np.exp(-TIMES_MS / tail_ms))
    noise = np.random.default_rng(seed).normal(0, 5, len(TIMES_MS))
    return Trace(signal + artefact * (TIMES_MS >= 0) + noise, -5, 10_000)


def point_of(*traces, distance_mm=None):
    point = StimulationPoint(SOURCE, distance_mm=distance_mm)
    for trace in traces:
        point.add(Measured.of(trace, Settings()))
    return point


@given(st.integers(-6000, 6000), st.floats(3, 20), st.floats(3, 12), st.integers(0, 999))
def test_a_tail_changes_no_measure_and_is_no_response(tail_uv, tail_ms, onset_ms, seed):
    trace = sweep(wave(onset_ms, [5000, -3000]), 9000, tail_uv, tail_ms, seed)
    found = measure_response(trace, Settings())
    assert found.onset_ms == pytest.approx(onset_ms, abs=0.15)
    assert found.total_duration_ms == pytest.approx(6, abs=0.4)
    assert (found.amplitude_uv, found.peak_to_peak_uv) == pytest.approx((5000, 8000), rel=0.03)
    assert abs(without_tail(trace, Settings()).samples[onset_ms > TIMES_MS]).max() < 0.015 * 5000
    assert not measure_response(sweep(0, 9000, tail_uv, tail_ms, seed), Settings())


@pytest.mark.parametrize(
    ("heights", "negative_ms", "end_ms", "inverted"),
    [
        ([2000, 5000, -2000], 4, 10, False),
        ([-3000, 5000, -2000], 7, 10, False),
        ([-5000, 2000], 7, 10, True),
    ],
)
def test_the_onset_is_the_first_departure_either_way(heights, negative_ms, end_ms, inverted):
    found = measure_response(sweep(wave(4, heights), tail_uv=3000), Settings())
    assert found.onset_ms == pytest.approx(4, abs=0.2)
    assert (found.negative_onset_ms, found.end_ms) == pytest.approx((negative_ms, end_ms), abs=0.15)
    assert (found.looks_inverted, found.onset_doubtful) == (inverted, False)


def test_unsure_and_missing_markers_say_so():
    assert measure_response(sweep(wave(4, [-500, 5000, -2000])), Settings()).onset_doubtful
    cut = sweep(wave(4, [5000, -3000]))
    found = measure_response(replace(cut, samples=cut.samples[:140]), Settings())
    assert (found.end_ms, found.total_end_ms) == (pytest.approx(7, abs=0.1), None)


@given(st.integers(0, 999), st.integers(1, 800), st.floats(-3, 1), st.integers(-9, 9))
def test_any_trace_is_measured_or_has_no_response(seed, length, start_ms, power):
    rng = np.random.default_rng(seed)
    samples = np.cumsum(rng.standard_cauchy(length)) * 10.0**power * (seed % 7 > 0)
    point = StimulationPoint(SOURCE)
    settings = Settings(response="sensory" if seed % 3 == 0 else "motor")
    point.add(Measured.of(Trace(samples, start_ms, rng.choice([1000, 6400, 20_000])), settings))
    late_responses(point)
    point.sweeps[0].set_markers(tuple(rng.uniform(-5, 60, 2)))
    found = point.sweeps[0].response
    assert not found or all(np.isfinite(value or 0) for value in vars(found).values())


def test_human_sweeps(data):
    points, marks = scores.human_points(), scores.operators_marks()
    for name, marked in marks.items():
        found = points[name].response
        assert found.onset_ms == pytest.approx(marked["onset_ms"], abs=1)
        assert found.total_duration_ms == pytest.approx(marked["total_duration_ms"], abs=3.5)
        assert found.peak_to_peak_uv == pytest.approx(marked["peak_to_peak_uv"], rel=0.1)
    for point in points.values():
        assert not point.sweeps[0].response
        assert point.response.total_end_ms and not point.response.looks_inverted
        onsets = scores.strong_onsets_ms(point)
        assert np.median(abs(onsets - np.median(onsets))) <= 0.3
    assert not points["reflex_right_inc"].sweeps[1].response


def test_human_sweeps_in_a_continuous_signal_give_the_same_sizes(data):
    point = scores.human_points()["reflex_right_inc"]
    rows = [sweep.trace.samples - sweep.trace.samples[-1] for sweep in point.sweeps[3:]]
    signal = np.concatenate([np.pad(row, (6000, 500)) for row in rows])
    pipeline = Pipeline(Settings(mode="conduction"), StreamInfo("a", "replay", 12_800, 1.0, None))
    pipeline.feed(signal + np.random.default_rng(0).normal(0, 5, len(signal)))
    pipeline.finish()
    found = [measure_response(each.trace, Settings()) for each in pipeline.results().sweeps]
    sizes = [sweep.size_uv for sweep in point.sweeps[3:]]
    assert [each.peak_to_peak_uv for each in found] == pytest.approx(sizes, rel=0.1)


@pytest.mark.parametrize("name", ["A01BB01", "A03BB57", "A08BB13", "C02BB74", "C05BB80", "M02BB59"])
def test_voluntary_activity_gives_no_sweep(data, name):
    path = next(data.glob(f"n2001*/**/N2001{name}.hea"))
    assert not analyze(path, Settings(mode="conduction", invert=True)).sweeps


def test_a_graded_series_has_a_supramaximal_sweep_and_no_decrement():
    point, _ = scores.simulated_point("graded=8&tail_uv=2000", 6)
    assert is_supramaximal(point)
    assert trains_of(point) == []
    del point.sweeps[:2]
    assert trains_of(point)[0].not_measured == "the stimulus seems to have changed"
    del point.sweeps[3:]
    assert "still growing: may not be supramaximal" in point_remarks(point, None)


def test_f_waves():
    options = "late_ms=28&late_share=0.05&persistence=0.6&tail_uv=3000"
    point, _ = scores.simulated_point(options, 15, sweep_ms=70)
    present = [np.ptp(np.diff(s.trace.samples[640:1000:10])) > 60 for s in point.sweeps]
    late = late_responses(point)
    assert 30 < late.persistence_percent == pytest.approx(100 * np.mean(present))
    assert late.shortest_latency_ms == pytest.approx(28.2, abs=0.5)
    assert late.mean_percent_of_m == pytest.approx(5, rel=0.2)
    without, _ = scores.simulated_point("tail_uv=3000", 3, sweep_ms=70)
    assert late_responses(without).persistence_percent == 0


def test_a_reflex_larger_than_the_m_wave_is_not_taken_for_it():
    sizes = [(0, 3000), (300, 4000), (3000, 1500), (8000, 0)]
    point = point_of(*(sweep(wave(4, [m, -m]) + wave(30, [h, -h])) for m, h in sizes))
    onsets = [each.response and each.response.onset_ms for each in point.sweeps]
    assert onsets == [None, *[pytest.approx(4, abs=0.2)] * 3]
    late = late_responses(point)
    assert (late.persistence_percent, late.shortest_latency_ms) == (75, pytest.approx(30, abs=0.2))
    assert late.largest_percent_of_m == pytest.approx(50, rel=0.05)


@pytest.mark.parametrize(("rate_hz", "decrement"), [(3, 0.25), (3, 0), (20, 0.4)])
def test_the_decrement_of_a_train(rate_hz, decrement):
    point, _ = scores.simulated_point(f"rate_hz={rate_hz}&decrement={decrement}", 0.6 + 6 / rate_hz)
    [train] = trains_of(point)
    assert (train.first_sweep, train.rate_hz) == (1, pytest.approx(rate_hz, rel=0.01))
    assert train.decrement_percent == pytest.approx(100 * decrement, abs=1.5)


def test_a_train_too_fast_for_the_sweep_is_told():
    results = analyze("sim:motor?rate_hz=50", Settings(mode="conduction"), duration_s=0.8)
    assert "two-stimuli" in [notice.code for notice in results.notices]


def nerve_of(*onsets_ms):
    nerve = Conduction("median", "left")
    for onset_ms in onsets_ms:
        traces = (sweep(wave(onset_ms, [size, -2000])) for size in (5000, 6000))
        nerve.points.append(point_of(*traces, distance_mm=100))
    return nerve


def test_rejections_are_saved_and_undone(tmp_path):
    nerve = nerve_of(4, 5, 8)
    examination = Examination(Visit(tests=[nerve], recent=[1]))
    for command in (NamePoint(2, "elbow"), RejectPoint(2), RejectSweep(1, 2)):
        examination.do(command)
    save_conduction(nerve, tmp_path)
    for each in (nerve, load_conduction(tmp_path)):
        [segment] = each.segments()
        assert (segment.proximal, segment.velocity_m_s) == (3, pytest.approx(50, rel=0.03))
        assert each.points[0].response.amplitude_uv == pytest.approx(5000, rel=0.01)
        assert each.points[1].name == "elbow"
    assert [examination.do(Undo()) for _ in range(2)] == [
        "Undone: sweep 1·2 rejected",
        "Undone: point 2 rejected",
    ]
    assert len(nerve.segments()) == 2


def limit_remarks(nerve):
    return " ".join(judge(nerve, Visit(tests=[nerve])).sentences)


def test_a_laboratorys_limits(tmp_path):
    (path := tmp_path / "limits.toml").write_text(LIMITS, "utf-16")
    healthy, slow = nerve_of(4, 5.8), nerve_of(5, 8)
    healthy.limits = slow.limits = load_limits(path)
    healthy.temperature_c, slow.temperature_c = 33, 29
    assert limit_remarks(healthy).startswith("Normal. Within the limits of Our laboratory")
    said = limit_remarks(slow)
    assert "latency 5.0 ms (limit 4.4 ms); velocity from wrist to elbow 33 m/s" in said
    assert "under 32 °C" in said and "Chen" not in said
    slow.name = "ulnar"
    assert "no limits for this test" in limit_remarks(slow)
    for slip, cause in [("4000", "4"), ("least_velocity", "velocity"), ("4.4", "nan")]:
        path.write_text(LIMITS.replace(slip, cause))
        with pytest.raises(SourceError, match="not a file of limits"):
            load_limits(path)


def test_a_verdict_names_what_is_absent_and_is_withheld_after_a_slip(tmp_path):
    (path := tmp_path / "limits.toml").write_text(LIMITS)
    nerve = nerve_of(4, 5.8)
    nerve.limits = load_limits(path)
    for distance_mm in (10, 1000):
        nerve.points[1].distance_mm = distance_mm
        assert limit_remarks(nerve).startswith("No verdict. Not compared")
    nerve.points[1] = point_of(sweep(wave(6, [1800, -900])), distance_mm=100)
    assert "the amplitude falls by 70 %" in limit_remarks(nerve)
    nerve.points[1] = point_of(sweep(0))
    assert "Abnormal. The response is absent at elbow" in limit_remarks(nerve)


@pytest.mark.parametrize("graded", [True, False])
def test_a_sensory_average_of_growing_sweeps_says_so(graded):
    point, settings = StimulationPoint(SOURCE), Settings(response="sensory")
    for n in range(12):
        size = 30 * (min(1, n / 8) if graded else 1)
        point.add(Measured.of(sweep(wave(3, [size, -size / 2], 1), 500, seed=n), settings))
    assert (
        "the sweeps differ in size: reject the weak ones" in point_remarks(point, None)
    ) == graded


def test_no_late_response_is_denied_in_a_sweep_too_short_for_one():
    assert late_responses(scores.simulated_point("late_ms=34", 1)[0]) is None


def test_the_sample_limits_of_schema_1_open():
    limits = load_limits(Path(__file__).parents[1] / "samples/limits-1.toml")
    assert limits.of("left median nerve", sensory=False).least_velocity_m_s == 49


def test_the_command_names_rejects_and_judges(tmp_path):
    (tmp_path / "limits.toml").write_text(LIMITS)
    rows = [sweep(wave(5, [size, -2000])).samples for size in (8000, 7000, 6400, 6000, 9000)]
    header = ",".join(["time_ms", *(f"s{n}_uv" for n in range(5))])
    np.savetxt(tmp_path / "a.csv", np.c_[(TIMES_MS, *rows)], "%g", ",", header=header, comments="")
    flags = "--nerve median --side left --point wrist --temperature 33 --train 3 --reject 1:5"
    done = streamer(*f"conduction a.csv {flags} --limits limits.toml --out d".split(), cwd=tmp_path)
    assert "abnormal decrement" in done.stdout and " 25 %*" in done.stdout
    [site] = json.loads((tmp_path / "d/conduction.json").read_text())["sites"]
    assert (site["name"], site["chosen_sweep"]) == ("wrist", 1)
    page = (tmp_path / "d/conduction.html").read_text("utf-8")
    assert all(text in page for text in ("Left median", "wrist", "33.0 °C", "Our laboratory"))


def test_a_sweeps_message():
    messages, trace = Messages(with_signal=False), sweep(wave(4, [5000, -3000]))
    messages.of(Configured(SOURCE, Settings(mode="conduction")), 0)
    [message] = messages.of(Sweep(1.5, 2, trace), 0)
    sent = json.loads(message.payload)
    assert (message.topic, sent["time_s"], sent["site"]) == ("sweep", 1.5, 2)
    assert (sent["onset_ms"], sent["start_ms"]) == (pytest.approx(4, abs=0.1), -5)
    np.testing.assert_allclose(sent["samples_uv"], trace.samples, atol=0.01)


@pytest.mark.parametrize(("name", "ms"), [("normal", 27), ("small", 28), ("after_a_wave", 35)])
def test_f_waves_are_right_with_no_test_named(data, name, ms):
    late = late_responses(point_of(*traces_in(data.parent / f"inputs/nerves/f_{name}.csv")))
    assert (late.shortest_latency_ms, late.persistence_percent) == (pytest.approx(ms, abs=0.3), 70)
