import signal

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QLabel

from streamer import events
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.measures import measure
from streamer.core.settings import Settings
from streamer.exam.examination import Examination
from streamer.owner.owner import Owner
from streamer.runtime.background import BackgroundSession
from streamer.runtime.commands import SetSound, Stop
from streamer.runtime.options import RunOptions
from streamer.views.model import theme
from streamer.views.qt.actions import ACTIONS
from streamer.views.qt.application import run_window
from test_window_state import (
    POTENTIAL,
    TRIGGERED,
    ScriptedLink,
    configured,
    many_units,
    one_second,
    revision,
    unit_event,
)
from window_driver import Key, all_text, drag, feed, pixel


@pytest.fixture
def link():
    return ScriptedLink([configured(settings=TRIGGERED), *one_second()])


@pytest.fixture
def window(open_window, link):
    return open_window(link)


def test_draws_the_unit_negative_up_with_its_markers_and_measures(window):
    measures = window.workspace.selected.measures
    times_ms, values = window.scope.unit.waveform.getData()
    np.testing.assert_array_equal(values, POTENTIAL)
    assert times_ms[values.argmin()] == 0
    markers_ms = [marker.value() for marker in window.scope.unit.markers.lines]
    assert markers_ms == [measures.onset_ms - 20, measures.end_ms - 20]
    for plot in (window.scope.trace.plot, window.scope.unit.plot):
        assert pixel(plot, 0, -100).y() < pixel(plot, 0, 100).y()
    for part in ("SIMULATED", "sim:normal", "Streaming", f"{measures.amplitude_uv:.0f} µV"):
        assert part in all_text(window)


def test_the_switch_changes_the_mode_and_the_trigger_shows_only_in_its_own(window, link, press):
    press(window, "t", "-150", Key.Key_Return, "5", "u")
    assert link.sent[-1] == ChangeSettings(Settings())
    assert window.keys["mode_sort"].isChecked()
    assert not window.trigger.isVisible()
    assert not window.scope.trace.trigger_line.isVisible()
    press(window, "5", "6")
    feed(window, link, events.TriggerLevel(-70.0))
    window.refresh()
    assert link.sent[2:] == [ChangeSettings(TRIGGERED)]
    assert window.trigger.isVisible()
    assert window.scope.trace.trigger_line.isVisible()


def test_a_unit_is_selected_by_card_raster_or_key_and_followed_through_a_merge(
    open_window, qtbot, press
):
    window = open_window(link := ScriptedLink(many_units(12)))
    qtbot.mouseClick(window.cards.cards[7], Qt.MouseButton.LeftButton)
    press(window, "n")
    assert window.scope.unit.title.text() == "SWSA waveform, unit 8"
    row = window.scope.raster.lane(1).center().toPoint()
    qtbot.mouseClick(window.scope.raster, Qt.MouseButton.LeftButton, pos=row)
    press(window, "p")
    assert window.workspace.selected.id == 12
    feed(window, link, events.UnitEnded(12, "merged", 4))
    assert [unit for unit, card in window.cards.cards.items() if card.face.selected] == [4]
    assert window.scope.raster.rows == [*range(1, 12), 0]
    assert "Unit 12 merged into unit 4" in all_text(window)


@pytest.mark.parametrize(("count", "whole"), [(12, 12), (16, 16), (30, 16)])
def test_cards_fit_the_screen_and_the_rest_scroll(open_window, qtbot, press, count, whole):
    window = open_window(ScriptedLink(many_units(count)))

    def in_view():
        cards = window.cards.cards.items()
        return [unit for unit, card in cards if card.visibleRegion().boundingRect() == card.rect()]

    qtbot.waitUntil(lambda: len(in_view()) == whole)
    press(window, "p")
    assert count in in_view()
    assert window.width() <= 1366
    assert window.height() <= 768


def test_only_a_card_that_changed_is_repainted(open_window):
    window, repainted = open_window(link := ScriptedLink(many_units(3))), []
    for unit, card in window.cards.cards.items():
        card.update = lambda unit=unit: repainted.append(unit)
    feed(window, link, events.Signal(20_000, np.zeros(100)), unit_event(2, quality=0.5))
    assert repainted == [2]
    assert "doubtful 0.50" in window.cards.cards[2].accessibleName()


