"""The review page, used by keys and by mouse."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt

from emg_drivers.stream import Notice
from streamer import analyze
from streamer.commands import RemoveSite
from streamer.exam.muscle import Study
from streamer.exam.muscle.gatherer import add_results
from streamer.exam.muscle.run import SignalFile
from streamer.exam.visit import Visit
from streamer.exam.visit_files import load_visit
from streamer.outputs.audio import Speaker
from streamer.runtime.commands import SetSound
from streamer.runtime.rig.check import known_trains
from streamer.views.qt.widgets.key_list import KeyList
from test_window_state import ScriptedLink, configured
from window_driver import Key, all_text, feed, pixel


@pytest.fixture(scope="module")
def results():
    return [analyze(f"sim:normal?seed=2&units={units}&duration_s=4") for units in (3, 0)]


@pytest.fixture
def study(results):
    study = Study("<b>Biceps</b>")
    for each in results:
        add_results(study, each)
    return study


@pytest.fixture
def use(qtbot, press):
    """Press each key, and wait for the work that it starts."""

    def used(window, *keys):
        def idle():
            window.refresh()
            return not (window.review.review.loading or window.review.edits.job)

        for key in keys:
            press(window, key)
            qtbot.waitUntil(idle, timeout=120_000)

    return used


@pytest.fixture
def window(open_window, study, tmp_path, use):
    window = open_window(ScriptedLink(), None, tmp_path, Visit(tests=[study], recent=[1]))
    use(window, "0")
    return window


def test_firings_are_edited_by_key_saved_and_exported(window, study, use, tmp_path):
    counts = [part.discharges for part in study.parts.values()]
    use(window, Key.Key_Delete)
    assert "the cursor is on no firing" in all_text(window)
    use(window, "'", "'", Key.Key_Delete, "'", "n", Key.Key_F6)
    assert "given to unit 2" in all_text(window)
    use(window, "p", Key.Key_Home, "'", "'", Key.Key_Delete, Key.Key_Insert, Key.Key_F7)
    assert "do not divide" in all_text(window)
    use(window, Key.Key_F9)
    edited = [counts[0] - 2, counts[1] + 1, counts[2]]
    assert [len(t) for t in known_trains(tmp_path / "simulation.site-1.eaf").values()] == edited
    assert [part.discharges for part in load_visit(tmp_path).muscles[0].parts.values()] == edited
    use(window, *"zzzz")
    assert [unit.discharges for unit in window.workspace.picture.units.values()] == counts


def test_a_click_puts_the_cursor_on_a_firing(window, qtbot):
    page, picture = window.review, window.workspace.picture
    time_s = picture.stored.train(2)[20]
    at = QPoint(round(page.raster.x_of(time_s)) + 2, round(page.raster.lane(2).center().y()))
    qtbot.mouseClick(page.raster, Qt.MouseButton.LeftButton, pos=at)
    window.refresh()
    assert (window.workspace.selected.id, picture.cursor_s) == (2, time_s)
    other_s = picture.stored.times_s[picture.at_cursor + 1]
    at = pixel(page.trace.plot, 1000 * (other_s - picture.time_s), 0)
    qtbot.mouseClick(page.trace.plot.viewport(), Qt.MouseButton.LeftButton, pos=at)
    assert picture.cursor_s == other_s


def test_a_site_with_no_unit_is_reached_and_keys_there_spare_the_others(window, study, use):
    parts = dict(study.parts)
    use(window, "/", Key.Key_Backspace, Key.Key_Insert, "]", "n", "t", Key.Key_F9)
    assert "<b>Biceps</b> · Site 2 (2 of 2): no units" in all_text(window)
    use(window, "x")
    assert (list(study.sites), study.parts) == ([1], parts)
    use(window, "x", Key.Key_F8, "q", Key.Key_End)
    assert "no site yet" in all_text(window)


def test_analysing_again_asks_and_replaces_the_site(window, study, use, qtbot):
    dialog = window.review.dialog
    use(window, Key.Key_F8)
    dialog.editors["highpass_hz"].setText("much")
    qtbot.keyClick(dialog, Key.Key_Return)
    assert "not a number" in dialog.problem.text()
    dialog.editors["highpass_hz"].setText("20")
    qtbot.keyClick(dialog, Key.Key_Return)
    with qtbot.waitActive(window):
        window.activateWindow()
    use(window, "b")
    assert (list(study.sites), list(window.workspace.picture.units)) == ([1, 2], [4, 5, 6])
    use(window, "z")
    assert list(study.parts) == list(window.workspace.picture.units) == [1, 2, 3]


def test_listening_moves_the_picture_even_with_no_sound_card(window, use, qtbot, monkeypatch):
    monkeypatch.setattr(Speaker, "open", lambda self: self._notify(Notice("no-audio", "No sound")))
    window.sound.changed.emit(SetSound(0.5, False))
    use(window, Key.Key_End, "-", "-", "q")
    qtbot.waitUntil(lambda: window.review.player is None)
    assert window.workspace.picture.cursor_s == 4
    assert "No sound" in all_text(window)


def test_nothing_changes_without_the_signal_and_editing_works_while_a_source_runs(
    window, study, use, tmp_path
):
    parts, signals = dict(study.parts), study.runs[0].signals
    study.runs[0].signals = [SignalFile(str(tmp_path / "gone.hea"))]
    window.workspace.poll(afresh=True)
    use(window, "/", "\\", "]", Key.Key_Delete, Key.Key_F8)
    assert "gone.hea" in window.review.note.text()
    assert study.parts == parts
    study.runs[0].signals = signals
    window.workspace.poll(afresh=True)
    feed(window, window.workspace.link.run, replace(configured(), site=3))
    assert window.page is window.scope
    use(window, "3", "0", "'", Key.Key_Delete, "q")
    assert "a source is running" in all_text(window)
    assert study.parts[1].discharges == parts[1].discharges - 1


def test_a_lone_recording_starts_here_and_all_fits_a_small_screen(window, study, use):
    window.workspace.do(RemoveSite(2))
    use(window, "3", "h")
    window.show_stored()
    assert window.page is window.review
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700
    assert window.rect().contains(window.findChild(KeyList).geometry())
