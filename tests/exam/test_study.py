import copy
import csv
import functools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from streamer import Settings, SourceError, StreamInfo, analyze, events
from streamer.commands import MergeUnits, MoveMarkers, RejectUnit, Undo
from streamer.core.measures import measure
from streamer.core.measures.firing import Firing
from streamer.exam.examination import Examination
from streamer.exam.muscle import Study
from streamer.exam.muscle.files import load_study, save_study
from streamer.exam.muscle.gatherer import Gatherer, add_results
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.muscle.reference import load_reference, reference_for
from streamer.exam.muscle.summary import summarise
from streamer.exam.test import Feed
from streamer.exam.visit import Visit
from testkit.records import analysed, study_of
from testkit.rig import streamer

SAMPLES = Path(__file__).parents[1] / "samples"
HOSTILE = '=HYPERLINK("x") <script>alert(1)</script> é'
TIME_MS = np.arange(1000) / 20


def unit(number, amplitude_uv=500, duration_ms=10, site=1, discharges=50, quality=0.95):
    corners_ms = 20 + duration_ms * np.array([-0.4, -0.1, 0, 0.15, 0.6])
    waveform = amplitude_uv * np.interp(TIME_MS, corners_ms, [0, 0.3, -0.7, 0.2, 0])
    return events.Unit(
        number, discharges, waveform, measure(waveform), Firing(10, 0.1, quality), site
    )


def gathering(units, muscle="biceps", uv_per_count=1.0):
    source = StreamInfo("a", "device", 20_000, uv_per_count)
    gatherer = Gatherer(Study(muscle), Feed(events.Configured(source, Settings())))
    gatherer.follow(units)
    return gatherer.study, gatherer


def study_with(*arguments, **options):
    return gathering(*arguments, **options)[0]


def muscle_of(size=1.0, seed=0, count=20, muscle="biceps"):
    sizes = size * np.random.default_rng(seed).normal(1, 0.15, (count, 2))
    return study_with([unit(n + 1, 500 * a, 10 * d) for n, (a, d) in enumerate(sizes)], muscle)


@functools.cache
def laboratory():
    healthy = {str(n): muscle_of(size, n) for n, size in enumerate([0.9, 0.95, 1, 1.05, 1.1])}
    built = build_reference(healthy, "Our laboratory")
    units = {name: built.units[name] for name in ("duration_ms", "amplitude_uv")}
    return replace(built, schema=1, units=units, conditions=None, equipment=None)


@pytest.mark.parametrize(
    ("size", "pattern"), [(0.6, "myopathic"), (1, "normal"), (1.6, "neurogenic")]
)
def test_a_reference_of_schema_1_judges_by_the_mean_rule(size, pattern):
    finding = summarise(muscle_of(size, 9), laboratory()).finding
    assert (finding.pattern, finding.confidence) == (pattern, None)
    assert "does not record its filters" in finding.caution
    assert "Our laboratory" in finding.reference
    assert "Mean duration" in finding.evidence[0]


@pytest.mark.parametrize(("outliers", "pattern"), [(2, "normal"), (3, "neurogenic")])
def test_the_outlier_rule(outliers, pattern):
    units = [unit(n + 1, 450, 18 if n < outliers else 9) for n in range(20)]
    assert summarise(study_with(units), laboratory()).finding.pattern == pattern


def test_there_is_no_finding_without_grounds():
    cases = [
        (muscle_of(count=19), laboratory(), "needs 20 units"),
        (muscle_of(), reference_for("biceps"), "no reference for biceps"),
        (muscle_of(muscle="deltoid"), laboratory(), "not deltoid"),
        (study_with([unit(n + 1, 1500, 5) for n in range(20)]), laboratory(), "both ways"),
        (study_with([unit(n + 1) for n in range(20)], uv_per_count=None), laboratory(), "has 0"),
    ]
    for study, reference, why in cases:
        summary = summarise(study, reference)
        assert summary.finding is None
        assert why in summary.no_finding


@pytest.mark.parametrize("size", [0.5, 1, 2])
def test_the_included_reference_is_for_orientation_only(size):
    summary = summarise(muscle_of(size, muscle=" Deltoid"), reference_for(" Deltoid"))
    assert summary.finding is None
    assert "other equipment" in summary.no_finding
    assert "Mean duration" in summary.evidence[0]


def test_which_units_count_and_which_are_flagged():
    units = [
        unit(1),
        unit(2, 40),
        unit(3, discharges=4),
        unit(4, 300, quality=0.5),
        unit(5, 510, site=2),
    ]
    study = study_with([*units, unit(6, 900, site=2)])
    summary = summarise(study)
    assert summary.left_out == {2: "under 50 µV", 3: "few discharges", 4: "doubtful train"}
    assert summary.duplicates == {5: 1}
    assert summary.mean["amplitude_uv"] == pytest.approx(np.mean([500, 510, 900]), rel=0.01)
    assert summary.sd["amplitude_uv"] == pytest.approx(np.std([500, 510, 900], ddof=1), rel=0.01)
    for number in (2, 3, 4):
        study.accept(number)
    assert list(summarise(study).left_out) == [2, 3]


