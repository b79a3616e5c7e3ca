"""A visit takes no other patient's, day's or muscle's data unasked, and outlives damage."""

import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import msgspec
import pytest

import streamer
from streamer.cli import analyze
from streamer.commands import AddTest, Grade, SetDetails
from streamer.exam.examination import Examination
from streamer.exam.nerve.commands import AddSweeps
from streamer.exam.visit_files import load_visit
from streamer.outputs.recording.journal import Changed, NewSiteEntry
from streamer.owner.owner import Owner
from streamer.runtime import run_log
from streamer.runtime.commands import Open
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


@pytest.mark.parametrize("flag", ["--patient", "--age", "--conclusion"])
def test_a_visit_that_holds_only_details_is_no_other_patients_either(cli, flag):
    with streamer.OpenVisit("V") as opened:
        opened.do(SetDetails({"patient": "1", "age": "1", "conclusion": "1"}))
    before = files_of(Path("V"))
    status, _, errors = cli("run", f"{SHORT}2", *LIVE, "--visit", "V", flag, "2")
    assert (status, flag in errors, files_of(Path("V"))) == (1, True, before)


def test_a_device_joins_another_days_visit_only_when_asked(cli, visit):
    before, command = (
        files_of(visit),
        ("run", "loop://", "--headless", "--no-audio", "--visit", "V"),
    )
    status, _, errors = cli(*command)
    assert (status, "--merge-days" in errors, files_of(visit)) == (1, True, before)
    link = Mock(poll=list)
    owner = Owner(Examination(load_visit(visit)), visit, link)
    owner.send(Open("loop://", streamer.Settings()))
    assert "another day" in owner.changes()[0].text and not link.send.called
    owner.send(Open("loop://", streamer.Settings(), any_day=True))
    assert link.send.call_args.args[0].source == "loop://"


def test_a_step_and_a_mode_that_disagree_are_refused(cli):
    flags = "--muscle", "deltoid", "--step", "rest", "--mode", "sort", "--out", "v"
    status, _, errors = cli("run", f"{SHORT}1", *LIVE, *flags)
    assert (status, "another mode" in errors) == (1, True)


@pytest.fixture
def two_points_and_rest(cli):
    """`rec.hea` goes on to a second point after 2 s, and to a muscle at rest after 4 s."""
    cli("run", "sim:motor", *LIVE, "--mode", "conduction", "--duration", 6, "--record", "rec")
    start, *_, end = Path("rec.jsonl").read_text("utf-8").splitlines()
    rest = json.loads(start)["settings"] | {"mode": "rest"}
    later = [NewSiteEntry(42_000), Changed(82_000, rest)]
    lines = [start, *(msgspec.json.encode(entry).decode() for entry in later), end]
    Path("rec.jsonl").write_text("\n".join(lines) + "\n", "utf-8")
    return "rec.hea"


def test_no_way_in_joins_a_recordings_points_or_drops_a_part_in_silence(cli, two_points_and_rest):
    source = two_points_and_rest
    printed = cli("run", source, *LIVE, "--nerve", "median motor", "--out", "run")[1]
    assert "2.1 s: a point starts" in printed and "4.1 s: site 3 starts" in printed
    cli("open", source, "--headless", "--out", "open")
    with streamer.OpenVisit("python") as opened:
        opened.do(AddTest("median motor"))
        with pytest.raises(streamer.Refused, match="both a muscle and a nerve"):
            opened.add_recording(source)
        opened.do(AddSweeps(streamer.analyze(source, streamer.Settings(mode="conduction"))))
    for folder, first in (("run", "wrist"), ("open", ""), ("python", "wrist")):
        [nerve] = load_visit(Path(folder)).nerves
        assert [point.name for point in nerve.points] == [first, ""]
    assert "sweeps; `streamer open` keeps them" in cli("study", source, "--out", "study")[2]
    assert load_visit(Path("study")).muscles[0].steps_done == {"rest"}
    assert "began in conduction mode" in cli("run", source, *LIVE, "--muscle", "deltoid")[2]


def test_a_run_without_a_window_says_that_its_signal_does_not_count(cli, visit):
    assert "do not count again" in cli("run", f"{SHORT}1", *LIVE[:-1], 5, "--visit", "V")[2]


@pytest.mark.parametrize("broken", ["keeper.report_of", "muscle.gatherer.Gatherer._add_second"])
def test_a_fault_in_the_report_or_in_one_event_costs_no_other_work(cli, monkeypatch, broken):
    monkeypatch.setattr(f"streamer.exam.{broken}", lambda *_: {}["P-0042"])
    errors = cli("run", f"{SHORT}1", *LIVE, "--muscle", "deltoid", "--out", "v")[2]
    [study] = load_visit(Path("v")).muscles
    assert len(study.runs[0].firings.units) == len(streamer.analyze(f"{SHORT}1").firing_units)
    [log] = [path.read_text("utf-8") for path in run_log.folder().glob("*.log")]
    assert "A fault in the program" in errors and "KeyError" in log and "P-0042" not in log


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
