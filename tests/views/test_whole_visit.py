"""Visits in both real processes, from devices, with kills and hang-ups."""

import contextlib
import json
import os
import signal

from streamer.exam.muscle.files import load_study
from streamer.exam.visit_files import load_visit
from streamer.outputs.recording.playback import recorded_stem
from testkit.rig import REPLAYS, emulator, streamer, wait_until
from testkit.typist import typist


def grades(folder):
    """As saved so far."""
    return load_study(folder).grades if (folder / "study.json").exists() else {}


def device(source):
    return emulator(source, "--loop", "--speed", 2)


def test_two_muscles_and_a_nerve_by_keyboard_outlive_a_kill(tmp_path):
    with device(REPLAYS / "normal.hea") as port, typist("run", port, cwd=tmp_path) as user:
        user.wait_for("RECORDING")
        user.press("9", "t", "P-0042", "<Return>", "61", "<Return>", "Examiner A", "<Escape>")
        user.press("3", "t", "left deltoid", "<Return>")
        user.wait_for("| counts")
        user.press("<Return>", "<F1>", "<F2>", "<F2>", "<F2>")
        [folder] = tmp_path.glob("emg-*")
        wait_until(lambda: grades(folder).get("fibrillations") == "2+")
        before = load_visit(folder).muscles[0]
        user.kill_both()
    [accepted] = [unit for unit in before.units if unit.verdict == "accepted"]

    with contextlib.ExitStack() as running:
        port = running.enter_context(device(REPLAYS / "myopathic.hea"))
        stimulated = running.enter_context(device("sim:motor"))
        user = running.enter_context(typist("run", port, cwd=tmp_path))
        user.wait_for("P-0042")
        user.press("<Return>")
        user.wait_for("RECORDING")
        user.press("j", "right biceps brachii", "<Return>")
        user.wait_for("Right biceps brachii · Site")
        user.press("r", "3")
        user.wait_for("| counts")
        user.press("<F5>", "<F5>", "<F5>", "j", "left median", "<Return>")
        user.wait_for("Left median · ")
        user.press("o", stimulated, "<Return>")
        user.wait_for(stimulated)
        user.wait_for("·3 | ")
        user.press("v", "Myopathic changes.", "<Escape>", "<close>")
        user.wait_for("is being recorded")
        user.press("<Return>")
        status, output, errors = user.ended()

    assert status == 0, errors
    assert "P-0042" not in output + errors
    assert list(tmp_path.rglob("*.html")) == [folder / "report.html"]
    visit = load_visit(folder)
    deltoid, biceps = visit.muscles
    assert set(before.parts) <= set(deltoid.parts)
    assert deltoid.unit(accepted.id).measures == accepted.measures
    assert not set(deltoid.parts) & set(biceps.parts)
    assert (deltoid.grades, biceps.grades) == (before.grades, {"recruitment": "early"})
    assert visit.nerves[0].points[-1].best.response
    report = (folder / "report.html").read_text("utf-8")
    said = ["P-0042", "61", "Examiner A", visit.date, "Myopathic changes.", "2+", "early"]
    said += ["Left deltoid", "Right biceps brachii", "Left median"]
    said += [f"{accepted.measures.amplitude_uv:.0f}"]
    assert [text for text in said if text not in report] == []
    assert all(recorded_stem(str(folder / f"recording_{n}.hea")) for n in (1, 2, 3))


def test_a_second_program_is_told_and_the_next_patient_gets_a_new_visit(tmp_path):
    with typist("run", "sim:normal", "--speed", 4, "--out", tmp_path) as user:
        user.wait_for("Streaming")
        user.press("<F1>")
        wait_until(lambda: grades(tmp_path))
        second = streamer("study", "sim:normal", "--out", tmp_path)
        assert second.returncode == 1
        assert "another program is using" in second.stderr
        user.kill_both()

    # The next patient: the offer is declined, and the terminal then goes away.
    with typist("run", "sim:myopathic", "--speed", 4, "--out", tmp_path) as user:
        user.wait_for("was not closed")
        user.press("<Escape>")
        user.wait_for("Streaming")
        user.press("3")
        user.wait_for("| counts")
        os.killpg(user.run.pid, signal.SIGHUP)
        status, _, errors = user.ended()
    [earlier] = tmp_path.glob("earlier-*")
    assert (status, str(earlier) in errors) == (0, True)
    assert load_visit(earlier).muscles[0].grades == {"insertional": "normal"}
    study, results = load_visit(tmp_path).muscles[0], (tmp_path / "units.json").read_text()
    assert not study.grades
    assert set(study.parts) == {unit["id"] for unit in json.loads(results)["units"]}
