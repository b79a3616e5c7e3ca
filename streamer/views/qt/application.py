"""The Qt event loop around the window."""

import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from streamer.exam.examination import Examination
from streamer.runtime.commands import Link
from streamer.views.model.workspace import Workspace
from streamer.views.qt.main_window import MainWindow


def run_window(link: Link, examination: Examination, volume: float | None) -> Path | None:
    """Until it is closed. Returns the report, if one was saved."""
    if QApplication.instance() is None:
        QApplication(["streamer"])
    workspace = Workspace(link, examination)
    window = MainWindow(workspace, volume)
    if examination.opened_for_review:
        window.show_stored()
    loop = QEventLoop()
    window.closed.connect(loop.quit)
    failures: list[BaseException] = []

    def fail(_kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        # Qt would print the error and go on, leaving a stale picture that looks live.
        failures.append(error)
        window.close_unasked()

    previous_hook, sys.excepthook = sys.excepthook, fail
    try:
        window.show()
        if not failures:
            loop.exec()
        if failures:
            raise failures[0]
        workspace.wait_for_end()
    finally:
        sys.excepthook = previous_hook
        report = examination.close()
    return report
