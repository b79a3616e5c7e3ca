"""The window's study, rest and conduction pages, on real sessions and on scripted ones."""

import json
from pathlib import Path

import numpy as np
import pytest

from streamer import events
from streamer.core.cues import ChangeSettings
from streamer.core.settings import Settings
from streamer.exam.examination import Examination
from streamer.exam.muscle.files import load_study
from streamer.exam.nerve.files import load_conduction
from streamer.outputs.result_files import OutputError
from streamer.owner.owner import Owner
from streamer.runtime.background import BackgroundSession
from streamer.runtime.commands import Open
from streamer.runtime.options import RunOptions
from test_window_state import POTENTIAL, ScriptedLink, configured, many_units, unit_event
from window_driver import Key, all_text, drag, feed

WAIT_MS = 120_000


@pytest.fixture
def scripted(open_window, tmp_path):
    link = ScriptedLink(many_units(3))
    return open_window(link, folder=tmp_path), link


@pytest.fixture
def examine(open_window, qtbot, tmp_path):
    """A window on a real session, and a way to wait for it."""
    sessions = []

    def started(source, **options):
        session = BackgroundSession(source, Settings(), RunOptions(**options))
        sessions.append(session.__enter__())
        window = open_window(session, None, tmp_path)
        qtbot.waitUntil(lambda: bool(window.workspace.state.settings), timeout=WAIT_MS)
        return window, lambda holds: qtbot.waitUntil(lambda: bool(holds()), timeout=WAIT_MS)

    yield started
    for session in sessions:
        session.__exit__()


def choose(window, press, wait, source):
    press(window, "o")
    wait(window.source_dialog.isActiveWindow)
    press(window, source, Key.Key_Return)
    window.activateWindow()
    wait(lambda: window.isActiveWindow() and window.workspace.state.settings)
    wait(lambda: source in getattr(window.workspace.state.source, "name", ""))


def test_a_whole_examination_by_keyboard_from_replay_to_report(examine, press, tmp_path):
    window, wait = examine("replays/normal.hea", speed=4, loop=True)
    workspace, state = window.workspace, window.workspace.state
    press(window, "3", "t", "Deltoid", Key.Key_Return, "1", "c")
    wait(lambda: state.recording)
    wait(lambda: len(workspace.muscle.summary.counted) >= 4)
    press(window, "k", "c", "r")
    wait(lambda: state.picture.site == 2 and not state.recording)
    first, second, third, fourth = sorted(workspace.muscle.study.parts)[:4]
    press(window, "3")
    while workspace.selected.id != first:
        press(window, "n")
    press(window, Key.Key_Return, "n", Key.Key_Backspace, "n", Key.Key_Backspace, "z")
    press(window, "g", "n", "g")
    assert "do not look alike" in all_text(window)
    press(window, "g", "1")
    for seed in range(1, 9):
        choose(window, press, wait, f"sim:normal?seed={seed}")
        wait(lambda: state.picture.time_s > 4)
        if len(workspace.muscle.summary.counted) > 24:
            break
    press(window, "3", "e")
    assert "Deltoid" in (tmp_path / "report.html").read_text()
    saved = json.loads((tmp_path / "study.json").read_text())
    assert len(saved["units"]) >= 20
    assert "other equipment" in saved["no_finding"]
    assert saved["no_finding"] in all_text(window)
    assert "SD from healthy muscle" in saved["interference"]["evidence"][1]
    assert "SD from healthy muscle" in window.pages["study"].interference.text()
    assert len(window.pages["study"].cloud.getData()[0])
    assert window.pages["study"].progress.value() == 20
    left_out = {row["id"]: row["left_out"] for row in saved["left_out"]}
    assert (left_out[second], left_out[third]) == ("rejected", f"merged into {fourth}")
    study = load_study(tmp_path)
    assert study.unit(first).verdict == "accepted"
    assert [mark.text for mark in study.runs[0].marks] == ["Mark 1"]
    assert "Mark 1" in (tmp_path / "recording_1.jsonl").read_text()


def test_a_source_at_rest_is_confirmed_into_the_report(examine, press, tmp_path):
    window, wait = examine("sim:fibrillation", speed=8)
    press(window, "7")
    wait(lambda: "Suggested: fibrillation" in all_text(window))
    press(window, "l")
    assert "✓ positive sharp wave" in [card.face.standing for card in window.cards.cards.values()]
    press(window, "z", Key.Key_Return, "e")
    saved = json.loads((tmp_path / "study.json").read_text())
    assert [row["confirmed"] for row in saved["at_rest"]] == ["fibrillation"]


