"""The Qt event loop around the window."""

import sys
from types import TracebackType

from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from streamer.runtime.commands import Link
from streamer.window.main_window import MainWindow


def run_window(link: Link, volume: float | None) -> None:
    if QApplication.instance() is None:
        QApplication(["streamer"])
    window = MainWindow(link, volume)
    loop = QEventLoop()
    window.closed.connect(loop.quit)
    failures: list[BaseException] = []

    def fail(_kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        # Qt would print the error and go on, leaving a stale picture that looks live.
        failures.append(error)
        window.close()

    previous_hook, sys.excepthook = sys.excepthook, fail
    try:
        window.show()
        if not failures:
            loop.exec()
    finally:
        sys.excepthook = previous_hook
    if failures:
        raise failures[0]