def test_edits_outlast_updates_are_saved_and_can_be_undone(tmp_path):
    study, gatherer = gathering([unit(1, 400), unit(2, 800, discharges=150), unit(3), unit(4)])
    examination = Examination(Visit(tests=[study], recent=[1]))
    for command in (MergeUnits(2, into=1), RejectUnit(3), MoveMarkers(4, (17, 22.5))):
        examination.do(command)
    gatherer.follow([unit(4, 600)])
    save_study(study, tmp_path / "a")
    again = load_study(tmp_path / "a")
    save_study(again, tmp_path / "b")
    assert (tmp_path / "a/study.csv").read_bytes() == (tmp_path / "b/study.csv").read_bytes()
    merged, moved = summarise(again).counted
    assert (merged.discharges, merged.measures.amplitude_uv) == (200, pytest.approx(700, rel=0.02))
    assert (moved.measures.duration_ms, round(moved.measures.amplitude_uv)) == (5.5, 600)
    undone = ["Undone: unit 3 rejected", "Undone: unit 2 merged into unit 1", "Nothing to undo"]
    assert [examination.do(Undo()) for _ in range(4)][1:] == undone
    assert round(study.unit(4).measures.amplitude_uv) == 600
    assert len(summarise(study).counted) == 4


def test_the_sorters_merges_and_further_runs():
    study, gatherer = gathering([unit(1), unit(2), unit(3)])
    study.reject(2)
    gatherer.follow([events.UnitEnded(2, "merged", 1), events.UnitEnded(3, "withdrawn")])
    gatherer.close()
    add_results(study, analyze("sim:normal", duration_s=3))
    assert (study.units[0].verdict, study.units[0].site) == ("rejected", 1)
    assert (study.unit(2).unit_id, study.unit(2).site) == (1, 2)


def test_users_text_stays_text(tmp_path):
    study = muscle_of(muscle=HOSTILE)
    study.label = study.notes = HOSTILE
    study.runs[0].marks.append(events.Marked(1, HOSTILE))
    save_study(study, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;") >= 4
    assert not re.search(r"(src|href)=|url\(", page)
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text("utf-8-sig").splitlines()))
    assert [row["label"] for row in rows] == ["'" + HOSTILE] * 20
    assert load_study(tmp_path).label == HOSTILE


def test_files_of_schema_1_open_whole(tmp_path):
    study, reference = (
        load_study(SAMPLES / "study-1.json"),
        load_reference(SAMPLES / "reference-1.json"),
    )
    assert (study.muscle, study.label, study.runs[0].marks[0].text) == ("biceps", "sample", "here")
    assert [unit.verdict for unit in study.units] == ["accepted", "auto", "rejected"]
    assert (study.units[0].discharges, study.units[0].measures.duration_ms) == (100, 7)
    assert (reference.studies, len(reference.means), len(reference.units)) == (5, 9, 2)
    document = json.loads((SAMPLES / "study-1.json").read_text("utf-8"))
    for change, cause in [
        ({"schema": 99}, "update"),
        ({"parts": 3}, "not a study"),
        ({"runs": []}, "damaged"),
    ]:
        (tmp_path / "study.json").write_text(json.dumps(copy.deepcopy(document) | change))
        with pytest.raises(SourceError, match=cause):
            load_study(tmp_path)


def test_from_recordings_to_a_reference_and_a_finding(tmp_path):
    def sites(muscle, first, count=5):
        return [
            f"sim:{muscle}?seed={seed}&units=5&duration_s=4" for seed in range(first, first + count)
        ]

    for person in range(3):
        study = Study("biceps")
        for source in sites("normal", 10 * person):
            add_results(study, analyze(source))
        save_study(study, tmp_path / str(person))
    lab = tmp_path / "lab.json"
    assert (
        streamer("reference", *(tmp_path / str(n) for n in range(3)), "--out", lab).returncode == 0
    )
    result = streamer("study", *sites("myopathic", 1), "--out", tmp_path / "x", "--reference", lab)
    assert "myopathic pattern" in result.stdout
    document = json.loads((tmp_path / "x/study.json").read_text("utf-8"))
    assert document["finding"]["pattern"] == "myopathic"
    assert document["mean"]["duration_ms"] == pytest.approx(
        np.mean([u["duration_ms"] for u in document["units"]])
    )

    edited = load_study(tmp_path / "x")
    edited.reject(1)
    save_study(edited, tmp_path / "x")
    assert streamer("study", tmp_path / "x/study.json", "--out", tmp_path / "x").returncode == 0
    assert load_study(tmp_path / "x").units[0].verdict == "rejected"


def test_real_subjects_fall_in_order(data):
    myopathy, control, als = (
        summarise(study_of("biceps", map(analysed, sorted(data.glob(f"n2001/{name}/*.hea"))[:6])))
        for name in ("M04", "C03", "A08")
    )
    assert 7.4 <= control.mean["duration_ms"] <= 13
    assert myopathy.mean["duration_ms"] < control.mean["duration_ms"] < als.mean["duration_ms"]
    assert myopathy.wavelet_index < control.wavelet_index < als.wavelet_index
