"""The help overlay."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from streamer.views.qt.actions import GROUPS
from streamer.views.qt.widgets.controls import Label

COLUMNS = 3


class KeyList(QFrame):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setProperty("role", "overlay")
        grid = QGridLayout(self)
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(2)
        next_lines = [0] * COLUMNS
        for title, group in GROUPS.items():
            first = min(next_lines)
            column = 3 * next_lines.index(first)
            next_lines[column // 3] += len(group) + 1
            grid.addWidget(Label(title, "title"), first, column + 1)
            grid.setColumnMinimumWidth(column + 2, 12)
            for line, action in enumerate(group.values(), start=first + 1):
                grid.addWidget(Label(action.key, "key"), line, column, Qt.AlignmentFlag.AlignRight)
                grid.addWidget(Label(action.description), line, column + 1)
        self.hide()

    def set_shown(self, shown: bool) -> None:
        self.adjustSize()
        self.move(self.window().rect().center() - self.rect().center())
        self.setVisible(shown)
        self.raise_()
