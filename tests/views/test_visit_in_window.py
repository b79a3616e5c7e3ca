"""A visit's keys and guards, on scripted sessions."""

from dataclasses import replace

import numpy as np
import pytest

from emg_drivers.replay import STARTED_OVER
from streamer import events
from streamer.core.cues import NewSite
from streamer.core.measures import measure
from streamer.core.modes.rest.rules import Suggestion
from streamer.core.settings import Settings
from streamer.exam import keeper
from streamer.exam.muscle.grading import grade_text
from streamer.exam.visit_files import load_visit
from streamer.runtime.commands import Open, Stop
from test_window_state import POTENTIAL, ScriptedLink, configured, many_units, unit_event
from window_driver import Key, all_text, feed

OTHER = np.roll(np.gradient(POTENTIAL), 20) * 30


@pytest.fixture
def scripted(open_window, tmp_path):
    link = ScriptedLink(many_units(3))
    window = open_window(link, folder=tmp_path)
    yield window, link
    window.workspace.link.close()


def other_unit(id, site):
    return events.Unit(id, 50, OTHER, measure(OTHER), unit_event(1).firing, site)


@pytest.fixture
def turn(press, qtbot):
    def turned(window, link, name, site):
        press(window, "j")
        qtbot.waitUntil(window.test_dialog.isActiveWindow)
        press(window, name, Key.Key_Return)
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        assert link.sent[-1] == NewSite()
        feed(window, link, events.SiteStarted(site, site, "manual"))

    return turned


def test_a_new_muscle_starts_empty_and_an_earlier_one_can_be_taken_up_again(
    scripted, press, turn, tmp_path
):
    window, link = scripted
    press(window, "3", "t", "Left Deltoid", Key.Key_Return)
    turn(window, link, "a muscle of <my> own", 2)
    press(window, "e")
    assert load_visit(tmp_path).selected.muscle == "a muscle of <my> own"
    feed(window, link, replace(unit_event(4), site=2), other_unit(5, 2), events.Health(3))
    assert not window.workspace.muscle.summary.counted
    assert "units of the muscle before" in all_text(window)
    feed(window, link, events.SiteStarted(3, 3, "moved"), other_unit(6, 3))
    assert "muscle before" not in all_text(window)
    turn(window, link, "left deltoid", 4)
    feed(window, link, replace(unit_event(7), site=4))
    press(window, "e")
    muscles = load_visit(tmp_path).muscles
    assert [(study.side, study.muscle, list(study.parts)) for study in muscles] == [
        ("left", "Deltoid", [1, 2, 3, 7]),
        ("", "a muscle of <my> own", [6]),
    ]
    assert [study.place for study in muscles] == [".", "study_2"]


def test_saves_follow_an_edit_and_a_closed_unit_within_2_s_and_the_signal_within_10(
    scripted, press, tmp_path, monkeypatch, qtbot
):
    window, link = scripted
    now = [0.0]
    monkeypatch.setattr(keeper, "monotonic", lambda: now[0])

    def saved_after(seconds, holds):
        now[0] += seconds
        qtbot.waitUntil(
            lambda: (tmp_path / "visit.json").exists() and holds(load_visit(tmp_path).muscles[0])
        )

    press(window, Key.Key_Backspace)
    saved_after(1, lambda study: study.unit(1).verdict == "rejected")
    feed(window, link, replace(unit_event(2), discharges=7), events.UnitEnded(2))
    saved_after(1, lambda study: study.unit(2).discharges == 7)
    feed(window, link, replace(unit_event(3), discharges=9), events.Health(1))
    saved_after(8, lambda study: study.unit(3).discharges == 9)


def test_an_accepted_unit_holds_still_as_it_was_seen(scripted, press):
    window, link = scripted
    study, seen = window.workspace.muscle.study, window.workspace.selected
    press(window, Key.Key_Space)
    feed(window, link, unit_event(1, size=2))
    press(window, Key.Key_Return, Key.Key_Space)
    feed(window, link, replace(other_unit(1, 1), discharges=500))
    held = window.workspace.selected
    assert (held.measures, held.discharges) == (seen.measures, 500)
    feed(window, link, events.UnitEnded(1, "merged", 2))
    assert (study.unit(2).verdict, study.unit(2).measures) == ("accepted", seen.measures)
    feed(window, link, events.UnitEnded(2, "withdrawn"))
    assert "taken it back" in study.unit(2).doubt


