"""The window: its bars and pages, redrawn from the workspace at each frame."""

import importlib
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from streamer.core.modes.table import MODES
from streamer.exam.kinds import kind_of
from streamer.runtime.commands import Stop
from streamer.views.model import theme
from streamer.views.model.readouts import printable, site_title
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import PAGES, install_actions
from streamer.views.qt.dialogs import SettingsDialog, SourceDialog
from streamer.views.qt.pages.review import ReviewPage
from streamer.views.qt.pages.scope import ScopePage
from streamer.views.qt.pages.unit import UnitPage
from streamer.views.qt.pages.visit import VisitPage
from streamer.views.qt.run_keys import RunKeys
from streamer.views.qt.visit_dialogs import TestDialog, question
from streamer.views.qt.visit_keys import VisitKeys
from streamer.views.qt.widgets.cards import Cards
from streamer.views.qt.widgets.controls import ElidedLabel, Label, button, row
from streamer.views.qt.widgets.key_list import KeyList
from streamer.views.qt.widgets.sound_control import SoundControl
from streamer.views.qt.widgets.status_bar import StatusBar
from streamer.views.qt.widgets.trigger_control import TriggerControl
from streamer.views.qt.widgets.unit_edits import UnitEdits
from streamer.views.qt.widgets.warning_banner import WarningBanner

FRAME_MS = 16
LONGEST_NAME = 40  # more would widen the window
START_SIZE_PX = (1320, 690)  # fits 1366×768 beside a title bar and a task bar
Page = Any
"""A widget with `display`. It may have `field`, `step_selection` and `move_markers` of its own."""


