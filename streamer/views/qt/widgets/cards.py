"""One card a unit, in one or two rows."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from streamer.views.model.workspace import Workspace
from streamer.views.qt.widgets import card

MIN_COLUMNS = 6  # so that a few cards are no wider than twelve
ONE_ROW = 8
SPACING_PX = 4


class Cards(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.cards: dict[int, card.Card] = {}
        self._selected: card.Card | None = None
        self._sheet = QWidget()
        self._grid = QGridLayout(self._sheet)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(SPACING_PX)
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setWidget(self._sheet)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self._rows = 1
        self._fit_height()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._scroll)

    def display(self) -> None:
        workspace, picture = self._workspace, self._workspace.picture
        selected_id = selected.id if (selected := workspace.selected) else 0
        if list(self.cards) != list(picture.units):
            self._arrange(list(picture.units))
        for id, found in picture.units.items():
            unit, standing = workspace.unit(id) or found, workspace.muscle.standing(id)
            self.cards[id].display(card.Face(unit, picture.colour(id), standing, id == selected_id))
        if self._selected is not self.cards.get(selected_id):
            self._selected = self.cards.get(selected_id)
            if self._selected:
                self._scroll.ensureWidgetVisible(self._selected, 0, 0)

    def _arrange(self, ids: list[int]) -> None:
        for unit_id, old in list(self.cards.items()):
            self._grid.removeWidget(old)
            if unit_id not in ids:
                old.hide()
                old.deleteLater()
        self.cards = {unit_id: self.cards.get(unit_id) or self._new_card() for unit_id in ids}
        columns = max(MIN_COLUMNS, len(ids) if len(ids) <= ONE_ROW else -(-len(ids) // 2))
        for index, each in enumerate(self.cards.values()):
            self._grid.addWidget(each, *divmod(index, columns), Qt.AlignmentFlag.AlignTop)
        for column in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(column, int(column < columns))
        self._rows = 1 if len(ids) <= columns else 2
        self._fit_height()

    def _new_card(self) -> card.Card:
        new = card.Card()
        new.clicked.connect(self._workspace.select)
        return new

    def _fit_height(self) -> None:
        bar = self._scroll.horizontalScrollBar()
        height = self._rows * (card.HEIGHT_PX + SPACING_PX) - SPACING_PX
        self._scroll.setFixedHeight(height + (bar.sizeHint().height() if bar.maximum() else 0))
