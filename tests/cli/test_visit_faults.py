"""A visit takes no other patient's, day's or muscle's data unasked, and outlives damage."""

import json
import shutil
from pathlib import Path

import pytest

import streamer
from streamer.cli import analyze
from streamer.commands import Grade, SetDetails
from streamer.exam.visit_files import load_visit
from streamer.runtime import run_log
from testkit.rig import Subscriber

SAMPLES = Path(__file__).parents[1] / "samples"
SHORT = "sim:normal?units=3&duration_s=3&seed="
LIVE = ("--headless", "--no-audio", "--speed", 20)


@pytest.fixture
def visit(cli):
    """`V` is of the patient P1, with a conclusion and a left deltoid. `S` is a lone study."""
    flags = "--patient", "P1", "--conclusion", "Mine", "--muscle", "deltoid", "--side", "left"
    assert (
        cli("open", f"{SHORT}1", "--headless", "--out", "V", "--date", "2026-01-05", *flags)[0] == 0
    )
    assert cli("study", f"{SHORT}2", "--out", "S")[0] == 0
    return Path("V")


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def muscles(folder):
    return [(study.title, len(study.runs)) for study in load_visit(Path(folder)).muscles]


def change(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")) | fields))


def test_another_patient_is_refused_and_correcting_a_name_is_an_edit_of_its_own(cli, visit):
    before = files_of(visit)
    for command in (
        ("run", f"{SHORT}2", *LIVE, "--visit", "V", "--patient", "P2"),
        ("open", "V", "S", "--headless", "--patient", "P2", "--conclusion", "X"),
        ("open", "V", f"{SHORT}2", "--headless", "--conclusion", "X"),
    ):
        status, _, errors = cli(*command)
        assert (status, "the saved visit has another" in errors) == (1, True)
        assert files_of(visit) == before
    assert cli("open", "V", "--headless", "--patient", "P2")[0] == 0
    assert (load_visit(visit).patient, load_visit(visit).conclusion) == ("P2", "Mine")


def test_two_days_are_merged_only_when_asked(cli, visit):
    later = "--patient", "P1", "--date", "2026-09-01", "--conclusion", "Later"
    cli("open", "S", "--headless", "--out", "SEPTEMBER", *later)
    before = files_of(visit)
    status, _, errors = cli("open", "V", "SEPTEMBER", "--headless")
    assert (status, "another day" in errors, files_of(visit)) == (1, True, before)
    assert cli("open", "V", "SEPTEMBER", "--headless", "--merge-days")[0] == 0
    assert (len(muscles(visit)), load_visit(visit).conclusion) == (2, "Mine\n\nLater")


def test_another_name_is_a_new_muscle_and_the_same_name_goes_on(cli, visit):
    for command in (
        ("study", "V", f"{SHORT}3", "--muscle", "tibialis anterior", "--out", "V"),
        ("open", "V", "S", "--muscle", "triceps", "--headless"),
        ("study", "V", f"{SHORT}4", "--muscle", "Deltoideus", "--out", "V"),
        ("run", f"{SHORT}5", *LIVE, "--visit", "V", "--side", "right"),
    ):
        assert cli(*command)[0] == 0
    titles = ["Left deltoid", "Tibialis anterior", "Triceps", "Right deltoid"]
    assert muscles(visit) == list(zip(titles, [2, 1, 1, 1], strict=True))


@pytest.mark.parametrize("target", ["renamed", "S/moved"])
def test_a_folder_that_moves_while_open_is_whole_and_named(visit, cli, target):
    cli("open", "V", "S", "--headless")
    with streamer.OpenVisit(visit) as opened:
        visit.rename(target)
        opened.do(Grade("insertional", "normal"))
        report, warning = opened.save(), opened._owner.keeper.warning
    assert report.parent.name == ("renamed" if target == "renamed" else "V")
    assert str(report.parent) in warning
    assert visit.exists() == (target != "renamed")
    assert [study.grades for study in load_visit(report.parent).muscles] == [
        {},
        {"insertional": "normal"},
    ]
    assert len(muscles(target)) == 2


@pytest.mark.parametrize("command", [("study",), ("open", "--headless")])
def test_an_interrupted_source_is_partial_and_is_completed_when_given_again(
    cli, monkeypatch, command
):
    def stopped_early(*given, on_progress, **options):
        stop = lambda read_s: read_s > 2.2 and analyze._stop.set()  # noqa: E731
        return streamer.analyze(*given, on_progress=stop, **options)

    source = "sim:normal?units=3&duration_s=6"
    with monkeypatch.context() as patched:
        patched.setattr(analyze, "analyze", stopped_early)
        assert cli(*command, source, "--out", "d")[0] == 130
    [[run]] = [study.runs for study in load_visit(Path("d")).muscles]
    assert run.partial and run.health.time_s < 6
    assert "stopped early" in Path("d/report.html").read_text("utf-8")
    assert cli(*command, "d", source, "--out", "d")[0] == 0
    [[run]] = [study.runs for study in load_visit(Path("d")).muscles]
    assert (run.partial, run.health.time_s) == (False, 6)


def test_a_mistyped_key_is_kept_and_named(cli, visit):
    change(visit / "visit.json", conclussion="Typed by hand")
    status, _, errors = cli("open", "V", "--headless")
    assert (status, "'conclussion'" in errors) == (0, True)
    assert json.loads((visit / "visit.json").read_text("utf-8"))["conclussion"] == "Typed by hand"


@pytest.mark.parametrize("command", [("study", "V", "--out", "V"), ("open", "V", "--headless")])
def test_without_an_index_the_report_is_kept_and_named(cli, visit, command):
    report = (visit / "report.html").read_bytes()
    (visit / "visit.json").unlink()
    status, _, errors = cli(*command)
    assert (status, "report-kept.html" in errors) == (0, True)
    assert (visit / "report-kept.html").read_bytes() == report


@pytest.mark.parametrize("damaged", ["study.json", "study_2/study.json"])
def test_the_rest_opens_beside_a_damaged_muscle_whose_file_is_kept(cli, visit, damaged):
    cli("open", "V", "S", "--headless")
    whole = (visit / damaged).read_bytes()
    (visit / damaged).write_bytes(whole[:500])
    status, _, errors = cli("open", "V", f"{SHORT}3", "--headless")
    assert (status, damaged in errors, len(muscles(visit))) == (0, True, 2)
    assert "could not be read" in (visit / "report.html").read_text("utf-8")
    assert (visit / damaged).read_bytes() == whole[:500]
    (visit / damaged).write_bytes(whole)
    assert len(muscles(visit)) == 3


def test_no_detail_reaches_the_broker_the_log_or_an_anonymous_export(cli, broker):
    private = {"--sex": "female", "--birth-date": "1961-07-09", "--date": "1999-03-02"}
    private |= {"--height": "171.53125", "--weight": "66.28125"}
    texts = ("patient", "name", "age", "examiner", "referrer", "reason", "conclusion", "notes")
    private |= {f"--{name}": f"Doe-{name}" for name in texts}
    flags = [word for pair in private.items() for word in pair]
    with Subscriber(broker) as subscriber:
        mqtt = "--mqtt", broker.url, "--mqtt-signal"
        status, *printed = cli("run", f"{SHORT}1", *LIVE, *mqtt, "--out", "v", *flags)
        subscriber.wait_for_state("ended")
    heard = subscriber.messages
    assert (status, cli("export", "v", "--anonymous", "--out", "copy")[0]) == (0, 0)
    [log] = run_log.folder().glob("*.log")
    assert "simulated at 20000 Hz" in log.read_text("utf-8") and heard and muscles("copy")
    saved = b"".join(files_of(Path("v")).values())
    public = [log.read_bytes(), *files_of(Path("copy")).values(), repr([heard, printed]).encode()]
    for text in private.values():
        assert text.encode() in saved
        assert not any(text.encode() in each for each in public), text


def test_a_list_and_a_step_set_the_mode_from_the_command_line(cli):
    flags = "--list", "carpal tunnel", "--side", "left", "--step", "elbow", "--duration", 2
    assert cli("run", "sim:motor", *LIVE, "--out", "v", *flags)[0] == 0
    first, *others = load_visit(Path("v")).tests
    assert (first.title, [point.name for point in first.points]) == ("Left median motor", ["elbow"])
    assert others and all(test.empty and test.steps for test in others)


def test_the_sample_of_schema_2_opens_whole_and_is_saved_as_it_was(tmp_path):
    folder = shutil.copytree(SAMPLES / "visit-2", tmp_path / "v")
    with streamer.OpenVisit(folder) as opened:
        visit = opened.visit
        assert (visit.sex, visit.height_cm, visit.age_years) == ("female", 168, 40)
        assert [(test.title, test.steps_done) for test in visit.tests] == [
            ("Left deltoid", {"slight effort"}),
            ("Right median motor", {"wrist"}),
            ("Right sural sensory", set()),
        ]
        opened.do(SetDetails({"reason": visit.reason}))
    was, now = (
        json.loads((each / "visit.json").read_bytes()) for each in (SAMPLES / "visit-2", folder)
    )
    assert {key: now[key] for key in was} == was