def test_a_revision_recolours_the_trace_and_the_raster(open_window):
    window = open_window(link := ScriptedLink(many_units(2)))
    feed(window, link, revision(0.9, [(0.92, 0), (0.97, 2)], replaced=2), events.Status("ended"))
    marks, colour = window.scope.trace.marks, window.workspace.picture.colour(2)
    assert [label[1:] for label in marks.labels] == [("?", theme.UNASSIGNED), ("2", colour)]
    assert [used for used, curve in marks.curves.items() if curve.isVisible()] == [colour]
    assert marks.curves[colour].getData()[0] == pytest.approx(-30, abs=3.01)
    image, lane = window.scope.raster.grab().toImage(), window.scope.raster.lane(2)
    ticks = [
        x
        for x in range(int(lane.left()), image.width())
        if image.pixelColor(x, int(lane.center().y())).name() == colour
    ]
    assert ticks == [pytest.approx(lane.right() - 0.003 * lane.width(), abs=1)]


def test_gain_and_sweep_step_and_the_graticule_follows(window, press):
    assert window.scope.trace.gain.label.text() == "100 µV/div"
    press(window, Key.Key_Down, Key.Key_Down, Key.Key_Down, Key.Key_Right, "d", "aaa", "ww")
    assert window.scope.trace.gain.label.text() == "1 mV/div"
    assert window.scope.trace.time_base.label.text() == "20 ms/div"
    times_ms, levels = window.scope.trace.plot.viewRange()
    assert times_ms == pytest.approx([-200, 0], abs=1)
    assert levels == pytest.approx([-5250, 5250])
    assert (window.scope.unit.gain.value, window.scope.unit.time_base.value) == (50, 5)
    press(window, "f")
    assert (window.scope.trace.gain.value, window.scope.unit.gain.value) == (100, 100)


def test_trigger_is_typed_and_set_back_to_automatic(window, link, press):
    press(window, "t", "-150", Key.Key_Return)
    assert link.sent == [ChangeSettings(TRIGGERED.changed(trigger_uv=-150.0))]
    assert window.scope.trace.trigger_line.value() == -150
    assert not window.keys["auto_trigger"].isChecked()
    press(window, "u")
    assert link.sent[-1] == ChangeSettings(TRIGGERED)
    assert window.keys["auto_trigger"].isChecked()


def test_trigger_is_dragged_even_while_the_automatic_level_moves(window, link, qtbot):
    trace = window.scope.trace
    with drag(qtbot, trace.plot, trace.trigger_line, (-250, -80), (-250, -300)):
        feed(window, link, events.TriggerLevel(-90.0))
    assert [command.settings.trigger_uv for command in link.sent] == [pytest.approx(-300, abs=5)]


@pytest.mark.parametrize("text", ["mr f", "0", "nan", "1,5"])
def test_a_senseless_level_is_refused_and_typing_fires_no_shortcut(window, link, press, text):
    press(window, "t", text, Key.Key_Return)
    assert link.sent == []
    assert "The trigger is unchanged" in all_text(window)
    assert window.trigger.field.text() == "−80"


def test_escape_abandons_typing(window, link, press):
    press(window, "t", "-5", Key.Key_Escape, "r")
    assert link.sent == [NewSite()]


def test_freeze_holds_the_picture_while_acquisition_goes_on(window, link, press):
    press(window, Key.Key_Space)
    feed(window, link, events.UnitEnded(1), events.Signal(20_000, np.zeros(20_000)))
    press(window, Key.Key_Right)
    assert window.scope.trace.curve.getData()[1].min() == -400
    for part in ("FROZEN", "unit 1", "0:02.0"):
        assert part in all_text(window)
    press(window, Key.Key_Space)
    assert not window.scope.trace.curve.getData()[1].any()
    assert len(window.scope.unit.waveform.getData()[1]) == 0


def test_sound_keys(window, link, press):
    press(window, Key.Key_PageDown, "m", Key.Key_PageUp)
    assert link.sent == [SetSound(0.45, False), SetSound(0.45, True), SetSound(0.5, True)]


def test_sound_starts_at_the_session_volume_and_is_off_without_audio(open_window, link, press):
    press(open_window(link, volume=0.1), "m")
    press(open_window(link, volume=None), "m", Key.Key_PageUp)
    assert link.sent == [SetSound(0.1, True)]


def test_gain_follows_the_waveform_until_the_user_picks_one(window, link, press):
    def gain_after(factor):
        feed(window, link, events.Unit(1, 50, factor * POTENTIAL, measure(factor * POTENTIAL)))
        return window.scope.unit.gain.value

    assert [gain_after(factor) for factor in (2, 1, 0.1)] == [200, 200, 10]
    press(window, "s")
    assert gain_after(10) == 20


def test_epochs_lie_on_the_baseline_of_the_waveform(window, link):
    unit = events.Unit(1, 21, POTENTIAL, measure(POTENTIAL))
    raised = events.Signal(20_000, POTENTIAL + 30), events.Discharge(1.02, 1, None)
    feed(window, link, *raised, unit)
    np.testing.assert_allclose(window.scope.unit.epochs[-1].getData()[1], POTENTIAL, atol=1e-9)


