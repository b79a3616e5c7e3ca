"""The unit model, the interference pattern, and which reference may judge which study."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Pipeline, Settings, SettingsError, SourceError, StreamInfo, analyze, events
from streamer.core.conditions import Conditions
from streamer.core.measures import measure
from streamer.core.measures.firing import Firing
from streamer.exam.catalogue import muscle_key
from streamer.exam.commands import AddTest
from streamer.exam.examination import Examination
from streamer.exam.muscle import Study
from streamer.exam.muscle.files import save_study
from streamer.exam.muscle.gatherer import Gatherer, add_results
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.muscle.reference import Spread, load_reference, reference_for
from streamer.exam.muscle.summary import summarise, summary_of
from streamer.exam.test import Feed
from streamer.exam.visit_files import load_visit
from testkit.records import analysed, study_of
from testkit.rig import streamer
from testkit.signals import potential, simulated

TIME_MS = (np.arange(1000) - 400) / 20


def gatherer_for(name, settings, rate_hz=20_000):
    source = StreamInfo("a", "device", rate_hz, 1.0)
    return Gatherer(Study(name), Feed(events.Configured(source, settings)))


def muscle(size=1.0, seed=0, count=24, sites=8, name="biceps", rate_hz=20_000, gain=1, **changes):
    """`size` scales the potentials' height, and more weakly their width."""
    gatherer = gatherer_for(name, settings := Settings(**changes), rate_hz)
    for n, (height, width, late) in enumerate(np.random.default_rng(seed).normal(size=(count, 3))):
        width_ms, amplitude_uv = 0.5 * size**0.4 * 1.2**width, 400 * gain * size * 1.4**height
        waveform = potential(TIME_MS, width_ms, amplitude_uv)
        waveform += (late > 0) * potential(TIME_MS - 5 * width_ms, width_ms / 2, amplitude_uv / 3)
        unit = events.Unit(n + 1, 50, waveform, measure(waveform), Firing(10, 0.1, 0.95))
        gatherer.follow([replace(unit, site=1 + n % sites, conditions=Conditions.of(settings))])
    return gatherer.study


@functools.cache
def laboratory(gain=1):
    return build_reference({str(n): muscle(seed=n, gain=gain) for n in range(1, 5)}, "Ours")


def with_effort(points, name="biceps", **changes):
    gatherer = gatherer_for(name, Settings(**changes))
    gatherer.follow(
        events.Health(second, turns_per_s=turns, amplitude_per_turn_uv=size)
        for second, (turns, size) in enumerate(points, start=1)
    )
    return gatherer.study


@pytest.mark.parametrize("gain", [1, 3])
@pytest.mark.parametrize(
    ("size", "pattern"), [(0.55, "myopathic"), (1, "normal"), (2, "neurogenic")]
)
def test_the_finding_is_relative_to_the_reference(size, pattern, gain):
    summary = summarise(muscle(size, gain=gain), laboratory(gain))
    assert summary.finding.pattern == pattern
    assert 0.55 < summary.finding.confidence <= 0.95 + 1e-9
    assert sum(summary.finding.probabilities.values()) == pytest.approx(1)
    assert all(sum(odds.values()) == pytest.approx(1) for odds in summary.probabilities.values())
    assert len(summary.probabilities) == len(summary.counted)
    assert any("Mean duration" in line for line in summary.finding.evidence)


def test_between_two_patterns_lies_a_borderline_with_no_finding():
    summaries = [summarise(muscle(size), laboratory()) for size in np.geomspace(1, 2, 30)]
    outcomes = [s.finding.pattern if s.finding else s.no_finding[:10] for s in summaries]
    assert list(dict.fromkeys(outcomes)) == ["normal", "Borderline", "neurogenic"]


def test_units_of_one_site_give_less_confidence_and_many_never_give_certainty():
    one, several, many = (
        summarise(muscle(1.7, count=count, sites=sites), laboratory()).finding.confidence
        for count, sites in ((24, 1), (24, 8), (400, 100))
    )
    assert one < several
    assert many <= 0.95 + 1e-9


@pytest.mark.parametrize(
    ("size", "count", "sites", "found"),
    [(3, 12, 4, True), (3, 11, 4, False), (3, 19, 3, False), (1, 19, 8, False)],
)
def test_under_twenty_units_only_a_plain_abnormality_is_found(size, count, sites, found):
    summary = summarise(muscle(size, count=count, sites=sites), laboratory())
    assert bool(summary.finding) == found
    assert len(summary.probabilities) == count


