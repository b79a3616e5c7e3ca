"""The window in a process of its own.

Painting holds the GIL, and would hold up the samples that feed the sound. Qt also aborts its whole
process if it cannot reach the display. This module stays light, so that both processes can load the
rest side by side.
"""

import contextlib
import multiprocessing
import os
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamer.runtime.processes import loading, lower_priority, on_stop_signal

if TYPE_CHECKING:
    from streamer.events import Event
    from streamer.exam.examination import Examination
    from streamer.runtime.commands import Command, Link

RELAY_S = 0.008  # half a frame


class NoWindowError(Exception):
    """Qt does not start here."""


class WindowProcess:
    """Starts loading at once, but shows nothing before `show`."""

    def __init__(self, main: Callable[[Connection], None] | None = None) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=main or window_main, args=(theirs,), name="window")
        self._process.start()
        theirs.close()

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

    def show(self, link: "Link", examination: "Examination", volume: float | None) -> Path | None:
        """Pass events and commands until the window closes. Returns the report that it saved."""
        from streamer.exam.visit_files import INDEX
        from streamer.outputs.result_files import OutputError

        with contextlib.suppress(EOFError, OSError):
            self._pipe.send((examination, volume))
            while True:
                with contextlib.suppress(OSError):  # its last words are still to be read
                    self._pipe.send((link.poll(), link.dropped_events, link.close_view))
                while self._pipe.poll(RELAY_S):
                    match self._pipe.recv():
                        case (Path() | None) as report:
                            return report
                        case OutputError() as error:
                            raise error
                        case command:
                            link.send(command)
                            break
        folder, kept = examination.folder, "nothing of the visit had been saved"
        if (folder / INDEX).is_file():
            kept = f"the visit is as last saved, a few seconds before; --visit {folder} goes on"
        raise OutputError(f"the window ended unexpectedly, and the run was stopped: {kept}")

    def close(self) -> None:
        self._pipe.close()
        self._process.join()


class PipeLink:
    """The window's end. If the run's process dies, the window saves and closes."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self.dropped_events, self.close_view = 0, False

    def poll(self) -> "list[Event]":
        from streamer.events import Status

        events: list[Event] = []
        try:
            while self._pipe.poll():
                batch, self.dropped_events, close_view = self._pipe.recv()
                self.close_view |= close_view
                events += batch
        except (EOFError, OSError):
            self.close_view = True
            events.append(Status("ended"))
        return events

    def send(self, command: "Command | Path | Exception | None") -> None:
        with contextlib.suppress(OSError):
            self._pipe.send(command)


def window_main(pipe: Connection) -> None:
    link = PipeLink(pipe)
    on_stop_signal(lambda: setattr(link, "close_view", True))
    try:
        with loading():
            application = _start_qt(pipe)
            from streamer.outputs.result_files import OutputError
            from streamer.views.qt.application import run_window
            from streamer.views.qt.visit_dialogs import offer_to_go_on

        pipe.send(None)
        while isinstance(message := pipe.recv(), str):
            if (answer := offer_to_go_on(message, lambda: link.close_view or pipe.poll())) is None:
                return
            pipe.send(answer)
        examination, volume = message
        lower_priority()
    except ImportError as error:
        pipe.send(str(error))
        return
    except (EOFError, OSError):  # the run did not start
        return
    try:
        link.send(run_window(link, examination, volume))
    except OutputError as error:
        link.send(error)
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
