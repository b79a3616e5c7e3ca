"""Small widgets that the rest of the window is made of."""

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QAction, QFocusEvent, QKeyEvent, QPainter, QPaintEvent, QTextCursor
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from streamer.views.model.readouts import Readout


class Label(QLabel):
    """Plain text, whatever it holds. The role picks its look from the style sheet."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)

    def set_role(self, role: str) -> None:
        if role != self.property("role"):
            self.setProperty("role", role)
            self.setStyleSheet("/**/")  # makes Qt apply the sheet again, with its padding


class ElidedLabel(Label):
    """Gives up its middle when there is no room, so a long path cannot widen the window."""

    elide = Qt.TextElideMode.ElideMiddle

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), self.elide, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Field(QLineEdit):
    """Has the keyboard only from a click or its key until Enter or Esc."""

    entered = Signal(str)

    def __init__(self, name: str, width_px: int = 0, keeps_unentered: bool = False) -> None:
        """`keeps_unentered` takes the text also when the user clicks elsewhere."""
        super().__init__()
        self._keeps_unentered = keeps_unentered
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        if width_px:
            self.setFixedWidth(width_px)
        self.returnPressed.connect(self._submit)

    def display(self, text: str) -> None:
        if not self.hasFocus() and text != self.text():
            self.setText(text)

    def edit(self) -> None:
        if self.isVisible():
            self.setFocus()
            self.selectAll()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()  # or the window's shortcuts would take the keys
            return True
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            self._leave()
            return True
        return super().event(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        if self._keeps_unentered and self.isModified():
            self.entered.emit(self.text())
        super().focusOutEvent(event)

    def _submit(self) -> None:
        self._leave()
        self.entered.emit(self.text())

    def _leave(self) -> None:
        self.setModified(False)
        self.clearFocus()


class Paragraph(QPlainTextEdit):
    """A field of several lines, which has the keyboard until Esc."""

    textEdited = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.textChanged.connect(self._tell)

    def _tell(self) -> None:
        if self.hasFocus():
            self.textEdited.emit(self.toPlainText())

    def display(self, text: str) -> None:
        if not self.hasFocus() and text != self.toPlainText():
            self.setPlainText(text)

    def edit(self) -> None:
        self.setFocus()
        self.moveCursor(QTextCursor.MoveOperation.End)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
            return True
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            self.clearFocus()
            return True
        return super().event(event)


class ReadoutRow(QWidget):
    """Values side by side, each under its name."""

    def __init__(self, readouts: list[Readout], role: str = "") -> None:
        super().__init__()
        self._role = role
        self.values = {readout.name: Label(readout.value, role) for readout in readouts}
        layout = row(spacing=16)
        for name, value in self.values.items():
            column = QVBoxLayout()
            column.setSpacing(0)
            column.addWidget(Label(name, "caption"))
            column.addWidget(value)
            layout.addLayout(column)
        self.setLayout(layout)

    def display(self, readouts: list[Readout]) -> None:
        for name, value, alarm in readouts:
            label = self.values[name]
            label.setText(value)
            label.set_role("alarm" if alarm else self._role)
            # Never narrower than before, so that the row stands still as numbers change.
            label.setMinimumWidth(max(label.minimumWidth(), label.sizeHint().width()))


def set_font(painter: QPainter, size_px: int, bold: bool = False) -> None:
    font = painter.font()
    font.setPixelSize(size_px)
    font.setBold(bold)
    painter.setFont(font)


def button(action: QAction, role: str = "") -> QToolButton:
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setProperty("role", role)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keys belong to the shortcuts
    return widget


def row(*items: QWidget | int | None, spacing: int = 6) -> QHBoxLayout:
    """Widgets from left to right. A number is a space in pixels, and None takes up the slack."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, int):
            layout.addSpacing(item)
        else:
            layout.addWidget(item)
    return layout