def test_a_gap_breaks_the_trace_and_is_counted(window, link):
    window.workspace.state.dropped_events = 7
    lost = events.Gap(1.0, 0.1, 2000), events.Health(lost_samples=2000)
    feed(window, link, *lost, events.Signal(22_000, np.zeros(2000)))
    times_ms, values = window.scope.trace.curve.getData()
    assert times_ms[np.isnan(values)][[0, -1]] == pytest.approx([-200, -100], abs=2)
    assert window.scope.trace.gap_marks.getData()[0] == pytest.approx([-200, -200])
    shown = window.status.readouts.values
    assert (shown["Lost samples"].text(), shown["View drops"].text()) == ("2000", "7")
    assert shown["Lost samples"].property("role") == "alarm"


def test_dismissing_warnings_loses_none_unseen(window, link, press):
    notices = [events.Notice(str(n), f"notice {n}") for n in range(4)]
    feed(window, link, *notices, events.Status("stalled", "check the cable"))
    assert "(and 2 more)" in all_text(window)
    press(window, Key.Key_Escape)
    assert "notice 0" in all_text(window)
    press(window, Key.Key_Escape)
    assert window.banner.label.text() == "⚠ Stalled: check the cable"


def test_uncalibrated_never_claims_microvolts(open_window):
    batch = [configured(uv_per_count=None), *one_second(calibrated=False), events.Health()]
    text = all_text(open_window(ScriptedLink(batch)))
    assert "UNCALIBRATED" in text
    assert "100 counts/div" in text
    assert "µV" not in text


def test_names_stay_text_and_cannot_widen_the_window(open_window, qapp):
    name = "<h1>left</h1>" + "x" * 500
    window = open_window(ScriptedLink([configured(name, "replay"), events.Notice("x", name)]))
    qapp.processEvents()
    labels = [label for label in window.findChildren(QLabel) if name in label.text()]
    assert [label.textFormat() for label in labels] == [Qt.TextFormat.PlainText] * 2
    assert window.width() <= 1366
    assert window.height() <= 768


def test_every_action_has_a_single_key_of_its_own(window, press):
    keys = [QKeySequence(action.key)[0] for action in ACTIONS.values()]
    assert len({key.key() for key in keys} - {Key.Key_unknown}) == len(ACTIONS)
    assert all(key.keyboardModifiers() == Qt.KeyboardModifier.NoModifier for key in keys)
    press(window, "h")
    assert all(action.description in all_text(window) for action in ACTIONS.values())


def test_the_last_picture_stays_until_the_link_asks_to_close(window, link, press):
    feed(window, link, events.UnitEnded(1), events.Status("ended"))
    press(window, "r")
    assert "unit 1" in all_text(window)
    link.close_view = True
    window.refresh()
    assert not window.isVisible()
    assert link.sent == [Stop()]


def test_show_lets_signal_handlers_run(qapp, link):
    previous = signal.signal(signal.SIGINT, lambda *_: setattr(link, "close_view", True))
    QTimer.singleShot(0, lambda: signal.raise_signal(signal.SIGINT))
    try:
        run_window(Owner(Examination(), run=link), None)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert link.sent == [Stop()]


def test_a_fault_while_drawing_is_raised_and_does_not_stop_the_run(qapp, link, monkeypatch):
    monkeypatch.setattr("streamer.views.qt.pages.scope.ScopePage.display", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_window(Owner(Examination(), run=link), None)
    assert link.sent == []


def test_a_real_session_follows_the_keys(open_window, qtbot, press):
    def wait_for_unit_after(unit_id):
        def grown():
            unit = window.workspace.selected
            return bool(unit and unit.id > unit_id and unit.discharges > 3)

        qtbot.waitUntil(grown, timeout=120_000)
        return max(window.workspace.picture.units)

    with BackgroundSession("sim:normal", Settings(), RunOptions(speed=2)) as session:
        window = open_window(session)
        first = wait_for_unit_after(0)
        press(window, "r")
        second = wait_for_unit_after(first)
        press(window, "6")
        qtbot.waitUntil(window.trigger.isVisible, timeout=120_000)
        press(window, "t", "-150", Key.Key_Return)
        qtbot.waitUntil(lambda: window.workspace.state.settings.trigger_uv == -150, timeout=120_000)
        third = wait_for_unit_after(second)
        assert "SIMULATED" in all_text(window)
        window.close()
    assert session.results.settings.trigger_uv == -150
    sites = {unit.id: unit.site for unit in session.results.units}
    assert sites[first] < sites[second] < sites[third]
