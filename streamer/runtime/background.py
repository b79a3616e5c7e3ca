"""A session on a thread of its own, for views that need the main thread."""

import asyncio
import contextlib
import threading
from typing import Self

from streamer.core.events import Event
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.runtime.commands import Command, Stop
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.options import RunOptions
from streamer.runtime.session import Session


class BackgroundSession:
    """A `Link`. Leaving the `with` block stops the run, and raises its error if it had one."""

    def __init__(self, source: str, settings: Settings, options: RunOptions) -> None:
        self._session = Session(source, settings, options)
        self._timed = options.duration_s is not None
        self._mailbox = Mailbox()
        self._session.listeners.append(self._mailbox.put)
        self._loop = asyncio.SelectorEventLoop()  # the only kind that MQTT works on in Windows
        self._thread = threading.Thread(target=self._run, name="session")
        self._error: BaseException | None = None
        self.results: Results | None = None
        self.close_view = False

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.send(Stop())
        self._thread.join()
        if self._error:
            raise self._error

    def poll(self) -> list[Event]:
        return self._mailbox.take()

    def send(self, command: Command) -> None:
        with contextlib.suppress(RuntimeError):  # the run is over
            self._loop.call_soon_threadsafe(self._session.send, command)

    def interrupt(self) -> None:
        """Stop the run and close its view."""
        self.close_view = True
        self.send(Stop())

    @property
    def dropped_events(self) -> int:
        return self._mailbox.dropped

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                self.results = runner.run(self._session.run())
        except Exception as error:  # raised again on the view's thread
            self._error = error
        self.close_view |= self._timed or self._error is not None
