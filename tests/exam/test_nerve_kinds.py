"""The five kinds of nerve test, their limits, and the faults from the field that they mend."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import streamer
from emg_drivers.files.text.sweeps import TableSweep
from streamer import Settings, SourceError
from streamer import commands as c
from streamer.cli.conduction import main
from streamer.cli.parser import build_parser
from streamer.core.cues import ChangeSettings
from streamer.exam import catalogue
from streamer.exam.catalogue import limits
from streamer.exam.catalogue.limits import Patient, choose, limits_of
from streamer.exam.edit import Refused
from streamer.exam.examination import Examination, Prepare
from streamer.exam.nerve import criteria
from streamer.exam.nerve.commands import AddTable, SetLimits
from streamer.exam.nerve.files import conduction_files, load_conduction, save_conduction
from streamer.exam.nerve.judgement import judge
from streamer.exam.nerve.late import f_waves_of, h_reflex_of
from streamer.exam.nerve.limits import load_limits
from streamer.exam.nerve.readout import recruitment_of
from streamer.exam.nerve.remarks import series_remarks
from streamer.exam.report import report_of
from streamer.exam.visit_files import load_visit
from streamer.views.terminal.console import USER_ERRORS
from test_nerves import TIMES_MS, sweep, wave
from testkit import rig, verdicts

SAMPLES = Path(__file__).parents[1] / "samples"


def cmap(onset_ms, uv=9000, width_ms=5.0):
    return wave(onset_ms, [uv, -uv / 2], width_ms)


def snap(peak_ms, uv=40):
    return wave(peak_ms - 0.6, [uv, -uv / 2], 1.2)


def f_waves(shortest_ms):
    """In 7 of 10 sweeps, each of another shape."""
    late = [wave(shortest_ms + 0.4 * n, [300 - 90 * n, 60 * n - 250], 2.5) for n in range(7)]
    return [cmap(3.5) + each for each in (*late, 0, 0, 0)]


def reflexes(latency_ms=30, h_uv=3000):
    sizes = [(0, 0.3), (0, 0.8), (600, 1), (3000, 0.5), (6000, 0.1), (6000, 0)]
    return [cmap(4, m) + cmap(latency_ms, h * h_uv, 4) for m, h in sizes]


def train(first_uv, decrement=0.0):
    return [cmap(3.5, first_uv * (1 - decrement * min(n, 3) / 3)) for n in range(6)]


class Clinic(Examination):
    def __init__(self, **details):
        super().__init__()
        self.do(c.SetDetails({"age": "45", **details}))

    def examine(self, name, *points, side="left", kind=None, mm=(), celsius=33):
        """Each point is a signal, or a list of them."""
        self.do(c.AddTest(name, side, kind))
        nerve = self.visit.selected
        for step, signals in enumerate(points):
            self.do(c.Select(nerve.id, min(step, len(nerve.steps))))
            signals = signals if isinstance(signals, list) else [signals] * 4
            traces = [sweep(each, seed=n) for n, each in enumerate(signals)]
            if nerve.kind == "sensory":  # with a fifth of the noise
                traces = [sweep(5 * each, 900, seed=n) for n, each in enumerate(signals)]
            scale = 5 if nerve.kind == "sensory" else 1
            table = [TableSweep(t.samples / scale, -5, 10_000, None) for t in traces]
            self.do(AddTable("a.csv", table, self.settings))
        for number, distance_mm in dict(mm).items():
            self.do(c.SetDistance(number, distance_mm))
        self.do(c.SetTemperature(celsius))
        return nerve

    def said(self, nerve):
        return " ".join(judge(nerve, self.visit).sentences)

    def found(self, nerve):
        judgement = judge(nerve, self.visit)
        return judgement.verdict, {finding.code for finding in judgement.findings}

    def document(self, nerve):
        return json.loads(conduction_files(nerve, self.visit)["conduction.json"])


def test_every_included_limit_is_of_a_row_and_its_steps_and_holds_for_any_adult():
    rows = {row.id: row for row in catalogue.load().rows}
    for id, given in limits._included().items():
        assert id in rows or id == "repetitive"
        for limit in given:
            assert limit.grade and limit.source.reference
            assert not limit.against or rows[limit.against].kind == rows[id].kind
            places = {step.name for step in rows[id].steps} if limit.between else set()
            assert set(limit.between or ()) <= places | {"axilla"}
            alike = [x for x in given if (x.measure, x.between) == (limit.measure, limit.between)]
            for patient in (Patient(), Patient(19, "other"), Patient(79.5, "male", 170)):
                assert choose(alike, patient).measure == limit.measure


@pytest.mark.parametrize(
    ("row", "measure", "patient", "mm", "expected"),
    [
        ("median-motor", "onset_ms", Patient(), None, 4.5),
        ("median-motor", "onset_ms", Patient(45), 80, 4.6),
        ("median-motor", "onset_ms", Patient(45, "female"), 82, 4.4),
        ("median-motor", "onset_ms", Patient(50, "male"), 80, 4.7),
        ("median-motor", "onset_ms", Patient(50, "male"), 70, 4.4),
        ("median-motor", "onset_ms", Patient(45), 100, "the limit holds at 80 mm or 70 mm"),
        ("median-motor", "cmap_uv", Patient(8), 80, "the limit holds from 19 to 79 years"),
        ("median-motor", "cmap_uv", Patient(80), 80, "the limit holds from 19 to 79 years"),
        ("tibial-motor", "velocity_m_s", Patient(30, "", 155), None, 44),
        ("tibial-motor", "velocity_m_s", Patient(70), None, 34),
        ("median-sensory", "snap_uv", Patient(60), 130, 20),
    ],
)
def test_the_limit_that_holds(row, measure, patient, mm, expected):
    chosen = choose([x for x in limits_of(row) if x.measure == measure], patient, mm)
    assert getattr(chosen, "value", chosen) == expected


@pytest.mark.parametrize(
    ("numbers", "block"),
    [
        ((50, 45, 10, 8000), True),
        ((29, 29, 0, 8000), False),
        ((70, 40, 31, 8000), False),
        ((35, 10, 28, 8000), False),
        ((60, 55, 10, 8000, 4400, 71), False),
        ((60, 55, 10, 700, 4100), None),
        ((60, None, None, 8000), None),
    ],
)
def test_a_block_needs_a_fall_that_nothing_else_explains(numbers, block):
    assert criteria.is_block(*numbers) is block


@pytest.mark.parametrize(
    ("name", "points", "verdict", "codes"),
    [
        ("median", [cmap(3.5), cmap(7.5)], "normal", set()),
        ("median", [cmap(3.5), cmap(7.5, 3500)], "abnormal", {"block", "demyelination"}),
        ("median", [cmap(3.5), cmap(7.5, 3500, 12)], "abnormal", {"dispersion", "demyelination"}),
        ("median", [cmap(3.5), cmap(10.8)], "abnormal", {"slowing", "demyelination"}),
        ("median", [cmap(5.2), cmap(9.2)], "abnormal", {"distal slowing", "no demyelination"}),
        ("median", [cmap(7.5), cmap(11.5)], "abnormal", {"distal slowing", "focal demyelination"}),
        (
            "median",
            [cmap(3.5, 2000), cmap(7.5, 1900)],
            "abnormal",
            {"low amplitude", "amplitudes only", "no demyelination"},
        ),
        ("median", [cmap(3.5, 0), cmap(7.5, 0)], "abnormal", {"absent"}),
        ("tibial", [cmap(4), cmap(8.5, 4500)], "normal", set()),
        (
            "ulnar",
            [cmap(3), cmap(6.3), cmap(8.4)],
            "abnormal",
            {"focal slowing", "no demyelination"},
        ),
        (
            "fibular",
            [cmap(4), cmap(8.4), cmap(12.4)],
            "abnormal",
            {"slowing", "focal slowing", "focal demyelination"},
        ),
        ("phrenic", [cmap(3.5, 0)], None, {"absent"}),
    ],
)
def test_a_motor_nerve_is_described(name, points, verdict, codes):
    clinic = Clinic()
    nerve = clinic.examine(f"{name} motor", *points, mm={2: 220} if points[1:] else {})
    assert clinic.found(nerve) == (verdict, codes)
    for segment in clinic.document(nerve)["segments"] if codes != {"absent"} else []:
        assert segment["block"] is ("block" in codes)
        assert segment["temporal_dispersion"] is ("dispersion" in codes)


def test_a_verdict_needs_its_conditions_and_carries_its_doubts():
    clinic = Clinic()
    nerve = clinic.examine("median motor", wave(5, [-900, 9000, -4000]), celsius=29)
    said = clinic.said(nerve)
    assert said.startswith("Abnormal") and "under 32 °C" in said and "onset unsure" in said
    clinic.do(c.SetDistance(1, 120))
    assert clinic.found(nerve)[0] is None and "holds at 80 mm" in clinic.said(nerve)
    clinic.do(c.Undo())
    clinic.do(c.SetDetails({"age": "6"}))
    assert clinic.found(nerve)[0] is None and "19 to 79 years" in clinic.said(nerve)
    elbow_first = clinic.examine("median", cmap(7.5), kind="motor", side="right")
    clinic.do(c.SetDetails({"age": "45"}))
    clinic.do(c.NamePoint(1, "Elbow"))
    assert clinic.found(elbow_first)[0] is None


def growing(onset_ms, uv):
    return [cmap(onset_ms, share * uv) for share in (0.3, 0.6, 1)]


@pytest.mark.parametrize(
    ("name", "points", "mm", "words"),
    [
        ("median motor", [cmap(3.5), cmap(12)], {}, "Not compared: velocity"),
        ("median motor", [cmap(7.5), cmap(3.5)], {}, "check the order"),
        ("median motor", [cmap(7.5), cmap(3.5)], {2: 220}, "check the order"),
        ("median motor", [growing(3.5, 3000)], {}, "low, but the stimulus may not"),
        ("median motor", [cmap(3.5), growing(7.5, 4000)], {2: 220}, "elbow, but the stimulus"),
        ("median motor", [-cmap(3.5, 7000)], {}, "low, but the electrodes"),
        ("median sensory", [-snap(3.2)], {}, "but the electrodes"),
        ("median sensory", [snap(4.5, 5000)], {}, "too large for a sensory response"),
        ("median palmar", [snap(3.2)], {}, "only against ulnar palmar"),
        ("tibial F-wave", [f_waves(27)], {}, "too short for this nerve"),
        ("ulnar repetitive", [train(8000)[:2]], {}, "No train was found"),
    ],
)
def test_a_slip_of_the_examiner_gives_its_cause_and_no_verdict(name, points, mm, words):
    clinic = Clinic()
    nerve = clinic.examine(name, *points, mm=mm)
    said = clinic.said(nerve)
    assert said.startswith("No verdict") and words in said and "demyelination" not in said
    assert not any(segment["block"] for segment in clinic.document(nerve)["segments"])


def test_a_comparison_gives_its_figure_and_leaves_out_a_test_with_a_slip():
    clinic = Clinic()
    left = clinic.examine("median sensory", snap(3.2, 20))
    clinic.examine("median sensory", snap(3.2, 5000), side="right")
    assert clinic.found(left) == ("normal", set())
    clinic.examine("ulnar sensory", snap(2.4))
    assert "over ulnar sensory 0.8 ms (limit 0.4 ms)" in judge(left, clinic.visit).headline


def test_reversed_electrodes_do_not_excuse_a_response_that_is_small_either_way():
    clinic = Clinic()
    assert clinic.found(clinic.examine("median motor", -cmap(3.5, 1500)))[0] == "abnormal"


def test_a_weak_stimulus_does_not_excuse_a_late_response():
    clinic = Clinic()
    nerve = clinic.examine("median motor", growing(5.5, 3000))
    assert clinic.found(nerve)[0] == "abnormal"
    assert "not met by what was measured" in clinic.said(nerve)


@pytest.mark.parametrize(
    ("name", "points", "mm", "age", "words", "said"),
    [
        ("median motor", [snap(3.2, 25)], {}, 45, "is this a sensory test?", True),
        ("median motor", [cmap(3.5, 0)], {}, 45, "is this a sensory test?", False),
        ("median motor", [cmap(3.5)], {}, 45, "Only one point", True),
        ("median motor", [cmap(3.5), cmap(7.5)], {2: 340}, 45, "unusually fast", True),
        ("median motor", [cmap(3.5), cmap(7.5)], {2: 240}, 45, "unusually fast", False),
        ("sural", [snap(3.6, 0)], {}, 75, "no sural response", True),
        ("sural", [snap(3.6, 0)], {}, 45, "no sural response", False),
    ],
)
def test_a_caution_stands_beside_the_verdict(name, points, mm, age, words, said):
    clinic = Clinic(age=str(age))
    assert (words in clinic.said(clinic.examine(name, *points, mm=mm))) is said


@pytest.mark.parametrize(
    ("peak_ms", "mm", "verdict"), [(4.4, 120, "abnormal"), (3.2, 120, None), (4.4, 170, None)]
)
def test_a_latency_beyond_the_limit_for_a_longer_distance_is_prolonged(peak_ms, mm, verdict):
    clinic = Clinic()
    assert clinic.found(clinic.examine("median sensory", snap(peak_ms), mm={1: mm}))[0] == verdict


def test_a_laboratorys_file_wins_for_the_tests_that_it_names():
    clinic = Clinic(age="85")
    nerves = [clinic.examine(name, snap(4.3)) for name in ("median sensory", "median palmar")]
    for nerve in nerves:
        clinic.do(SetLimits(load_limits(SAMPLES / "limits-2.toml"), test=nerve.id))
    assert [clinic.found(nerve)[0] for nerve in nerves] == ["normal", None]
    clinic.do(c.SetDetails({"age": "45"}))
    assert "peak latency 4.3 ms (limit 4.5 ms)" in clinic.said(nerves[0])


def test_the_worse_side_is_flagged_and_a_saved_verdict_follows_the_visit(tmp_path):
    clinic = Clinic()
    left = clinic.examine("median motor", cmap(3.5, 5000))
    assert clinic.found(left)[0] == "normal"
    right = clinic.examine("median motor", cmap(3.5, 14000), side="right")
    assert "loss of amplitude against the right 64 % (limit 54 %)" in clinic.said(left)
    assert (clinic.found(left)[0], clinic.found(right)[0]) == ("abnormal", "normal")
    with streamer.OpenVisit(tmp_path) as opened:
        opened.do(c.TakeIn(clinic.visit))
        opened.save()
        assert json.loads((tmp_path / "conduction.json").read_bytes())["verdict"] == "abnormal"
        opened.do(c.SetDetails({"age": "5"}))
    assert json.loads((tmp_path / "conduction.json").read_bytes())["verdict"] is None


def test_the_combined_index_shows_what_no_single_comparison_does():
    clinic = Clinic()
    pairs = {"palmar": (2.0, 0.3), "ring finger": (3.2, 0.4), "thumb": (2.6, 0.4)}
    medians = []
    for place, (peak_ms, excess_ms) in pairs.items():
        medians.append(clinic.examine(f"median {place}", snap(peak_ms + excess_ms)))
        assert "combined" not in clinic.said(medians[0])
        clinic.examine(f"{'radial' if place == 'thumb' else 'ulnar'} {place}", snap(peak_ms))
    assert [clinic.found(each)[0] for each in medians] == ["abnormal", "normal", "normal"]
    assert "combined sensory index 1.1 ms (limit 0.9 ms)" in clinic.said(medians[0])
    clinic.do(c.SetDistance(1, 120))
    assert "the two distances differ" in clinic.said(medians[2])
    assert clinic.found(medians[0])[0] == "normal"


def test_an_average_shows_its_progress():
    points = [Clinic().examine("sural", [snap(3.6, 15)] * count).points[0] for count in (1, 4, 25)]
    one, four, many = (series_remarks(point)[0] for point in points)
    assert "1 sweep: the response is not yet steady" in one
    assert "0.5 µV of noise" in four and "25 sweeps, with 0.2 µV" in many
    assert many.endswith("is steady.")


def test_absent_f_waves_differ_from_a_test_that_was_not_done():
    clinic = Clinic()
    absent = clinic.examine("median F-wave", [cmap(3.5)] * 10)
    unstimulated = clinic.examine("ulnar F-wave", [cmap(3.5, 0)] * 10)
    motor = clinic.examine("median motor", f_waves(27))
    fibular = clinic.examine("fibular F-wave", [cmap(4.5)] * 10)
    documents = [clinic.document(each) for each in (absent, unstimulated, motor, fibular)]
    none = {"latency_ms": None, "persistence_percent": 0}
    assert [each["sites"][0]["f_wave"] for each in documents] == [none, None, None, none]
    assert [each["verdict"] for each in documents] == ["abnormal", None, "normal", None]
    assert documents[2]["sites"][0]["late_responses"] is None
    assert "F-waves are absent" in report_of(clinic.visit).decode()


def test_a_sweep_too_short_for_a_normal_f_wave_gives_no_verdict():
    clinic = Clinic()
    clinic.do(c.AddTest("tibial F-wave", "left"))
    clinic.do(ChangeSettings(clinic.settings.changed(late_to_ms=50)))
    nerve = clinic.examine("tibial F-wave", f_waves(55))
    assert clinic.found(nerve) == (None, {"absent"}) and "up to 50 ms" in clinic.said(nerve)


def test_an_f_wave_beside_a_small_response_is_no_dispersion():
    clinic, small = Clinic(), cmap(7.5, 500)
    nerve = clinic.examine("median motor", cmap(3.5, 500), [1.03 * small + cmap(19, 250), small])
    assert "dispersion" not in clinic.found(nerve)[1]


@pytest.mark.parametrize("kind", verdicts.CASES)
def test_simulated_nerves_are_rightly_described(kind):
    results = [*verdicts.healthy(kind, range(2))]
    results += [row for case in verdicts.CASES[kind] for row in verdicts.diseased(kind, case, [0])]
    assert [row for row in results if not row[-1]] == []


def test_every_marker_can_be_moved_and_is_saved_and_undone(tmp_path):
    clinic = Clinic()
    late = clinic.examine("median F-wave", f_waves(35))
    waves = f_waves_of(late.points[0])
    assert (waves.latency_ms, waves.mean_ms) == pytest.approx((35, 36.2), abs=0.5)
    assert (waves.spread_ms, waves.found) == (pytest.approx(2.4, abs=0.5), 7)
    clinic.do(c.MoveLateMarker(1, 10, 30.5))
    clinic.do(c.MoveLateMarker(1, 1, absent=True))
    clinic.do(c.MovePeak(1, 2, 3.5 + 5 / 6))
    clinic.do(c.MovePeak(1, 2, 8.5 + 5 / 6, "positive"))
    save_conduction(late, tmp_path)
    for each in (late, load_conduction(tmp_path)):
        waves, response = f_waves_of(each.points[0]), each.points[0].sweeps[1].response
        assert (waves.latency_ms, waves.found) == (30.5, 7)
        sizes = response.amplitude_uv, response.peak_to_peak_uv
        assert sizes == pytest.approx((4500, 6750), rel=0.02)
    assert clinic.found(late)[0] == "normal"
    for _ in range(4):
        clinic.do(c.Undo())
    assert clinic.found(late)[0] == "abnormal"
    assert late.points[0].sweeps[1].response.amplitude_uv == pytest.approx(9000, rel=0.02)
    for bad in (c.MoveLateMarker(1, 1, 500), c.MovePeak(1, 1, np.nan), c.SetStrength(1, 1, -1)):
        with pytest.raises(Refused):
            clinic.do(bad)


def test_an_h_reflex_has_its_recruitment_curve():
    clinic = Clinic()
    nerve = clinic.examine("tibial H-reflex", reflexes()[::-1])
    [point] = nerve.points
    for number in range(1, 7):
        clinic.do(c.SetStrength(1, number, 35 - 5 * number))
    reflex, [site] = h_reflex_of(point), clinic.document(nerve)["sites"]
    assert (reflex.latency_ms, reflex.percent_of_m) == pytest.approx((30, 50), rel=0.03)
    assert (site["onset_ms"], site["h_reflex"]["peak_to_peak_uv"]) == pytest.approx((4, 4500), 0.05)
    _, strengths, m_uv, h_uv = zip(*recruitment_of(point), strict=True)
    assert (strengths, m_uv[0], np.argmax(h_uv)) == ((5, 10, 15, 20, 25, 30), 0, 2)
    assert "Strength, mA" in report_of(clinic.visit).decode()
    clinic.do(c.MoveLateMarker(1, 4, 36))
    assert clinic.found(nerve) == ("abnormal", {"late"})
    absent = clinic.examine("tibial H-reflex", reflexes(h_uv=0), side="right")
    assert clinic.document(absent)["sites"][0]["h_reflex"]["latency_ms"] is None
    assert clinic.found(absent) == ("abnormal", {"absent"})
    only_strong = clinic.examine("tibial H-reflex", cmap(4), side="")
    assert clinic.found(only_strong) == (None, {"absent"})
    clinic.do(c.SetDetails({"age": "70"}))
    assert clinic.found(absent) == (None, {"absent"})


@pytest.mark.parametrize(
    ("trains", "verdict", "codes"),
    [
        ([train(8000, 0.04), train(8400)], "normal", set()),
        ([train(8000, 0.25), train(8400, 0.05)], "abnormal", {"decrement"}),
        ([train(2000), [cmap(3.5, 6000)]], "abnormal", {"increment"}),
        ([train(2000), train(3600)], None, {"increment"}),
        ([train(8000)[:2]], None, set()),
    ],
)
def test_repetitive_stimulation_before_and_after_exercise(trains, verdict, codes):
    clinic = Clinic()
    nerve = clinic.examine("ulnar repetitive", *trains)
    assert (clinic.found(nerve), nerve.segments()) == ((verdict, codes), [])


@pytest.fixture
def conduction(tmp_path, capsys):
    def run(*words, refused=False):
        line = ["conduction", *map(str, words), "--out", str(tmp_path / "out")]
        if refused:
            with pytest.raises(USER_ERRORS) as error:
                main(build_parser().parse_args(line))
            return str(error.value), None
        assert main(build_parser().parse_args(line)) == 0
        return capsys.readouterr().out, json.loads((tmp_path / "out/conduction.json").read_bytes())

    return run


def test_routine_shocks_give_no_decrement(conduction):
    source = "sim:motor?decrement=0.3", "--duration", 3
    said, document = conduction(*source, "--test", "motor")
    assert "ecrement" not in said and document["sites"][0]["trains"] == []
    said, document = conduction(*source)
    assert "ecrement" not in said and document["sites"][0]["trains"]  # as a release gave them
    assert "abnormal decrement" in conduction(*source, "--test", "repetitive")[0]


def test_a_sensory_source_never_joins_a_motor_test(conduction):
    said, _ = conduction("sim:motor", "sim:sensory", "--duration", 1, refused=True)
    assert "give it a test of its own" in said
    clinic = Clinic()
    motor = clinic.examine("median motor", cmap(3.5), cmap(7.5))
    with pytest.raises(SourceError, match="holds sensory responses"):
        clinic.do(AddTable("b.csv", [TableSweep(snap(3), -5, 1e4, None)], Settings(test="sensory")))
    for test in ("sensory", "f-wave"):
        clinic.do(ChangeSettings(clinic.settings.changed(test=test)))
        assert (clinic.visit.selected.kind, clinic.visit.selected.nerve) == (test, "median")
    assert len(motor.points) == 2


@pytest.mark.parametrize(
    ("given", "kind", "sweep_ms"),
    [
        ({}, "f-wave", 100),
        ({"mode": "conduction", "sweep_ms": 60}, "f-wave", 60),
        ({"test": "h-reflex"}, "h-reflex", 80),
        ({"mode": "conduction", "response": "sensory"}, "sensory", None),
    ],
)
def test_a_source_takes_the_selected_steps_test_unless_it_names_another(given, kind, sweep_ms):
    clinic = Clinic()
    clinic.do(c.AddTest("median F-wave"))
    clinic.do(Prepare(Settings().changed(**given)))
    assert clinic.visit.selected.kind == kind == (clinic.settings.test or clinic.settings.response)
    assert sweep_ms in (None, clinic.settings.sweep_ms)
    clinic.do(c.AddTest("deltoid"))
    assert clinic.settings.mode == "sort"


def test_a_run_ends_with_the_verdict_of_the_selected_test(tmp_path):
    flags = "--nerve", "median F-wave", "--age", 40, "--headless", "--no-audio", "--speed", 8
    done = rig.streamer("run", "sim:motor?late_ms=35", *flags, "--duration", 5, "--out", tmp_path)
    assert "Abnormal. The F-wave latency is prolonged." in done.stdout


def cadwell(path, test, labels, signals):
    rows = np.array([sweep(each).samples[50:350] for each in signals]).T
    data = "\n,".join(",".join(f"{value:.1f}" for value in row) for row in rows)
    path.write_text(
        f"Test Name,{test}\nTest Item,Left Median\nTrace Label,{','.join(labels)}\n"
        f"ms/Sample,0.1\nSamples,300\nTrace Data (µV),{data}\n",
        "utf-8",
    )
    return path


def test_a_cadwell_export_gives_its_points_and_its_kind(conduction, tmp_path):
    labels = "Wrist 1 : 20 mA : 100 µs", "Wrist 2 : 30 mA", "Elbow"
    path = cadwell(tmp_path / "a.csv", "Motor", labels, [cmap(3.5), cmap(3.5), cmap(7.5)])
    _, document = conduction(path, "--distance", 220, "--nerve", "median")
    assert [site["name"] for site in document["sites"]] == ["Wrist", "Elbow"]
    assert [each["strength_ma"] for each in document["sweeps"]] == [20, 30, None]
    assert document["segments"][0]["velocity_m_s"] == pytest.approx(55, abs=1)
    path = cadwell(tmp_path / "b.csv", "Anti Sensory", ["Tr 1", "Tr 2"], [snap(3.2, 90)] * 2)
    _, document = conduction(path)
    assert (document["test"]["kind"], document["sites"][0]["averaged_sweeps"]) == ("sensory", 2)
    assert "holds sensory responses" in conduction(path, "--test", "motor", refused=True)[0]


def test_the_patient_of_a_lone_nerve_reopens_and_stays_out_of_an_anonymous_copy(
    conduction, tmp_path
):
    table = np.c_[TIMES_MS, sweep(cmap(3.5, 5000)).samples]
    np.savetxt(tmp_path / "a.csv", table, "%g", ",", header="time_ms,s1_uv", comments="")
    flags = tmp_path / "a.csv", "--test", "motor", "--nerve", "median"
    assert "--age must be" in conduction(*flags, "--age", "old", refused=True)[0]
    said, document = conduction(*flags, "--age", 25, "--sex", "f", "--height", 160)
    assert document["verdict"] == "abnormal" and "≥ 5.9 mV  Chen 2016, 80 mm" in said
    visit = load_visit(tmp_path / "out")
    assert (visit.age, visit.sex, visit.height_cm) == ("25", "female", 160)
    anonymous = visit.anonymised()
    assert b"female" not in conduction_files(anonymous.nerves[0], anonymous)["conduction.json"]


def test_the_sample_of_schema_3_is_written_again_whole(tmp_path):
    visit = load_visit(shutil.copytree(SAMPLES / "conduction-3", tmp_path / "c"))
    old = json.loads((tmp_path / "c/conduction.json").read_bytes())
    new = json.loads(conduction_files(visit.nerves[0], visit)["conduction.json"])
    assert new["patient"] == old["patient"] == {"age_years": 45, "sex": "male", "height_cm": 180}
    for name in ("trace", "moved_ms", "strength_ma", "peak_ms", "amplitude_uv"):
        assert [each[name] for each in new["sweeps"]] == [each[name] for each in old["sweeps"]]
    assert new["sites"][0]["f_wave"] == {"latency_ms": 26.5, "persistence_percent": 50}


def test_a_test_of_schema_2_gets_the_kind_of_its_row():
    [nerve] = load_visit(SAMPLES / "visit-2").done().nerves
    assert {point.test for point in nerve.points} == {nerve.kind}


def test_the_drawn_cases_of_disease(conduction, data, monkeypatch):
    if not (folder := data.parent / "inputs/nerves").is_dir():
        pytest.skip("the drawn cases are not beside the recordings")
    monkeypatch.chdir(folder)
    within = {"onset_ms": 0.15, "peak_ms": 0.15, "f_latency_ms": 0.7, "dispersion_percent": 25}
    for name, case in json.loads(Path("expected.json").read_bytes()).items():
        _, document = conduction(*case.pop("args"))
        site = document["sites"][0]
        found = site | {f"f_{key}": value for key, value in (site["f_wave"] or {}).items()}
        found |= {"verdict": document["verdict"], **next(iter(document["segments"]), {})}
        for key, value in case.items():
            near = pytest.approx(value, abs=within.get(key, 10))
            assert found[key] == (near if type(value) in (int, float) else value), (name, key)


@pytest.mark.parametrize(
    ("name", "m_ms", "h_ms", "percent", "unsure"),
    [
        ("large", 4, 20.4, 100, False),
        ("calf", 7, 32.5, 68, False),
        ("left_dec", 4, 17, 30, True),
        ("left_inc", 4, 17, 23, True),
        ("right_inc", 4, None, None, False),
    ],
)
def test_human_reflexes(conduction, data, name, m_ms, h_ms, percent, unsure):
    said, document = conduction(data / f"nerves/reflex_{name}.csv", "--test", "h-reflex")
    [site] = document["sites"]
    assert (site["onset_ms"], site["h_reflex"]["latency_ms"]) == pytest.approx((m_ms, h_ms), abs=1)
    assert site["late_responses"]["largest_percent_of_m"] == pytest.approx(percent, abs=8)
    assert ("before the M-wave has ended" in said) == unsure