def test_sweeps_are_stacked_their_markers_move_and_a_distance_gives_the_velocity(
    examine, press, qtbot, tmp_path
):
    window, wait = examine("sim:motor?distance_mm=80", speed=4)
    press(window, "8")
    page, conduction = window.pages["sweeps"], window.workspace.examination.visit.selected
    wait(lambda: len(page.table.rows) >= 2)
    choose(window, press, wait, "sim:motor?distance_mm=320")
    wait(lambda: page.isVisible() and page.segments.rows)
    press(window, "t", "far", Key.Key_Return)
    assert "The distance is unchanged" in all_text(window)
    press(window, "t", "240", Key.Key_Return, Key.Key_Escape, Key.Key_Space)
    assert float(page.segments.rows[0][2]) == pytest.approx(55, rel=0.03)
    press(window, "n")
    sweep, line = conduction.points[0].sweeps[0], page.markers.lines[0]
    found = sweep.response
    with drag(qtbot, page.stack.plot, line, (line.value(), 0), (2.0, 0)):
        window.refresh()
    press(window, "e")
    assert float(page.table.rows[0][1]) == pytest.approx(2, abs=0.1)
    saved = json.loads((tmp_path / "conduction.json").read_text())["sweeps"][0]
    assert (saved["markers_moved"], saved["onset_ms"]) == (True, pytest.approx(2, abs=0.1))
    press(window, "y")
    assert sweep.response == found


def test_dragged_markers_change_the_measures_in_every_view_until_undone(scripted, press, qtbot):
    window, link = scripted
    press(window, "2")
    panel, found = window.detail.unit, window.workspace.selected.measures
    line = panel.markers.lines[1]
    with drag(qtbot, panel.plot, line, (line.value(), 0), (20, 0)):
        feed(window, link, unit_event(1))
    feed(window, link, unit_event(1))
    moved = window.workspace.selected.measures
    assert (moved.onset_ms, moved.end_ms) == (found.onset_ms, pytest.approx(40, abs=0.2))
    assert ("Duration", f"{moved.duration_ms:.1f} ms") in window.detail.measures.rows
    assert window.cards.cards[1].face.unit.measures == moved
    press(window, "z")
    assert window.workspace.selected.measures == found


def test_the_averager_and_its_window_are_chosen(scripted, press, qtbot):
    window, link = scripted
    press(window, "2", "t", "5000", Key.Key_Return)
    assert "--window must be from 1 to 1000" in all_text(window)
    press(window, "t", "50", Key.Key_Return)
    window.detail.averager.showPopup()
    for key in (Key.Key_Down, Key.Key_Return):
        qtbot.keyClick(window.detail.averager.view(), key)
    assert link.sent[-1] == ChangeSettings(Settings(window_samples=50, averager="ensemble"))


def test_epochs_are_shown_without_the_other_units(open_window):
    overlap = np.r_[POTENTIAL, np.zeros(1000)] + np.roll(np.r_[2 * POTENTIAL, np.zeros(1000)], 90)
    firings = events.Discharge(0.02, 1, None), events.Discharge(0.0245, 2, None)
    batch = [
        configured(),
        events.Signal(0, overlap),
        *firings,
        unit_event(1),
        unit_event(2, size=2),
    ]
    window = open_window(ScriptedLink(batch))
    np.testing.assert_allclose(window.scope.unit.shown_epochs, [POTENTIAL], atol=1e-6)


def test_scrolling_back_shows_the_past_while_acquisition_goes_on(scripted, press):
    window, link = scripted
    feed(window, link, events.Signal(20_000, np.zeros(20_000)))
    press(window, ",,,,,", ".")
    feed(window, link, events.Signal(40_000, np.zeros(20_000)))
    assert "FROZEN at 0:01.0" in all_text(window)
    assert window.scope.trace.curve.getData()[1].min() == -400
    assert [label[1] for label in window.scope.trace.marks.labels] == ["3", "2", "1"]
    press(window, "," * 9, Key.Key_Space)
    assert window.workspace.picture.time_s == 3


def test_filters_are_chosen_and_nonsense_keeps_the_dialog_open(scripted, press, qtbot):
    window, link = scripted
    dialog = window.settings_dialog
    press(window, "i")
    qtbot.waitUntil(dialog.isActiveWindow)
    for text, problem in (("1,5", "is not a number"), ("20000", "below --lowpass"), ("20", "")):
        assert dialog.isVisible()
        dialog.editors["highpass_hz"].setText(text)
        press(window, Key.Key_Return)
        assert problem in dialog.problem.text()
    assert not dialog.isVisible()
    assert link.sent == [ChangeSettings(Settings(highpass_hz=20))]


def test_another_source_keeps_polarity_and_mains_but_no_scale_and_a_wrong_name_ends_nothing(
    open_window, press, qtbot
):
    link = ScriptedLink([configured(settings=Settings(uv_per_count=3, invert=True, mains=60))])
    window = open_window(link)
    press(window, "o")
    qtbot.waitUntil(window.source_dialog.isActiveWindow)
    press(window, "replays/normal.he", Key.Key_Return)
    assert "replays/normal.he" in window.source_dialog.problem.text()
    press(window, "a", Key.Key_Return)
    assert link.sent == [Open("replays/normal.hea", Settings(invert=True, mains=60))]