def test_a_large_irregular_unit_that_the_sorter_vouches_for_counts():
    study = muscle(count=1)
    study.parts[1] = replace(study.parts[1], discharges=9, firing=Firing(quality=0.3))
    assert summarise(study).counted


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"highpass_hz": 500.0}, "high-pass filter, in Hz, is 500"),
        ({"lowpass_hz": 2000.0}, "low-pass"),
        ({"duration_method": "wavelet"}, "duration method is wavelet"),
        ({"averager": "median"}, "averager"),
        ({"trigger_uv": -100.0}, "mode is trigger"),
        ({"rate_hz": 32_768}, "other equipment"),
    ],
)
def test_a_mismatch_gives_no_finding_and_says_why(changes, cause):
    summary = summarise(muscle(**changes), laboratory())
    assert summary.finding is None
    assert cause in summary.no_finding


def test_how_a_source_was_stored_or_hummed_is_no_mismatch():
    assert summarise(muscle(invert=True, mains=60), laboratory()).finding.pattern == "normal"


def test_a_filter_changed_for_one_site_is_seen_in_a_recording_too():
    signal, pipeline = simulated("sim:normal?units=3", 3)[0], Pipeline(Settings(highpass_hz=500))
    pipeline.feed(signal)
    pipeline.change(Settings())
    pipeline.finish()
    study = Study("biceps")
    add_results(study, pipeline.results())
    assert {study.conditions_of(unit).highpass_hz for unit in study.units} == {500}


def test_a_reference_is_built_from_studies_of_one_kind():
    studies = {"a": muscle(seed=1), "b": muscle(seed=2), "c": muscle(seed=3, highpass_hz=20.0)}
    with pytest.raises(SettingsError, match=r"c has units .* high-pass"):
        build_reference(studies, "Ours")
    sides = {
        name: muscle(seed=len(name), name=name) for name in ("Biceps", "L biceps", "M. biceps")
    }
    assert build_reference(sides, "Ours").muscle == "biceps"


@pytest.mark.parametrize(
    ("third", "cause"), [({"seed": 1}, "the same"), ({"rate_hz": 32_768}, "one rig")]
)
def test_a_copy_or_another_rig_makes_no_reference(third, cause):
    with pytest.raises(SettingsError, match=cause):
        build_reference({"a": muscle(seed=1), "b": muscle(seed=2), "c": muscle(**third)}, "Ours")


@pytest.mark.parametrize(
    "edit",
    [
        {"units": {"area_uv_ms": {"mean": 320, "sd": 200}}},
        {"equipment": None},
        {"conditions": None},
    ],
)
def test_an_edit_that_would_mislead_is_refused(edit, tmp_path):
    (tmp_path / "r.json").write_bytes(msgspec.json.encode(msgspec.to_builtins(laboratory()) | edit))
    with pytest.raises(SourceError, match="damaged"):
        load_reference(tmp_path / "r.json")


def test_a_rule_that_disagrees_is_pointed_out():
    narrow = msgspec.structs.replace(laboratory(), means={"duration_ms": Spread(30, 1)})
    finding = summarise(muscle(), narrow).finding
    assert finding.pattern == "normal"
    assert "Not all the classical rules agree" in finding.evidence[-1]


def test_a_reference_of_schema_2_opens_whole():
    path = Path(__file__).parents[1] / "samples/reference-2.json"
    reference = load_reference(path)
    assert msgspec.json.decode(msgspec.json.encode(reference)) == json.loads(path.read_text())
    assert reference.conditions.version == 2


def test_a_reopened_study_keeps_its_reference_and_its_finding(tmp_path):
    before = save_study(muscle(2), tmp_path / "a", laboratory()).finding
    again = summary_of(load_visit(tmp_path / "a").muscles[0]).finding
    assert (again.evidence, again.confidence) == (before.evidence, pytest.approx(before.confidence))
    assert streamer("study", tmp_path / "a", "--out", tmp_path / "b").returncode == 0
    saved = json.loads((tmp_path / "b/study.json").read_text())
    assert saved["finding"]["pattern"] == "neurogenic"
    assert all(0 < unit["p_neurogenic"] < 1 for unit in saved["units"])


def test_the_next_muscle_is_judged_only_by_a_reference_with_its_name(tmp_path):
    examination = Examination()
    examination.offered.append(laboratory())
    for name, expected in (("", None), ("tibialis anterior", None), ("Left biceps", laboratory())):
        examination.do(AddTest(name))
        assert examination.visit.selected.reference == expected
    examination.do(AddTest("deltoid", "left"))
    deltoid = examination.visit.selected
    assert reference_for(deltoid.muscle, deltoid.reference).muscle == "deltoid"


