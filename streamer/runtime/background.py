"""Sessions on a thread of their own, for views that need the main thread."""

import asyncio
import contextlib
import threading
from dataclasses import replace
from typing import Self

from emg_drivers.stream import Notice, SourceError, Status
from streamer.core.results import Numbering, Results
from streamer.core.settings import Settings, SettingsError
from streamer.events import Event
from streamer.exam.test import FinalFirings
from streamer.outputs.recording.control import RECORDING_FAILED
from streamer.outputs.result_files import OutputError
from streamer.runtime import run_log
from streamer.runtime.commands import Command, Open, Relocate, SetAudioDevice, SetSound, Stop
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.naming import free_run_folder
from streamer.runtime.options import RunOptions
from streamer.runtime.session import Session
from streamer.runtime.sources import is_live


class BackgroundSession:
    """A `Link`. Leaving the `with` block stops the run, and raises its error if it had one."""

    def __init__(
        self, source: str | None, settings: Settings, options: RunOptions, drops: bool = True
    ) -> None:
        """With no source, it waits for `Open`. `drops` is False for the visit's owner."""
        self._session = None if source is None else Session(source, settings, options)
        self._options = options
        self._sound = SetSound(options.volume, muted=False)
        self._mailbox = Mailbox(drops=drops)
        self._loop = asyncio.SelectorEventLoop()  # the only kind that MQTT works on in Windows
        self._thread = threading.Thread(target=self._run, name="session")
        self._requests: asyncio.Queue[Open | Stop] = asyncio.Queue()
        self._replaced = False
        self._error: BaseException | None = None
        self.results: Results | None = None
        """Of the latest run that had samples."""
        self.close_view = self.failed_to_store = False

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._mailbox.release()
        self.send(Stop())
        self._thread.join()
        if self._error:
            raise self._error

    def poll(self) -> list[Event]:
        run_log.follow(events := self._mailbox.take())
        return events

    def send(self, command: Command) -> None:
        with contextlib.suppress(RuntimeError):  # all runs are over
            self._loop.call_soon_threadsafe(self._obey, command)

    def interrupt(self) -> None:
        """Stop the run and close its view."""
        self.close_view = True
        self.send(Stop())

    @property
    def dropped_events(self) -> int:
        return self._mailbox.dropped

    def _listen_to(self, session: Session) -> None:
        session.listeners.append(self._hear)
        if not self._mailbox.drops:
            session.on_results = lambda r: self._hear(
                [FinalFirings(0.0, r.firing_times_s, r.firing_units, len(r.firing_units))]
            )

    def _hear(self, events: list[Event]) -> None:
        self._mailbox.put(events)
        for event in events:
            self.failed_to_store |= isinstance(event, Notice) and event.code == RECORDING_FAILED

    def _obey(self, command: Command) -> None:
        match command:
            case Open() | Stop():
                self._requests.put_nowait(command)
                self._replaced |= isinstance(command, Open)
                command = Stop()
            case SetSound():
                self._sound = command
            case Relocate(folder):
                self._options = self._options.moved_to(folder)
            case SetAudioDevice(device):
                self._options = replace(self._options, audio_device=device)
        if self._session:
            self._session.send(command)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._serve())
        except Exception as error:  # raised again on the view's thread
            self._error = error
        self.close_view |= self._error is not None

    async def _serve(self) -> None:
        if self._session:
            await self._run_first(self._session)
        while isinstance(request := await self._requests.get(), Open):
            if self._requests.empty():
                await self._run_next(request)

    async def _run_first(self, session: Session) -> None:
        self._listen_to(session)
        try:
            self.results = await session.run()
        except SourceError:
            if not self._replaced:
                raise
        self.close_view |= self._options.duration_s is not None and not self._replaced

    async def _run_next(self, request: Open) -> None:
        """A source that the user chose in the view: its failure does not close the view."""
        numbering = request.numbering
        if self.results:
            numbering = numbering.beyond(Numbering.after(self.results))
        options = replace(self._options, duration_s=None, record=None, numbering=numbering)
        options = replace(options, out=options.out and free_run_folder(options.out))
        if self._session:  # not a device that was chosen and failed
            options = replace(options, audio_device=self._session.audio_device)
        if is_live(request.source):
            options = replace(options, speed=1.0, loop=False)
        try:
            self._session = Session(request.source, request.settings, options)
            self._listen_to(self._session)
            self._session.send(self._sound)
            self.results = await self._session.run()
        except (SourceError, SettingsError, OutputError) as error:
            self.failed_to_store |= isinstance(error, OutputError)
            self._mailbox.put([Notice("source-error", str(error)), Status("ended")])
