"""Choosing the next test, and the questions that guard a visit."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QComboBox,
    QCompleter,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QMessageBox,
    QWidget,
)

from streamer.exam.anatomy import Side, split_side
from streamer.exam.commands import AddList, AddTest
from streamer.exam.kinds import kind_for, kinds
from streamer.views.model import theme
from streamer.views.model.workspace import Workspace

Buttons = QDialogButtonBox.StandardButton
Role = QMessageBox.ButtonRole
SIDES: tuple[Side, ...] = ("", "left", "right")


class TestDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self.setWindowTitle("Test or ready list")
        self.name = QComboBox(editable=True, minimumContentsLength=30)
        self.name.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        if completer := self.name.completer():
            # Completing in the line would turn a typed "tibial" into "tibialis anterior".
            completer.setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.name.editTextChanged.connect(self._recognise)
        self.side, self.kind = QComboBox(), QComboBox()
        self.side.addItems(SIDES)
        self.kind.addItems(list(kinds()))
        buttons = QDialogButtonBox(Buttons.Ok | Buttons.Cancel)
        buttons.accepted.connect(self._submit)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        for label, widget in (("Name", self.name), ("Side", self.side), ("Kind", self.kind)):
            form.addRow(label, widget)
        form.addRow(buttons)

    def ask(self) -> None:
        examination = self._workspace.examination
        own = [test.title for test in examination.visit.tests if test.title]
        self.name.clear()
        self.name.addItems([*own, *examination.catalogue.lists])
        self.name.addItems([row.name for row in examination.catalogue.rows])
        self.name.setEditText("")
        self.side.setCurrentIndex(0)  # a side left over from the last would go unnoticed
        self.kind.setCurrentText(kind_for(examination.settings).name)
        self.name.setFocus()
        self.open()

    def _recognise(self, text: str) -> None:
        name, side = split_side(text)
        visit, catalogue = self._workspace.examination.visit, self._workspace.examination.catalogue
        known = [test.kind for test in visit.tests if test.name.casefold() == name.casefold()]
        known += [row.kind for row in (catalogue.find(name), *catalogue.tests_of(name)) if row]
        if name and known:
            self.kind.setCurrentText(known[0])
        if side:
            self.side.setCurrentText(side)

    def _submit(self) -> None:
        name, side = split_side(self.name.currentText())[0], SIDES[self.side.currentIndex()]
        lists = map(str.casefold, self._workspace.examination.catalogue.lists)
        is_list, kind = name.casefold() in lists, self.kind.currentText()
        self._workspace.do(AddList(name, side) if is_list else AddTest(name, side, kind))
        self.accept()


def question(parent: QWidget | None, text: str, yes: str, no: str) -> QMessageBox:
    """Return says yes and Esc says no, which are its signals `accepted` and `rejected`."""
    box = QMessageBox(QMessageBox.Icon.Question, "EMG Streamer", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setStyleSheet(theme.STYLE_SHEET)
    box.setDefaultButton(box.addButton(f"{yes} (Return)", Role.AcceptRole))
    box.setEscapeButton(box.addButton(f"{no} (Esc)", Role.RejectRole))
    return box


def offer_to_go_on(text: str, called_off: Callable[[], bool]) -> bool | None:
    """Waits for the answer. None if `called_off` came first."""
    box = question(None, text, "Go on with it", "Start a new visit")
    watch = QTimer(box, interval=50)
    watch.timeout.connect(lambda: box.reject() if called_off() else None)
    watch.start()
    box.exec()
    watch.stop()
    return None if called_off() else box.clickedButton() is box.defaultButton()