def test_only_unlike_units_are_asked_about_before_a_merge(scripted, press):
    window, link = scripted
    study = window.workspace.muscle.study
    feed(window, link, other_unit(3, 1))
    press(window, "g", "n", "g")
    assert study.unit(1).merged_into == 2
    press(window, "g", "n", "g")
    assert "do not look alike" in all_text(window)
    press(window, Key.Key_Escape, "g")
    assert study.unit(2).merged_into is None


def test_grades_go_round_and_confirmed_sources_feed_them(scripted, press):
    window, link = scripted
    study = window.workspace.muscle.study
    feed(window, link, replace(unit_event(1), suggestion=Suggestion("fibrillation", (), 5, 0)))
    assert grade_text(study, "fibrillations") == ""
    press(window, Key.Key_Return)
    seen = []
    for _ in range(7):
        seen.append(grade_text(study, "fibrillations"))
        press(window, Key.Key_F2)
    present = "present at 1 site"
    assert seen == [present, f"0, but {present}", "1+", "2+", "3+", "4+", present]
    press(window, "z", "z")
    assert study.grades == {"fibrillations": "4+"}


def test_a_site_and_a_source_are_removed_and_come_back(scripted, press):
    window, link = scripted
    study = window.workspace.muscle.study
    effort = events.Health(1, turns_per_s=300, amplitude_per_turn_uv=400)
    press(window, "3", "x")
    assert "still coming in" in all_text(window)
    feed(window, link, effort, events.SiteStarted(2, 1, "manual"), other_unit(4, 2))
    press(window, "x")
    assert (list(study.parts), study.effort) == ([4], [])
    feed(window, link, events.Status("ended"))
    press(window, Key.Key_F12)
    assert (study.parts, study.runs) == ({}, [])
    press(window, "z", "z")
    assert (list(study.parts), list(study.sites)) == ([1, 2, 3, 4], [1, 2])
    assert study.effort == [(300, 400)]


def test_a_warning_belongs_to_the_test_that_drew_it(scripted, press):
    window, link = scripted
    link.answers = False
    press(window, "8")
    feed(window, link, events.Notice("clipping", ""), events.SiteStarted(2, 1, "settings"))
    nerve_mode = Settings(mode="conduction")
    feed(window, link, configured(settings=nerve_mode), events.Notice("not-stimuli", ""))
    study, nerve = window.workspace.examination.visit.tests
    assert [notice.code for notice in study.runs[0].notices] == ["clipping"]
    assert list(nerve.notices) == ["not-stimuli"]


def test_a_looped_replay_counts_once(scripted):
    window, link = scripted
    feed(window, link, STARTED_OVER, events.SiteStarted(2, 11, "manual"), other_unit(4, 2))
    assert window.workspace.muscle.summary.left_out == {4: "counted already"}


def test_a_simulation_joins_a_patient_only_on_the_users_word(open_window, press, qtbot):
    link = ScriptedLink([configured("COM9", "replay"), unit_event(1)])
    window = open_window(link)
    dialog, study = window.source_dialog, window.workspace.muscle.study
    press(window, "o")
    qtbot.waitUntil(dialog.isActiveWindow)
    press(window, "sim:normal", Key.Key_Return)
    assert "Simulated and real" in dialog.problem.text()
    assert not link.sent
    # A broker's stream says what it is only once it runs.
    restart = events.Status("ended"), events.Status("waiting"), replace(configured(), site=2)
    feed(window, link, *restart, other_unit(2, 2))
    assert list(study.parts) == [1]
    assert "This signal is not kept" in all_text(window)
    dialog.mix.setChecked(True)
    press(window, Key.Key_Return)
    assert isinstance(link.sent[-1], Open)
    feed(window, link, *restart, other_unit(2, 2))
    assert list(study.parts) == [1, 2]


def test_escape_closes_the_keys_and_closing_during_a_recording_asks(scripted, press, qtbot):
    window, link = scripted
    press(window, "h")
    assert "Grade: recruitment" in all_text(window)
    press(window, Key.Key_Escape, "3")
    assert "Grade: recruitment" not in all_text(window)
    assert [unit.id for unit in window.pages["study"].waveforms.units] == [1, 2, 3]
    feed(window, link, events.RecordingState("here"))
    for key, closes in ((Key.Key_Escape, False), (Key.Key_Return, True)):
        window.close()
        qtbot.keyClick(window.closing_question, key)
        qtbot.waitUntil(lambda: not window.closing_question.isVisible())
        assert (Stop() in link.sent, window.isVisible()) == (closes, not closes)