@pytest.mark.parametrize(
    "name",
    ["Right deltoid", "Deltoideus", "M. deltoideus (L)", "deltoïde gauche", "L middle deltoid"],
)
def test_the_deltoid_by_its_other_names(name):
    assert reference_for(name).muscle == "deltoid"


def test_like_names_of_other_muscles_stay_apart():
    names = ["biceps brachii", "biceps femoris", "triceps", "vastus medialis", "vastus lateralis"]
    assert len({muscle_key(name) for name in names}) == len(names)


@given(st.text())
def test_a_side_never_changes_the_muscle(name):
    assert muscle_key(f"Left {name}") == muscle_key(f"{name} (R)") == muscle_key(name)


def test_correcting_the_polarity_frees_the_finding():
    study = muscle(count=30)
    for id in range(1, 25):  # the first sites came before the warning
        study.parts[id + 6] = replace(study.parts[id + 6], looks_inverted=True)
    assert "looks inverted" in summarise(study, laboratory()).no_finding
    study.parts |= {
        id + 30: replace(part, id=id + 30) for id, part in muscle(invert=True).parts.items()
    }
    summary = summarise(study, laboratory())
    assert summary.finding.pattern == "normal"
    assert set(summary.left_out) == set(range(1, 31))


def test_only_the_units_before_a_correction_look_inverted():
    signal, pipeline = -simulated("sim:normal?units=3", 3)[0], Pipeline()
    pipeline.feed(signal)
    pipeline.change(Settings(invert=True))
    pipeline.feed(signal)
    pipeline.finish()
    assert {(u.site, u.looks_inverted) for u in pipeline.results().units} == {(1, True), (2, False)}


@pytest.mark.parametrize(
    ("turns", "size", "pattern"),
    [
        (400, 400, "normal"),
        (400, 900, "neurogenic"),
        (600, 250, "myopathic"),
        (130, 150, None),
        (130, 900, None),
    ],
)
def test_the_interference_pattern_needs_no_units(turns, size, pattern):
    found = summarise(with_effort([(turns, size)] * 3, "Right biceps")).interference
    assert (found.pattern, found.turns_per_s, found.seconds) == (pattern, turns, 3)


@pytest.mark.parametrize(
    ("study", "why"),
    [
        (with_effort([(400, 900)]), "needs 2 s"),
        (with_effort([(400, 900)] * 3, mode="rest"), "needs 2 s"),
        (with_effort([(400, 900)] * 3, "soleus"), "no healthy cloud for soleus"),
        (with_effort([(400, 900)] * 3, mains="off"), "hum was not cancelled"),
        (with_effort([(400, 900)] * 3, highpass_hz=500.0), "filtered from 500"),
    ],
)
def test_no_pattern_without_grounds(study, why):
    found = summarise(study).interference
    assert found.pattern is None
    assert why in found.evidence[-1]


def test_a_reference_with_enough_healthy_seconds_brings_its_own_cloud():
    rng = np.random.default_rng(0)
    effort = [(turns, 3 * turns * rng.lognormal(0, 0.1)) for turns in range(150, 650, 10)]
    reference = msgspec.structs.replace(laboratory(), effort=effort)
    found = summarise(with_effort([(400, 1200)] * 3), reference).interference
    assert (found.pattern, found.reference) == ("normal", reference.title)


def test_a_single_dense_record_has_its_pattern_in_the_study_file(data, tmp_path):
    record = data / "algiers/neuropathy/biceps/N069_L_375.hea"
    done = streamer("study", record, "--muscle", "biceps", "--out", tmp_path)
    assert "Interference pattern: neurogenic" in done.stdout
    saved = json.loads((tmp_path / "study.json").read_text())
    assert (saved["finding"], saved["interference"]["pattern"]) == (None, "neurogenic")
    assert "<polygon" in (tmp_path / "report.html").read_text()


def test_the_weak_contractions_of_a_healthy_muscle_are_not_called_myopathic(data):
    study = study_of("biceps", map(analysed, sorted(data.glob("n2001/C02/*.hea"))[:4]))
    assert summarise(study).interference.pattern in (None, "normal")


def test_an_uncalibrated_source_has_no_pattern(data):
    add_results(study := Study("biceps"), analyze(data / "spikerbox/pulse_1.wav"))
    assert "a signal in µV" in summarise(study).interference.evidence[0]
