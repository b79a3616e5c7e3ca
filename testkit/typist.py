"""`streamer` in its two real processes, with a keyboard that a test can use from outside."""

import contextlib
import os
import signal
import subprocess
import sys
from multiprocessing.connection import Client, Listener

from streamer.views.qt import process
from testkit.rig import PATIENCE_S, wait_until

ADDRESS = "TYPIST_ADDRESS"


class Typist:
    def __init__(self, run, listener):
        self.run, self._listener, self._line = run, listener, None
        self.meet_next_window()

    def meet_next_window(self):
        self.hang_up()
        self._line = self._listener.accept()
        self.window_pid = self._line.recv()

    def hang_up(self):
        if self._line:
            self._line.close()

    def press(self, *keys):
        """Text is typed, and `<Return>` is that key."""
        for key in keys:
            self._ask(key)

    def text(self):
        """All that the windows show."""
        return self._ask(None)

    def wait_for(self, text):
        wait_until(lambda: text in self.text(), repr(text))

    def kill_both(self):
        os.killpg(self.run.pid, signal.SIGKILL)
        self.run.wait()

    def ended(self):
        """The status, the output and the errors."""
        output = self.run.communicate(timeout=PATIENCE_S)
        return self.run.returncode, *output

    def _ask(self, key):
        self._line.send(key)
        assert self._line.poll(PATIENCE_S), "the window does not answer"
        return self._line.recv()


@contextlib.contextmanager
def typist(*arguments, cwd=None):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": cwd}
    command = [sys.executable, "-m", __name__, *map(str, arguments), "--no-audio"]
    with Listener() as listener:
        environment = os.environ | {ADDRESS: listener.address}
        with subprocess.Popen(command, env=environment, start_new_session=True, **pipes) as run:
            try:
                yield (user := Typist(run, listener))
                user.hang_up()
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(run.pid, signal.SIGKILL)


def _window_main(pipe, main=process.window_main, start_qt=process._start_qt):
    def with_keyboard(pipe):
        from PySide6.QtCore import QTimer

        application, line = start_qt(pipe), Client(os.environ[ADDRESS])
        line.send(os.getpid())
        timer = QTimer(application, interval=20)
        timer.timeout.connect(lambda: line.poll() and line.send(_obey(application, line.recv())))
        timer.start()
        return application

    process._start_qt = with_keyboard
    main(pipe)


def _obey(application, key):
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QLabel, QTableWidget

    shown = [widget for widget in application.allWidgets() if widget.isVisible()]
    if key is None:
        rows = (row for each in shown if isinstance(each, QTableWidget) for row in each.rows)
        labels = (each.text() for each in shown if isinstance(each, QLabel))
        return "\n".join([*labels, *map(" | ".join, rows)])
    window = application.activeModalWidget() or next(
        each for each in shown if hasattr(each, "workspace")
    )
    if application.activeWindow() is not window:  # which a window manager would see to
        window.activateWindow()
        application.processEvents()
    target = window.focusWidget() or window
    if key == "<close>":
        return window.close()
    if key == "<fault>":
        return setattr(window.page, "display", lambda: {}["P-0042"])
    if key.startswith("<shot "):
        return window.grab().save(key[6:-1])
    if key.startswith("<"):
        return QTest.keyClick(target, Qt.Key[f"Key_{key[1:-1]}"])
    return QTest.keyClicks(target, key)


if __name__ == "__main__":
    from streamer.cli import main

    process.window_main = _window_main
    main()
