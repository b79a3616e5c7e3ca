"""Warnings, in a band above the plots that is there only when there are some."""

from PySide6.QtWidgets import QWidget

from streamer.views.model import readouts
from streamer.views.model.state import ViewState
from streamer.views.qt.actions import Actions
from streamer.views.qt.widgets.controls import Label, button, row

MAX_LINES = 3  # more would squeeze the plots; the rest follow as these are dismissed


class WarningBanner(QWidget):
    def __init__(self, actions: Actions, state: ViewState) -> None:
        super().__init__()
        self._state = state
        self.label = Label(role="warning")
        self.label.setWordWrap(True)
        self.label.setMinimumWidth(1)  # a long word must not widen the window
        self._button = button(actions["dismiss"])
        layout = row(self.label, self._button)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()
        actions["dismiss"].triggered.connect(self._dismiss)

    def display(self) -> None:
        warnings = readouts.warnings(self._state)
        lines = [f"⚠ {warning}" for warning in warnings[:MAX_LINES]]
        if len(warnings) > MAX_LINES:
            lines[-1] += f"  (and {len(warnings) - MAX_LINES} more)"
        self.label.setText("\n".join(lines))
        self._button.setVisible(bool(self._state.notices))
        self.setVisible(bool(lines))

    def _dismiss(self) -> None:
        """Drop the notices on show. Trouble with the link or with sorting stays while it lasts."""
        shown = readouts.warnings(self._state)[:MAX_LINES]
        for code, message in list(self._state.notices.items()):
            if readouts.printable(message) in shown:
                del self._state.notices[code]
