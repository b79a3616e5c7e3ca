"""Choosing the next muscle or nerve, and the questions that guard a visit."""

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

from streamer.exam import catalogue
from streamer.exam.anatomy import Side, split_side
from streamer.views.model import theme
from streamer.views.model.workspace import Workspace

Buttons = QDialogButtonBox.StandardButton
Role = QMessageBox.ButtonRole
SIDES: tuple[Side, ...] = ("", "left", "right")
MUSCLES = sorted(row.name for row in catalogue.load().rows if row.kind == "muscle")
NERVES = sorted({row.nerve for row in catalogue.load().rows if row.kind != "muscle"})


class PartDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self.setWindowTitle("Next muscle or nerve")
        self.name = QComboBox(editable=True, minimumContentsLength=30)
        self.name.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        if completer := self.name.completer():
            # Completing in the line would turn a typed "tibial" into "tibialis anterior".
            completer.setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.name.editTextChanged.connect(self._recognise)
        self.side, self.kind = QComboBox(), QComboBox()
        self.side.addItems(SIDES)
        self.kind.addItems(["muscle", "nerve"])
        buttons = QDialogButtonBox(Buttons.Ok | Buttons.Cancel)
        buttons.accepted.connect(self._submit)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        for label, widget in (("Name", self.name), ("Side", self.side), ("Kind", self.kind)):
            form.addRow(label, widget)
        form.addRow(buttons)

    def ask(self) -> None:
        visit = self._workspace.examination.visit
        self.name.clear()
        self.name.addItems([*(part.title for part in visit.parts if part.title), *MUSCLES, *NERVES])
        self.name.setEditText("")
        self.side.setCurrentIndex(0)  # a side left over from the last would go unnoticed
        self.kind.setCurrentIndex(int(self._workspace.state.mode.finds == "sweep"))
        self.name.setFocus()
        self.open()

    def _recognise(self, text: str) -> None:
        name, side = split_side(text)
        visit = self._workspace.examination.visit
        known = (
            {*MUSCLES, *(study.muscle.casefold() for study in visit.muscles)},
            {*NERVES, *(nerve.nerve.casefold() for nerve in visit.nerves)},
        )
        for index, names in enumerate(known):
            if name and name.casefold() in names:
                self.kind.setCurrentIndex(index)
        if side:
            self.side.setCurrentText(side)

    def _submit(self) -> None:
        name, side = split_side(self.name.currentText())[0], SIDES[self.side.currentIndex()]
        is_nerve = self.kind.currentText() == "nerve"
        self._workspace.turn_to(self._workspace.examination.part_named(is_nerve, name, side))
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
