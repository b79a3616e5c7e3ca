"""The Qt event loop around the window."""

import sys
from types import TracebackType

from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from streamer.owner.changes import OwnerLink
from streamer.views.model.workspace import Workspace
from streamer.views.qt.main_window import MainWindow


def run_window(link: OwnerLink, volume: float | None, for_review: bool = False) -> None:
    """Until it is closed. A fault is raised, and does not stop the run."""
    if QApplication.instance() is None:
        QApplication(["streamer"])
    window = MainWindow(Workspace(link), volume)
    if for_review:
        window.show_stored()
    loop = QEventLoop()
    window.closed.connect(loop.quit)
    failures: list[BaseException] = []

    def fail(_kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        # Qt would print the error and go on, leaving a stale picture that looks live.
        failures.append(error)
        window.abandon()

    previous_hook, sys.excepthook = sys.excepthook, fail
    try:
        window.show()
        if not failures:
            loop.exec()
    finally:
        sys.excepthook = previous_hook
    if failures:
        raise failures[0]
