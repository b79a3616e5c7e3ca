"""The window: polls the link into the view state, and turns the user's actions into commands."""

import copy

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from streamer.core.events import Unit
from streamer.core.settings import SettingsError
from streamer.runtime.commands import ChangeSettings, Link, NewSite, Stop
from streamer.window import theme
from streamer.window.actions import install_actions, key_list
from streamer.window.cards import Cards
from streamer.window.controls import Label, button, row
from streamer.window.mode_switch import ModeSwitch
from streamer.window.picture import Picture
from streamer.window.raster import Raster
from streamer.window.sound_control import SoundControl
from streamer.window.state import ViewState
from streamer.window.status_bar import StatusBar
from streamer.window.trace_panel import TracePanel
from streamer.window.trigger_control import TriggerControl
from streamer.window.unit_panel import UnitPanel
from streamer.window.warning_banner import WarningBanner

FRAME_MS = 16
START_SIZE_PX = (1320, 690)  # fits 1366×768 beside a title bar and a task bar
NEED_A_SESSION = ("new_site", "switch_mode")
NEED_THE_TRIGGER = ("type_trigger", "auto_trigger")
TRIGGER_NOTICE = "trigger-refused"


class MainWindow(QWidget):
    closed = Signal()

    def __init__(self, link: Link, volume: float | None) -> None:
        super().__init__()
        self._link = link
        self._frozen: Picture | None = None
        self._chosen_id = 0
        self.state = ViewState()
        self.keys = install_actions(self)
        self.trace = TracePanel(self.keys)
        self.unit = UnitPanel(self.keys)
        self.raster = Raster()
        self.cards = Cards()
        self.mode = ModeSwitch(self.keys)
        self.trigger = TriggerControl(self.keys)
        self.sound = SoundControl(self.keys, volume)
        self.banner = WarningBanner(self.keys, self.state)
        self.status = StatusBar()
        self._lay_out()
        self.key_list = Label(key_list(), "overlay")
        self.key_list.setParent(self)
        self.key_list.hide()
        self._connect()
        # Python's signal handlers run only while Python code does, so this timer never pauses.
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    @property
    def picture(self) -> Picture:
        return self._frozen or self.state.picture

    @property
    def selected(self) -> Unit | None:
        return self.picture.unit_or_first(self._chosen_id)

    def refresh(self) -> None:
        state = self.state
        state.consume(self._link.poll(), self._link.dropped_events)
        running = state.settings is not None and not state.ended
        for name in NEED_A_SESSION:
            self.keys[name].setEnabled(running)
        for name in NEED_THE_TRIGGER:
            self.keys[name].setEnabled(running and not state.sorting)
        self.trigger.setEnabled(running)
        picture, unit = self.picture, self.selected
        unit_id = unit.id if unit else 0
        self.trace.display(state, picture, unit_id)
        self.unit.display(state, picture, unit)
        self.raster.display(picture, unit_id, state.ended)
        self.cards.display(state, picture, unit_id)
        self.mode.display(state.sorting)
        self.trigger.display(state)
        self.banner.display()
        self.status.display(state)
        if self._link.close_view:
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self._link.send(Stop())
            self.closed.emit()
        event.accept()

    def _lay_out(self) -> None:
        self.setWindowTitle("EMG Streamer")
        self.setStyleSheet(theme.STYLE_SHEET)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.resize(*START_SIZE_PX)
        freeze, new_site, fit, keys = (
            button(self.keys[n]) for n in ("freeze", "new_site", "fit", "keys")
        )
        signal = QVBoxLayout()
        signal.setSpacing(4)
        signal.addWidget(self.trace, 5)
        signal.addWidget(self.raster, 3)
        panels = row(spacing=12)
        panels.addLayout(signal, 4)
        panels.addWidget(self.unit, 3)
        column = QVBoxLayout(self)
        column.setContentsMargins(10, 6, 10, 4)
        column.setSpacing(6)
        column.addLayout(
            row(freeze, new_site, fit, 24, self.mode, 12, self.trigger, None, self.sound, 24, keys)
        )
        column.addWidget(self.banner)
        column.addLayout(panels, 1)
        column.addWidget(self.cards)
        column.addWidget(self.status)

    def _connect(self) -> None:
        self.keys["freeze"].toggled.connect(self._freeze)
        self.keys["new_site"].triggered.connect(self._new_site)
        self.keys["next_unit"].triggered.connect(lambda: self._step_selection(+1))
        self.keys["previous_unit"].triggered.connect(lambda: self._step_selection(-1))
        self.keys["switch_mode"].triggered.connect(self._switch_mode)
        self.cards.chosen.connect(self._select)
        self.raster.chosen.connect(self._select)
        self.keys["fit"].triggered.connect(self._fit)
        self.keys["auto_trigger"].triggered.connect(self._switch_automatic)
        self.keys["keys"].toggled.connect(self._show_keys)
        self.trace.trigger_dragged.connect(self._round_and_set_trigger)
        self.trigger.typed.connect(self._parse_trigger)
        self.sound.changed.connect(lambda command: self._link.send(command))

    def _freeze(self, frozen: bool) -> None:
        self._frozen = copy.deepcopy(self.state.picture) if frozen else None

    def _select(self, unit_id: int) -> None:
        self._chosen_id = unit_id

    def _step_selection(self, by: int) -> None:
        if unit := self.selected:
            ids = list(self.picture.units)
            self._select(ids[(ids.index(unit.id) + by) % len(ids)])

    def _switch_mode(self) -> None:
        if settings := self.state.settings:
            mode = "trigger" if settings.sorting else "sort"
            self.keys["freeze"].setChecked(False)
            self.state.notices.pop(TRIGGER_NOTICE, None)
            changed = settings.changed(mode=mode, trigger_uv=None, trigger_max_uv=None)
            self._link.send(ChangeSettings(changed))

    def _new_site(self) -> None:
        self.keys["freeze"].setChecked(False)
        self._link.send(NewSite())

    def _fit(self) -> None:
        self.trace.fit(self.picture)
        self.unit.fit(self.selected)

    def _show_keys(self, shown: bool) -> None:
        self.key_list.adjustSize()
        self.key_list.move(self.rect().center() - self.key_list.rect().center())
        self.key_list.setVisible(shown)

    def _switch_automatic(self) -> None:
        settings, level = self.state.settings, self.state.trigger_level
        if settings and settings.trigger_uv is not None:
            self._set_trigger(None)
        elif level is not None:
            self._round_and_set_trigger(level)

    def _round_and_set_trigger(self, level: float) -> None:
        self._set_trigger(float(f"{level:.3g}"))

    def _parse_trigger(self, text: str) -> None:
        try:
            level = float(text.replace("−", "-")) if text.strip() else None
        except ValueError:
            self._refuse_trigger(f"{text!r} is not a number; type a level such as -100")
        else:
            self._set_trigger(level)

    def _set_trigger(self, level: float | None) -> None:
        if self.state.settings is None:
            return
        # An automatic level has no window above it.
        ceiling = None if level is None else self.state.settings.trigger_max_uv
        try:
            settings = self.state.settings.changed(
                mode="trigger", trigger_uv=level, trigger_max_uv=ceiling
            )
        except SettingsError as error:
            self._refuse_trigger(str(error))
            return
        self.state.notices.pop(TRIGGER_NOTICE, None)
        self._link.send(ChangeSettings(settings))
        if level is not None:
            self.state.trigger_level = level  # or the line would jump back until the answer came

    def _refuse_trigger(self, reason: str) -> None:
        self.state.warn(TRIGGER_NOTICE, f"The trigger is unchanged: {reason}")