class MainWindow(QWidget):
    closed = Signal()

    def __init__(self, workspace: Workspace, volume: float | None) -> None:
        super().__init__()
        self.workspace = workspace
        self.keys = keys = install_actions(self)
        self.scope, self.detail = ScopePage(keys, workspace), UnitPage(keys, workspace)
        self.visit, self.review = VisitPage(keys, workspace), ReviewPage(keys, workspace, volume)
        common = {
            "scope": self.scope,
            "unit": self.detail,
            "visit": self.visit,
            "review": self.review,
        }
        self.pages: dict[str, Page] = {n: common.get(n) or self._page_of_kind(n) for n in PAGES}
        self.page: Page = self.scope
        self._pages = QStackedWidget()
        self._was_live, self._step = self._live_page, self._selected_step
        self._running = False
        self._run_keys = RunKeys(keys, workspace)
        self._visit_keys = VisitKeys(keys, workspace, lambda: self._of_units)
        self._site, self._news = Label(role="title"), ElidedLabel(role="news")
        self._news.elide = Qt.TextElideMode.ElideRight  # the newest comes first
        self.trigger, self.edits = TriggerControl(keys, workspace), UnitEdits(keys, workspace)
        self.cards = Cards(workspace)
        self.sound = SoundControl(keys, volume)
        self.banner, self.status = WarningBanner(keys, workspace.state), StatusBar()
        self._lay_out()
        self.source_dialog = SourceDialog(self, workspace)
        self.settings_dialog = SettingsDialog(self, workspace, has_sound=volume is not None)
        self.test_dialog = TestDialog(self, workspace)
        self.closing_question = question(
            self, "The signal is being recorded. End the examination?", "End it", "Go on"
        )
        self._may_close = False
        self._connect()
        for number, warning in enumerate(workspace.examination.visit.warnings):
            workspace.state.warn(f"opening-{number}", warning)
        self._turn_to(self._live_page)
        # Python's signal handlers run only while Python code does, so this timer never pauses.
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        workspace, state = self.workspace, self.workspace.state
        workspace.poll()
        step, selected = self._selected_step, workspace.examination.visit.selected
        if step != self._step:
            workspace.freeze(False)
        if (live_page := self._live_page) is not self._was_live:
            self._turn_to(live_page)
        elif selected and self._step[0] not in (0, step[0]) and not state.running:
            state.picture.start_site(state.picture.site, state.picture.time_s)
            self._turn_to(self.pages[kind_of(selected).page])
        elif state.running and not self._running and self.page is self.review:
            self._turn_to(live_page)
        self._was_live, self._step, self._running = live_page, step, state.running
        self.review.tend()
        for name, page in self.pages.items():
            self.keys[f"page_{name}"].setChecked(page is self.page)
        self.keys["freeze"].setChecked(workspace.frozen)
        self._site.setText(self._title())
        self._news.setText("   ".join(f"► {line}" for line in state.news))
        for part in (self._run_keys, self.page, self.trigger, self.edits, self.banner):
            part.display()
        if self.cards.isVisible():
            self.cards.display()
        self.status.display(state)
        self.status.setVisible(state.running or self.page is not self.review)
        if workspace.link.close_view:
            self.close_unasked()

    def show_stored(self) -> None:
        """Start on the page that says most, when no source runs."""
        visit = self.workspace.examination.visit
        tests = [test for test in visit.tests if not test.empty]
        runs = [run for study in visit.muscles for run in study.runs]
        # A recording that has just been analysed is not stored anywhere yet.
        if len(runs) == 1 and all(test in visit.muscles and not test.place for test in tests):
            self._turn_to(self.review)
        else:
            self._turn_to(self.pages[kind_of(tests[0]).page] if len(tests) == 1 else self.visit)

    def abandon(self) -> None:
        """After a fault: go without ending the run."""
        self._timer.stop()
        self.review.leave()
        self.close_unasked()
        self.closed.emit()

    def close_unasked(self) -> None:
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.workspace.state.recording and not self._may_close:
            self.closing_question.open()
            event.ignore()
            return
        if self._timer.isActive():
            self._timer.stop()
            self.review.edits.cancel()
            self.review.leave()
            self.setFocus()  # so that a field hands over what was typed
            self.workspace.link.send(Stop())
            self.closed.emit()
        event.accept()

    def _lay_out(self) -> None:
        self.setWindowTitle("EMG Streamer")
        self.setStyleSheet(theme.STYLE_SHEET)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.resize(*START_SIZE_PX)
        for page in self.pages.values():
            self._pages.addWidget(page)
        top = row(spacing=0)
        for names, spacing in (
            ([f"page_{name}" for name in PAGES], 1),
            (["freeze", "new_site", "record", "mark", "save"], 3),
            ([f"mode_{mode}" for mode in MODES], 1),
        ):
            top.addLayout(row(*(button(self.keys[name]) for name in names), 8, spacing=spacing))
        last = (button(self.keys[name]) for name in ("open", "settings", "keys"))
        top.addLayout(row(None, self.sound, 4, *last, spacing=3))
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
        for name, page in self.pages.items():
            keys[f"page_{name}"].triggered.connect(lambda _, page=page: self._turn_to(page))
        keys["freeze"].triggered.connect(self._freeze)
        keys["remove_site"].triggered.connect(self.review.remove_empty_site)
        keys["next"].triggered.connect(lambda: self._step_selection(+1))
        keys["previous"].triggered.connect(lambda: self._step_selection(-1))
        keys["auto_markers"].triggered.connect(self._reset_markers)
        keys["type"].triggered.connect(self._type)
        keys["open"].triggered.connect(self.source_dialog.ask)
        keys["settings"].triggered.connect(self.settings_dialog.ask)
        keys["keys"].toggled.connect(KeyList(self).set_shown)
        keys["dismiss"].triggered.connect(lambda: keys["keys"].setChecked(False))
        keys["next_muscle"].triggered.connect(self.test_dialog.ask)
        keys["conclude"].triggered.connect(self._conclude)
        self.source_dialog.table_opened.connect(lambda: self._turn_to(self.pages["sweeps"]))
        self.closing_question.accepted.connect(self.close_unasked)
        self.scope.trace.trigger_dragged.connect(self.trigger.round_and_set)
        for page in (self.scope, self.detail, self.review):
            page.unit.markers_moved.connect(self.edits.move_markers)
        self.sound.changed.connect(lambda command: self.workspace.link.send(command))
        self.sound.changed.connect(self.review.set_sound)

    def _turn_to(self, page: Page) -> None:
        if unit := self.workspace.selected:
            self.workspace.select(unit.id)
        self.review.enter() if page is self.review else self.review.leave()
        self.page, self.workspace.whole_study = page, page not in (self.scope, self.review)
        self._pages.setCurrentWidget(page)
        self.cards.setVisible(page in (self.scope, self.detail))
        self.edits.setVisible(self._of_units)
        self.setFocus()

    def _title(self) -> str:
        workspace, test = self.workspace, self.workspace.examination.visit.selected
        site = site_title(workspace.state, workspace.picture) if workspace.state.source else ""
        step = test.step_name if test else ""
        if self.page is self.review:
            test, site, step = workspace.muscle.study, self.review.review.title, ""
        name = printable(test.title)[:LONGEST_NAME] if test else ""
        return " · ".join(filter(None, [name, site, printable(step)[:LONGEST_NAME]]))

    def _page_of_kind(self, name: str) -> Page:
        module = importlib.import_module(f"{__package__}.pages.{name}")
        return getattr(module, f"{name.title()}Page")(self.keys, self.workspace)

    @property
    def _of_units(self) -> bool:
        return self.page in (self.scope, self.detail, self.pages["study"], self.review)

    @property
    def _live_page(self) -> Page:
        """A mode that has more to show than the scope does so on the page of its test."""
        mode, routing = self.workspace.state.mode, self.workspace.examination.routing
        kind = kind_of(routing.target.test) if routing and routing.target else None
        own = kind and mode.page != "scope" and mode.name in kind.modes
        return self.pages[kind.page if kind and own else mode.page]

    @property
    def _selected_step(self) -> tuple[int, int]:
        test = self.workspace.examination.visit.selected
        return (test.id, test.step) if test else (0, 0)

    def _freeze(self) -> None:
        if self.page is self.review:
            self.review.switch_listening()
        else:
            self.workspace.freeze(not self.workspace.frozen)

    def _step_selection(self, by: int) -> None:
        getattr(self.page, "step_selection", self.workspace.step_selection)(by)

    def _conclude(self) -> None:
        self._turn_to(self.visit)
        self.visit.fields["conclusion"].edit()

    def _reset_markers(self) -> None:
        getattr(self.page, "move_markers", self.edits.move_markers)(None)

    def _type(self) -> None:
        if field := getattr(self.trigger if self.page is self.scope else self.page, "field", None):
            field.edit()