def test_a_unit_has_one_number_in_the_window_and_in_a_further_sources_files(
    examine, press, tmp_path
):
    window, wait = examine("sim:normal?duration_s=3", speed=8, out=tmp_path)
    wait(lambda: window.workspace.state.ended)
    study = window.workspace.muscle.study
    first = set(study.parts)
    choose(window, press, wait, "sim:normal?seed=2&duration_s=3")
    wait(lambda: window.workspace.state.ended)
    units = json.loads((tmp_path / "run_2/units.json").read_text())["units"]
    assert {unit["id"] for unit in units} == set(window.cards.cards) == set(study.parts) - first
    assert {unit["site"] for unit in units} == {2}
    assert "Site 2: " in all_text(window)
    counted = len(window.workspace.muscle.summary.counted)
    choose(window, press, wait, "sim:normal?duration_s=3")
    wait(lambda: "in the study already" in all_text(window))
    wait(lambda: window.workspace.state.ended)
    assert len(window.workspace.muscle.summary.counted) == counted


def test_a_folder_that_fails_is_named_and_the_study_is_kept_elsewhere(scripted, press, tmp_path):
    window, _ = scripted
    (tmp_path / "study.json").mkdir()
    press(window, Key.Key_Return, "e", "e")
    assert "NOT SAVED: cannot write" in all_text(window)
    with pytest.raises(OutputError, match="is saved in") as failure:
        window.workspace.link.close()
    refuge = Path(str(failure.value).split("is saved in ")[1])
    assert load_study(refuge).unit(1).verdict == "accepted"
    assert list(refuge.parent.iterdir()) == [refuge]


@pytest.mark.parametrize(("kind", "kept"), [("device", 1), ("replay", 0)])
def test_only_what_cannot_be_replayed_is_saved_unasked(kind, kept, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Owner(Examination(), run=ScriptedLink([configured(kind=kind), unit_event(1)])).close()
    assert len(list(tmp_path.glob("emg-*/study.json"))) == kept


def test_hum_clipping_and_loss_stand_out_and_every_page_fits_the_screen(scripted, press):
    window, link = scripted
    faults = events.Health(hum_uv=200, clipped_samples=4), events.Gap(1.0, 0.1, 2000)
    feed(window, link, *faults, events.Status("stalled"), events.RecordingState("here"))
    values = window.status.readouts.values
    alarms = [name for name, label in values.items() if label.property("role") == "alarm"]
    assert alarms == ["Link", "Hum", "Clipped", "Lost samples"]
    for key in "62341":
        press(window, key)
        assert window.width() <= 1366
        assert window.height() <= 700


def test_a_table_opens_and_its_names_and_rejections_are_saved(open_window, press, qtbot, tmp_path):
    times_ms = np.arange(-20, 300) / 10
    shape = np.interp(times_ms, [4, 6, 9, 12], [0, -1, 0.5, 0])
    table = np.c_[times_ms, 3000 * shape, 6000 * shape, 5000 * shape]
    np.savetxt(tmp_path / "a.csv", table, "%g", ",", header="time_ms,a_uv,b_uv,c_uv", comments="")
    link = ScriptedLink([configured("a.hea", "replay"), unit_event(1)])
    window = open_window(link, folder=tmp_path)
    feed(window, link, events.Status("ended"))
    press(window, "o")
    qtbot.waitUntil(window.source_dialog.isActiveWindow)
    press(window, str(tmp_path / "a.csv"), Key.Key_Return)
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    page = window.pages["sweeps"]
    assert list(page.recruitment.sizes.getData()[1]) == pytest.approx([4500, 9000, 7500])
    press(
        window, "l", "wrist", Key.Key_Return, "left median", Key.Key_Return, "33,5", Key.Key_Return
    )
    press(window, Key.Key_Backspace, "x")
    assert {row[1] for row in page.table.rows} == {"rejected"}
    press(window, "z", "b", "e")
    assert page.stack.title.text().startswith("Negative up, as recorded")
    nerve = load_conduction(tmp_path)
    assert (nerve.title, nerve.temperature_c, nerve.points[0].name) == (
        "Left median",
        33.5,
        "wrist",
    )
    assert nerve.points[0].best.size_uv == pytest.approx(7500)
    assert list(load_study(tmp_path).parts) == [1]
    window.workspace.link.close()


def test_after_a_muscles_source_has_ended_a_new_source_goes_to_the_selected_nerve(examine, press):
    window, wait = examine("sim:normal?duration_s=2", speed=8)
    wait(lambda: window.workspace.state.ended)
    press(window, "j")
    wait(window.test_dialog.isActiveWindow)
    press(window, "left median", Key.Key_Return)
    window.activateWindow()
    wait(window.isActiveWindow)
    choose(window, press, wait, "sim:motor")
    muscle, nerve = window.workspace.examination.visit.tests
    wait(lambda: nerve.points)
    assert (len(muscle.runs), nerve.title, window.page) == (
        1,
        "Left median",
        window.pages["sweeps"],
    )
