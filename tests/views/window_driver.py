"""Using the window as a user does."""

import contextlib

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QLabel

Key = Qt.Key


def feed(window, link, *batch):
    link.batches.append(batch)
    window.refresh()


def all_text(window):
    return "\n".join(label.text() for label in window.findChildren(QLabel) if label.isVisible())


def pixel(plot, time_ms, level):
    return plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(time_ms, level)))


@contextlib.contextmanager
def drag(qtbot, plot, line, start, end):
    """The button is let go when the block ends."""
    screen, left = plot.viewport(), Qt.MouseButton.LeftButton
    qtbot.mousePress(screen, left, pos=pixel(plot, *start))

    def dragged():
        qtbot.mouseMove(screen, pixel(plot, *end) + QPoint(1, 1))
        qtbot.mouseMove(screen, pixel(plot, *end))
        return line.moving

    qtbot.waitUntil(dragged)
    yield
    qtbot.mouseRelease(screen, left, pos=pixel(plot, *end))
