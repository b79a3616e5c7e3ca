"""The window: its bars and pages, redrawn from the desk at each frame."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from streamer.runtime.commands import Stop
from streamer.window import readouts, theme
from streamer.window.actions import install_actions
from streamer.window.cards import Cards
from streamer.window.controls import ElidedLabel, Label, button, row
from streamer.window.desk import Desk
from streamer.window.dialogs import SettingsDialog, SourceDialog
from streamer.window.key_list import KeyList
from streamer.window.run_keys import MODES, RunKeys
from streamer.window.scope_page import ScopePage
from streamer.window.sound_control import SoundControl
from streamer.window.status_bar import StatusBar
from streamer.window.study_page import StudyPage
from streamer.window.sweeps_page import SweepsPage
from streamer.window.trigger_control import TriggerControl
from streamer.window.unit_edits import UnitEdits
from streamer.window.unit_page import UnitPage
from streamer.window.warning_banner import WarningBanner

FRAME_MS = 16
START_SIZE_PX = (1320, 690)  # fits 1366×768 beside a title bar and a task bar
PAGES = ("scope", "unit", "study", "sweeps")
Page = ScopePage | UnitPage | StudyPage | SweepsPage


class MainWindow(QWidget):
    closed = Signal()

    def __init__(self, desk: Desk, volume: float | None) -> None:
        super().__init__()
        self.desk = desk
        self.keys = keys = install_actions(self)
        self.scope, self.detail = ScopePage(keys, desk), UnitPage(keys, desk)
        self.study, self.sweeps = StudyPage(keys, desk), SweepsPage(keys, desk)
        self.page: Page = self.scope
        self._pages = QStackedWidget()
        self._mode = desk.state.mode
        self._run_keys = RunKeys(keys, desk)
        self._site, self._news = Label(role="title"), ElidedLabel(role="news")
        self._news.elide = Qt.TextElideMode.ElideRight  # the newest comes first
        self.trigger, self.edits = TriggerControl(keys, desk), UnitEdits(keys, desk)
        self.cards = Cards(desk)
        self.sound = SoundControl(keys, volume)
        self.banner, self.status = WarningBanner(keys, desk.state), StatusBar()
        self._lay_out()
        self.source_dialog = SourceDialog(self, desk)
        self.settings_dialog = SettingsDialog(self, desk, has_sound=volume is not None)
        self._connect()
        # Python's signal handlers run only while Python code does, so this timer never pauses.
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        desk, state = self.desk, self.desk.state
        desk.poll()
        if (state.mode == "conduction") != (self._mode == "conduction"):
            self._turn_to(self.sweeps if state.mode == "conduction" else self.scope)
        self._mode = state.mode
        for index, name in enumerate(PAGES):
            self.keys[f"page_{name}"].setChecked(self._pages.widget(index) is self.page)
        self.keys["freeze"].setChecked(desk.frozen)
        self._site.setText(readouts.site_title(state, desk.picture))
        self._news.setText("   ".join(f"► {line}" for line in state.news))
        for part in (self._run_keys, self.page, self.trigger, self.edits, self.banner):
            part.display()
        if self.cards.isVisible():
            self.cards.display()
        self.status.display(state)
        if desk.link.close_view:
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self.setFocus()  # so that a field hands over what was typed
            self.desk.link.send(Stop())
            self.closed.emit()
        event.accept()

    def _lay_out(self) -> None:
        self.setWindowTitle("EMG Streamer")
        self.setStyleSheet(theme.STYLE_SHEET)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.resize(*START_SIZE_PX)
        for page in (self.scope, self.detail, self.study, self.sweeps):
            self._pages.addWidget(page)
        top = row(spacing=0)
        for names, spacing in (
            ([f"page_{name}" for name in PAGES], 1),
            (["freeze", "new_site", "record", "mark", "save"], 5),
            ([f"mode_{mode}" for mode in MODES], 1),
        ):
            top.addLayout(row(*(button(self.keys[name]) for name in names), 14, spacing=spacing))
        last = (button(self.keys[name]) for name in ("open", "settings", "keys"))
        top.addLayout(row(None, self.sound, 12, *last, spacing=5))
        site = row(self._site, 12, self._news, self.trigger, 12, self.edits)
        site.setStretch(2, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(10, 6, 10, 4)
        column.setSpacing(5)
        column.addLayout(top)
        column.addWidget(self.banner)
        column.addWidget(self._pages, 1)
        column.addLayout(site)
        column.addWidget(self.cards)
        column.addWidget(self.status)

    def _connect(self) -> None:
        keys = self.keys
        for index, name in enumerate(PAGES):
            page = self._pages.widget(index)
            keys[f"page_{name}"].triggered.connect(lambda _, page=page: self._turn_to(page))
        keys["freeze"].triggered.connect(lambda: self.desk.freeze(not self.desk.frozen))
        keys["next"].triggered.connect(lambda: self._step_selection(+1))
        keys["previous"].triggered.connect(lambda: self._step_selection(-1))
        keys["auto_markers"].triggered.connect(self._reset_markers)
        keys["type"].triggered.connect(self._type)
        keys["open"].triggered.connect(self.source_dialog.ask)
        keys["settings"].triggered.connect(self.settings_dialog.ask)
        keys["keys"].toggled.connect(KeyList(self).set_shown)
        self.scope.trace.trigger_dragged.connect(self.trigger.round_and_set)
        for page in (self.scope, self.detail):
            page.unit.markers_moved.connect(self.edits.move_markers)
        self.sound.changed.connect(lambda command: self.desk.link.send(command))

    def _turn_to(self, page: Page) -> None:
        if unit := self.desk.selected:
            self.desk.select(unit.id)
        self.page, self.desk.whole_study = page, page is not self.scope
        self._pages.setCurrentWidget(page)
        self.cards.setVisible(page in (self.scope, self.detail))
        self.edits.setVisible(page is not self.sweeps)
        self.setFocus()

    def _step_selection(self, by: int) -> None:
        (self.sweeps if self.page is self.sweeps else self.desk).step_selection(by)

    def _reset_markers(self) -> None:
        (self.sweeps if self.page is self.sweeps else self.edits).move_markers(None)

    def _type(self) -> None:
        (self.trigger if isinstance(self.page, ScopePage) else self.page).field.edit()
