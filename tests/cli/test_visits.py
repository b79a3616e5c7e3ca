"""Visits and studies from the command line: nothing is lost, and nothing counts twice."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Settings
from streamer.exam.muscle.files import load_study
from streamer.exam.muscle.run import same_signal
from streamer.exam.muscle.summary import summary_of
from streamer.exam.nerve.files import load_conduction
from streamer.exam.visit_files import load_visit
from streamer.runtime.landmarks import landmarks, landmarks_of
from streamer.simulation import parse_simulation

TESTS = Path(__file__).parents[1]
RELEASED = TESTS / "release_26a54ce/samples"
SHORT = "sim:normal?units=3&duration_s=3&seed="


@pytest.fixture
def real(tmp_path):
    """Writes a signal that nothing marks as simulated."""

    def written(name, seed, gain=1, skip=0):
        counts = np.concatenate([block.counts for block in simulated_blocks(seed)])
        (gain * counts[skip:]).astype("<i2").tofile(tmp_path / f"{name}.dat")
        header = f"{name} 1 20000\n{name}.dat 16 2000/mV 16 0 0 0 0 EMG\n"
        (tmp_path / f"{name}.hea").write_text(header)
        return f"{name}.hea"

    return written


def simulated_blocks(seed):
    return parse_simulation(f"{SHORT}{seed}").read()


@pytest.mark.parametrize(
    ("command", "kept"),
    [
        (["study", f"{SHORT}1"], "study.json"),
        (["conduction", "sim:motor", "--duration", 1], "conduction.json"),
        (["run", f"{SHORT}1", "--headless", "--no-audio", "--speed", 20], "units.json"),
    ],
)
def test_the_first_patients_work_moves_to_a_dated_folder(cli, tmp_path, command, kept):
    assert cli(*command, "--out", "d")[0] == 0
    first = (tmp_path / "d" / kept).read_bytes()
    status, _, errors = cli(*command, "--out", "d")
    [earlier] = (tmp_path / "d").glob("earlier-2*")
    assert (status, (earlier / kept).read_bytes()) == (0, first)
    assert earlier.name in errors


def test_a_recording_counts_once_under_any_name_and_other_settings_replace_it(cli, real):
    names = [real("a", 1), real("b", 1), real("cut", 1, skip=7777), real("other", 2)]
    cli("export", "a.hea", "--out", "a.edf")
    _, _, errors = cli("study", *names, "a.edf", "a.hea", "--out", "d")
    assert errors.count("counts once") == 4
    study = load_study(Path("d"))
    assert [run.file_name for run in study.runs] == ["a.hea", "other.hea"]
    Path("a.hea").unlink()
    assert "counts once" in cli("study", "d", "b.hea", "--out", "d")[2]
    assert list(load_study(Path("d")).parts) == list(study.parts)
    assert "replaces" in cli("study", "d", "b.hea", "--highpass", 20, "--out", "d")[2]
    assert [run.file_name for run in load_study(Path("d")).runs] == ["other.hea", "b.hea"]
    assert list(load_study(next(Path("d").glob("earlier-*"))).parts) == list(study.parts)


@given(st.integers(0, 2**32), st.integers(0, 20_000), st.sampled_from([-3.7, -1, 0.001, 2]))
def test_landmarks_outlive_gain_offset_and_a_cut_and_tell_signals_apart(seed, cut, gain):
    one, other = np.random.default_rng(seed).normal(0, 30, (2, 60_000)).round()
    assert same_signal(landmarks(one), landmarks(gain * one[cut:] + 100))
    assert not same_signal(landmarks(one), landmarks(other))


def test_no_two_public_records_are_taken_for_one(data):
    paths = [*data.glob("n2001/*/*.hea"), *data.glob("hybrid/*.hea"), *data.glob("emgdb/*.hea")]
    found = [landmarks_of(str(path), Settings()) for path in paths]
    assert [sum(same_signal(one, other) for other in found) for one in found] == [1] * len(paths)


def test_a_site_or_a_source_is_removed(cli):
    cli("study", *(f"{SHORT}{seed}" for seed in (1, 2, 3)), "--out", "d")
    assert "there is no site 9" in cli("study", "d", "--remove-site", 9, "--out", "d")[2]
    cli("study", "d", "--remove-site", 1, "--remove-source", f"{SHORT}3", "--out", "d")
    study = load_study(Path("d"))
    assert {(unit.site, unit.run) for unit in study.units} == {(2, 0)}
    assert {second.site for second in study.seconds} <= {2}
    assert ["seed=2" in run.file_name for run in study.runs] == [True]


def test_a_further_site_keeps_polarity_and_mains_unless_told_otherwise(cli, real):
    cli("study", real("a", 1, -1), "--invert", "--mains", 60, "--out", "d")
    assert "--invert, --mains 60" in cli("study", "d", real("b", 2, -1), "--out", "d")[2]
    cli("study", "d", real("c", 3), "--no-invert", "--out", "d")
    used = [(run.settings["invert"], run.settings["mains"]) for run in load_study(Path("d")).runs]
    assert used == [(True, 60), (True, 60), (False, 60)]


def test_simulated_and_real_signals_mix_only_on_the_users_word(cli, real):
    cli("study", real("a", 1), "--out", "d")
    before = Path("d/study.json").read_bytes()
    for command in ("study", "open"):
        status, _, errors = cli(
            command, "d", f"{SHORT}2", "--out", "d", *["--headless"][: command == "open"]
        )
        assert (status, "--mix" in errors) == (1, True)
    assert Path("d/study.json").read_bytes() == before
    assert cli("study", "d", f"{SHORT}2", "--out", "d", "--mix")[0] == 0


def test_work_of_the_first_release_opens_whole_alone_and_within_a_visit(cli, tmp_path):
    old = shutil.copytree(RELEASED, tmp_path / "old")
    paths = [old / "study", old / "conduction/conduction.json", old / "recording/exam.hea"]
    for path in paths:
        assert cli("open", path, "--headless", "--out", f"alone/{path.stem}")[0] == 0
    assert cli("open", *paths, paths[0], "--headless", "--mix", "--out", "v")[0] == 0
    assert len(load_visit(Path("v")).muscles) == 2
    assert load_visit(Path("v")).muscles[1].parts
    for name, folder in [("study", "alone/study"), ("study", "v"), ("conduction", "v")]:
        was = json.loads((RELEASED / name / f"{name}.json").read_text("utf-8"))
        now = json.loads(Path(folder, f"{name}.json").read_text("utf-8"))
        for key in {"parts", "runs", "sweeps", "sites", "segments"} & was.keys():
            assert all(map(holds, now[key], was[key])) and len(now[key]) == len(was[key])
        assert all(now[key] == was[key] for key in {"label", "notes", "effort"} & was.keys())


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return new == old or (isinstance(old, float) and new == pytest.approx(old, rel=1e-9))


def test_a_folder_of_the_first_releases_window_is_one_visit_and_its_repeats_count_once(tmp_path):
    for place in (".", "study_2"):
        shutil.copytree(RELEASED / "study", tmp_path / place, dirs_exist_ok=True)
    shutil.copytree(RELEASED / "conduction", tmp_path / "study_3")
    stored = json.loads((tmp_path / "study.json").read_text("utf-8"))
    stored["parts"] += [
        part | {"id": part["id"] + 100, "site": part["site"] + 100, "run": len(stored["runs"])}
        for part in stored["parts"]
        if part["run"] == 0
    ]
    stored["runs"].append(stored["runs"][0])
    (tmp_path / "study.json").write_text(json.dumps(stored))
    visit = load_visit(tmp_path)
    assert [part.place for part in visit.tests] == [".", "study_2", "study_3"]
    assert len({len(summary_of(study).counted) for study in visit.muscles}) == 1


def test_a_part_of_a_visit_is_added_to_and_an_export_can_leave_the_patient_out(cli, real):
    cli("study", real("Doe_1", 1), "--muscle", "deltoid", "--notes", "Doe", "--out", "a")
    cli("study", real("Doe_2", 2), "--muscle", "soleus", "--side", "left", "--out", "b")
    cli("conduction", "sim:sensory", "--nerve", "sural", "--duration", 2, "--out", "c")
    details = ["--patient", "Doe", "--examiner", "Doe", "--conclusion", "Doe", "--age", "Doe"]
    _, output, errors = cli("open", "a", "b", "c", "--mix", "--headless", "--out", "v", *details)
    assert "Doe" not in output + errors
    assert cli("study", "v/study_2", real("Doe_3", 3), "--out", "v/study_2")[0] == 0
    visit = load_visit(Path("v"))
    assert (visit.patient, [len(study.runs) for study in visit.muscles]) == ("Doe", [1, 2])
    [point], [was] = visit.nerves[0].points, load_conduction(Path("c")).points
    assert point.average.response == was.average.response
    np.testing.assert_array_equal(point.sweeps[1].trace.samples, was.sweeps[1].trace.samples)
    for out in ("copy", "copy.html"):
        assert cli("export", "v", "--anonymous", "--out", out)[0] == 0
        assert "replaces nothing" in cli("export", "v", "--out", out)[2]
    files = [Path("copy.html"), *(path for path in Path("copy").rglob("*") if path.is_file())]
    assert [path for path in files if b"Doe" in path.read_bytes()] == []
    assert len(load_visit(Path("copy")).tests) == 3


def test_the_sample_of_schema_1_opens_whole():
    visit = load_visit(TESTS / "samples/visit-1")
    assert (visit.patient, visit.age, visit.date) == ("P-1", "40", "2026-12-21")
    [study], [nerve] = visit.muscles, visit.nerves
    assert (study.title, nerve.title) == ("Left deltoid", "Right median")
    assert set(study.runs[0].firings.units) - {0} == set(study.parts)
    assert nerve.points[0].best.trace.rate_hz == 20_000


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("visit.json", {"muscles": ["../elsewhere"]}),
        ("visit.json", {"schema": 3}),
        ("visit.json", {"height_cm": 1.8}),
    ],
)
def test_a_damaged_index_is_refused_and_left_as_it_is(cli, tmp_path, name, change):
    path = shutil.copytree(TESTS / "samples/visit-1", tmp_path / "v") / name
    path.write_text(text := json.dumps(json.loads(path.read_text("utf-8")) | change))
    status, _, errors = cli("open", "v", "--headless")
    assert (status, len(errors.splitlines()), path.read_text()) == (1, 1, text)
