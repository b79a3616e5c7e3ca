"""The window in a process of its own, which holds nothing that could be lost.

Painting holds the GIL, and would hold up the samples that feed the sound. Qt also aborts its whole
process if it cannot reach the display. The window asks for changes at each frame, and a thread of
the run's process answers, so a window that stalls keeps only that thread waiting. This module stays
light, so that both processes can load the rest side by side.
"""

import contextlib
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, NamedTuple

from streamer.runtime.processes import loading, lower_priority, on_stop_signal

if TYPE_CHECKING:
    from streamer.owner.changes import Change, Request
    from streamer.owner.owner import Owner

TEND_S = 0.1
STALLED_S = 60.0  # of silence, after which a window is replaced
CLOSING_S = 3.0  # that a window gets to close by itself
MOST_QUICK_ENDS, QUICK_S = 3, 20.0  # so many windows in a row that end so soon are given up


class NoWindowError(Exception):
    """Qt does not start here."""


class _Poll(NamedTuple):
    afresh: bool


class _Fault(NamedTuple):
    account: str


class WindowProcess:
    """Starts loading at once, but shows nothing before `show`."""

    def __init__(self, main: Callable[[Connection], None] | None = None) -> None:
        self._main = main or window_main
        self._start()

    def wait_until_ready(self) -> None:
        try:
            problem = self._pipe.recv()
        except (EOFError, OSError):
            problem = "Qt does not start"
        if problem:
            raise NoWindowError(problem)

    def ask(self, question: str) -> bool:
        """Whether the user wants to go on with a visit. Before `show`."""
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send(question)
            return self._pipe.recv()
        raise KeyboardInterrupt  # the window was told to stop

    def show(self, owner: "Owner", volume: float | None, for_review: bool) -> bool:
        """Until the run is to end. Returns False if instead the window keeps failing."""
        from streamer.runtime import run_log

        quick_ends, ready = 0, True
        while True:
            began = self._heard_at = time.monotonic()
            serving = (owner, (volume, for_review), ready)
            relay = threading.Thread(target=self._relay, args=serving, name="relay", daemon=True)
            relay.start()
            self._watch(relay, owner)
            if owner.stopped or owner.close_view:
                return True
            run_log.note(f"the window ended unasked, with status {self._process.exitcode}")
            quick_ends = quick_ends + 1 if time.monotonic() < began + QUICK_S else 0
            if quick_ends == MOST_QUICK_ENDS:
                return False
            self._pipe.close()
            self._start()
            ready = False

    def close(self) -> None:
        self._pipe.close()
        self._end()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=self._main, args=(theirs,), name="window")
        self._process.start()
        theirs.close()

    def _end(self) -> None:
        try:
            self._process.join(CLOSING_S)
        finally:  # also on a second Ctrl-C
            self._process.kill()
            self._process.join()

    def _watch(self, relay: threading.Thread, owner: "Owner") -> None:
        """Until the window has gone. The visit is tended whatever the window does."""
        while relay.is_alive() and not owner.close_view:
            relay.join(TEND_S)
            owner.tend()
            if time.monotonic() > self._heard_at + STALLED_S:
                break
        self._end()
        relay.join()

    def _relay(self, owner: "Owner", start: tuple[float | None, bool], ready: bool) -> None:
        from streamer.runtime import run_log

        with contextlib.suppress(EOFError, OSError, NoWindowError):
            if not ready:
                self.wait_until_ready()
            self._pipe.send(start)
            while True:
                match self._pipe.recv():
                    case _Poll(afresh):
                        self._pipe.send((owner.changes(afresh), owner.close_view))
                    case _Fault(account):
                        run_log.note(f"fault in the window: {account}")
                    case command:
                        owner.send(command)
                self._heard_at = time.monotonic()


class PipeLink:
    """The window's end of an `OwnerLink`. If the run's process dies, the window closes."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self.close_view = pipe, False

    def changes(self, afresh: bool = False) -> "list[Change]":
        try:
            self._pipe.send(_Poll(afresh))
            changes, close_view = self._pipe.recv()
        except (EOFError, OSError):
            changes, close_view = [], True
        self.close_view |= close_view
        return changes

    def send(self, command: "Request | _Fault") -> None:
        with contextlib.suppress(OSError):
            self._pipe.send(command)


def window_main(pipe: Connection) -> None:
    link = PipeLink(pipe)
    on_stop_signal(lambda: setattr(link, "close_view", True))
    try:
        with loading():
            application = _start_qt(pipe)
            from streamer.runtime.run_log import account_of
            from streamer.views.qt.application import run_window
            from streamer.views.qt.visit_dialogs import offer_to_go_on

        pipe.send(None)
        while isinstance(message := pipe.recv(), str):
            if (answer := offer_to_go_on(message, lambda: link.close_view or pipe.poll())) is None:
                return
            pipe.send(answer)
        lower_priority()
    except ImportError as error:
        pipe.send(str(error))
        return
    except (EOFError, OSError):  # the run did not start
        return
    try:
        run_window(link, *message)
    except Exception as error:
        link.send(_Fault(account_of(error)))
    application.quit()


def _start_qt(pipe: Connection) -> Any:
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    messages = []

    def hear(kind: QtMsgType, _: object, text: str) -> None:
        messages.append(text.partition("\n")[0])
        if kind == QtMsgType.QtFatalMsg:
            with contextlib.suppress(OSError):
                pipe.send(messages[0])
            os._exit(1)

    qInstallMessageHandler(hear)
    application = QApplication(["streamer"])
    qInstallMessageHandler(None)
    return application
