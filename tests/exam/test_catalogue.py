"""The included catalogue, and a laboratory's file over it."""

import itertools
import json
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamer
from streamer.exam import catalogue
from streamer.exam.catalogue import muscle_key

ROOT = Path(__file__).parents[2]
INCLUDED = catalogue.load()


@pytest.fixture
def laboratory(tmp_path):
    def loaded(text):
        (tmp_path / "ours.toml").write_text(text, "utf-8")
        return catalogue.load(tmp_path / "ours.toml")

    return loaded


def distances(row):
    return [(step.name, step.distance_mm) for step in row.steps]


def test_every_name_finds_its_row_however_it_is_typed():
    for row in INCLUDED.rows:
        for name in (row.id, row.name, *row.aliases):
            typed = name, f" {name.upper()} ", name.replace(" ", ""), f"Left {name}"
            assert [INCLUDED.find(each) for each in typed] == [row] * 4
    assert INCLUDED.find("Peroneal nerve F wave").id == "fibular-f-wave"
    assert [INCLUDED.find(name) for name in ("median", "tibialis", "left", "")] == [None] * 4


def test_each_muscle_has_a_nerve_and_three_steps_and_each_nerve_its_tests():
    muscles = [row for row in INCLUDED.rows if row.kind == "muscle"]
    assert sum(bool(row.roots) for row in muscles) >= 50
    for row in muscles:
        steps = [(step.name, step.settings["mode"]) for step in row.steps]
        assert steps == [("rest", "rest"), ("slight effort", "sort"), ("full effort", "sort")]
    assert all(row.nerve and (row.recorded_at or row in muscles) for row in INCLUDED.rows)
    assert all(step.gain_uv_per_division for row in INCLUDED.rows for step in row.steps)
    kinds = {row.kind for row in INCLUDED.tests_of("Median nerve")}
    assert kinds == {"motor", "sensory", "f-wave", "h-reflex", "repetitive"}
    ulnar = INCLUDED.tests_of("ulnar")[0]
    assert distances(ulnar) == [("wrist", 80), ("below elbow", None), ("above elbow", 100)]
    assert len(INCLUDED.lists) == 6
    assert ("sural-sensory", "left") in INCLUDED.lists["polyneuropathy"]
    assert INCLUDED.lists["carpal tunnel"][0] == ("median-motor", None)


@pytest.mark.parametrize(
    ("name", "source", "onset_ms"),
    [
        ("median palmar", "sim:sensory?distance_mm=80", 1.75),
        ("sural", "sim:sensory?distance_mm=140&velocity_m_s=30", 4.97),
        ("median motor", "sim:motor", 3.45),
        ("tibial motor", "sim:motor?distance_mm=480&velocity_m_s=20", 26),
        ("tibial F", "sim:motor?late_ms=60", 3.45),
        ("ulnar repetitive", "sim:motor?rate_hz=30", 3.45),
    ],
)
def test_a_tests_settings_measure_its_response(name, source, onset_ms, tmp_path):
    settings = streamer.Settings(**INCLUDED.find(name).steps[0].settings)
    streamer.analyze(source, settings, out=tmp_path, duration_s=2.2)
    [site] = json.loads((tmp_path / "conduction.json").read_text())["sites"]
    assert site["onset_ms"] == pytest.approx(onset_ms, abs=0.2)


@given(st.text(), st.sampled_from(["muscle", "motor", "sensory", "f-wave", "repetitive"]))
def test_any_name_gives_a_row_that_is_mistaken_for_no_other(name, kind):
    row = catalogue.unlisted(name, kind)
    assert (row.name, row.kind) == (name.strip(), kind)
    assert row.id not in {each.id for each in INCLUDED.rows}
    modes = {streamer.Settings(**step.settings).mode for step in row.steps}
    assert modes == ({"rest", "sort"} if kind == "muscle" else {"conduction"})


def test_the_names_under_which_references_were_stored_match_as_before():
    deltoids = ["deltoid", "deltoideus", "deltoides", "deltoïde", "Deltamuskel", "naramienny"]
    parts = ["anterior", "middle", "medial", "lateral", "posterior"]
    names = [*map(" ".join, itertools.product(deltoids, ["", "medius", *parts]))]
    assert {muscle_key(name) for name in names + [f"{p} deltoid" for p in parts]} == {"deltoid"}
    arms = ["", "brachii", "brachial", "brachiale", "braquial", "brach."]
    names = [*map(" ".join, itertools.product(["biceps", "Bizeps", "bicep", "bicipite"], arms))]
    assert {muscle_key(name) for name in [*names, "dwugłowy ramienia"]} == {"biceps"}
    assert muscle_key("TA") == muscle_key("M. tibialis anterior") == "tibialis anterior"
    assert muscle_key("Left Pectoralis-minor") == "pectoralis minor"
    for row in INCLUDED.rows:
        assert muscle_key(muscle_key(row.name)) == muscle_key(row.name)


def test_a_laboratorys_file_of_schema_1_changes_only_what_it_names():
    ours = catalogue.load(ROOT / "tests/samples/catalogue-1.toml")
    median = ours.find("n. medianus motorisch")
    assert distances(median) == [("wrist", 70), ("elbow", None), ("axilla", None)]
    assert median.recorded_at == "abductor pollicis brevis"
    assert [step.settings["sweep_ms"] for step in median.steps] == [45, 45, 40.5]
    assert [step.gain_uv_per_division for step in median.steps] == [5000, 5000, 2000]
    deltoid = ours.find("middle deltoid")
    assert deltoid.name == "Deltamuskel, größter Teil"
    assert (deltoid.nerve, deltoid.roots) == ("axillary", ("C5",))
    assert ours.find("pec major").steps == INCLUDED.find("biceps").steps
    for row in (ours.find("sural"), ours.find("medial plantar"), ours.unlisted("x", "sensory")):
        settings = row.steps[0].settings
        assert (settings["highpass_hz"], settings["response"]) == (10, "sensory")
    assert ours.lists["tarsal tunnel"] == (
        ("tibial-motor", None),
        ("medial-plantar", "left"),
        ("medial-plantar", "right"),
        ("abductor-hallucis", None),
    )
    assert set(ours.lists) ^ set(INCLUDED.lists) == {"myopathy", "tarsal tunnel"}
    assert ours.find("ulnar motor") == INCLUDED.find("ulnar motor")
    assert distances(catalogue.load().find("median motor"))[0] == ("wrist", 80)


def test_a_distance_goes_with_the_point_from_which_it_was_measured(laboratory):
    ours = laboratory(
        'row.ulnar-motor.steps = ["wrist", "above elbow"]\n'
        "row.sural-sensory.step.calf.distance_mm = 0"
    )
    assert distances(ours.find("ulnar motor")) == [("wrist", 80), ("above elbow", None)]
    assert distances(ours.find("sural")) == [("calf", None)]


def test_a_laboratorys_name_wins_and_a_renamed_row_keeps_its_old_one(laboratory):
    ours = laboratory('row.adductor-longus.aliases = ["ADM"]\nrow.triceps.name = "Armstrecker"')
    assert ours.find("adm").id == "adductor-longus"
    assert ours.find("triceps brachii").name == "Armstrecker"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("schema = 2", "newer"),
        ("[row", "not TOML"),
        ("[rows.deltoid]", "no table 'rows'"),
        ("[[row]]", "`row`"),
        ("[kind.needle]", "no kind 'needle'"),
        ("kind.motor.settings.sweep_ms = 1", "kind 'motor': settings .* --sweep"),
        ("kind.motor.step.wrist.distance_mm = 70", "kind 'motor': .* no step 'wrist'"),
        ("row.deltiod.nerve = 'x'", "row 'deltiod': .* did you mean 'deltoid'"),
        ("row.deltoid = 3", "row 'deltoid': "),
        ("row.deltoid.root = ['C5']", "row 'deltoid': there is no key 'root'"),
        ("row.deltoid.roots = 'C5'", "row 'deltoid': .*`roots`"),
        ("row.deltoid.roots = ['C5-6']", "row 'deltoid': roots holds 'C5-6'"),
        ("row.deltoid.kind = 'motor'", "row 'deltoid': kind is 'muscle'"),
        ("row.x = {kind = 'Muscle', name = 'x'}", "row 'x': .* 'Muscle'; choose from muscle"),
        ("row.deltoid.name = ' '", "row 'deltoid': Expected some text - at `name`"),
        ("row.deltoid.steps = []", "row 'deltoid': .*`steps`"),
        ("row.deltoid.steps = ['rest', 'Rest']", "row 'deltoid': steps holds a name twice"),
        ("row.deltoid.aliases = ['Biceps']", "row 'deltoid': 'Biceps' is a name of row 'biceps'"),
        ("row.deltoid.aliases = ['left']", "row 'deltoid': 'left' cannot be a name"),
        ("row.deltoid.aliases = ['x']\nrow.soleus.name = 'X'", "row 'soleus': .* row 'deltoid'"),
        ("row.deltoid.settings.mode = 'conduction'", "row 'deltoid': .* mode cannot"),
        ("row.deltoid.settings.baud = 9600", "row 'deltoid': .* baud belongs to the source"),
        ("row.deltoid.settings.highpass = 9", "row 'deltoid': .* no setting 'highpass'"),
        ("row.deltoid.settings.self = 9", "row 'deltoid': .* no setting 'self'"),
        ("row.sural-sensory.settings.response = 'motor'", "row 'sural-sensory': .* response"),
        ("row.sural-sensory.step.calf.distance_mm = 14", "step 'calf': distance_mm is 14"),
        ("row.sural-sensory.step.calf.distance_mm = nan", "step 'calf': distance_mm is nan"),
        ("row.sural-sensory.step.calf.distance = 140", "step 'calf': .*`distance`"),
        ("row.sural-sensory.step.leg.distance_mm = 140", "no step 'leg'; choose from calf"),
        ("row.'My Own' = {kind = 'muscle', name = 'x'}", "row 'My Own': an id holds"),
        ("lists.ours = ['median']", "list 'ours': there is no row 'median'"),
        ("lists.ours = ['deltoid (L)']", "list 'ours': write the side"),
        ("lists.ours = 'deltoid'", "list 'ours': "),
    ],
)
def test_an_error_names_the_file_the_row_and_the_key(text, said, laboratory):
    with pytest.raises(streamer.SourceError, match=rf"ours\.toml: .*{said}"):
        laboratory(text)


def test_a_name_that_is_not_utf8_is_refused(tmp_path):
    (tmp_path / "ours.toml").write_text("row.deltoid.name = 'größer'", "cp1252")
    with pytest.raises(streamer.SourceError, match="UTF-8"):
        catalogue.load(tmp_path / "ours.toml")


def test_the_manuals_example_loads_and_the_wheel_takes_the_data(laboratory):
    example = (ROOT / "docs/catalogue.md").read_text("utf-8").split("```toml")[1].split("```")[0]
    assert distances(laboratory(example).find("median motor"))[0] == ("wrist", 70)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert "*.toml" in project["tool"]["setuptools"]["package-data"]["*"]
