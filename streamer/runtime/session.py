"""A live run: one source, the pipeline, and everything that listens to it."""

import asyncio
import contextlib
import os
from collections.abc import AsyncGenerator, Callable, Iterable

from emg_drivers.stream import Block, Item, Notice, SourceError, Status, StreamInfo
from streamer.audio import Speaker
from streamer.core.analysis import Analysis
from streamer.core.events import Configured, Event, Signal
from streamer.core.intake import Intake
from streamer.core.pipeline import UPDATE_INTERVAL_S
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.runtime.analysis_thread import AnalysisThread, Job
from streamer.runtime.commands import ChangeSettings, Command, NewSite, SetSound, Stop
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.mqtt.publisher import Publisher
from streamer.runtime.options import RunOptions
from streamer.runtime.result_files import prepare_folder, write_results
from streamer.runtime.sources import open_source
from streamer.runtime.warm_up import warm_up

Listener = Callable[[list[Event]], None]

REPLAY_BACKLOG_S = 1.0  # overflow policy for files: the replay waits for the analysis
DEVICE_BACKLOG_S = 60.0  # for devices: blocks are left out, and reported as a gap
OVERLOAD = Notice("overload", "The analysis cannot keep up; some signal is left out as gaps.")


class Session:
    """Construction checks the source and the outputs. Listeners must return at once."""

    def __init__(self, source: str, settings: Settings, options: RunOptions) -> None:
        self._name, self._settings, self._options = source, settings, options
        self._source = open_source(source, settings, options)
        self.listeners: list[Listener] = []
        self._publisher = None
        if options.mqtt:
            self._publisher = Publisher(options.mqtt, options.mqtt_signal, self._notify)
            self.listeners.append(self._publisher.put)
        if options.out:
            prepare_folder(options.out)
        self._speaker = Speaker(self._notify, options.audio_device)
        self._speaker.volume, self._speaker.speed = options.volume, options.speed
        self._stop = asyncio.Event()
        self._intake: Intake | None = None
        self._analysis: AnalysisThread | None = None
        self._overloaded = False

    async def run(self) -> Results:
        """Until the source ends, the duration is over or `Stop` comes. Results are written."""
        self._loop = asyncio.get_running_loop()
        async with contextlib.AsyncExitStack() as outputs:
            if self._publisher:
                await outputs.enter_async_context(self._publisher.running())
            outputs.callback(self._deliver, [Status("ended")])
            self._deliver([Status("waiting", "starting")])
            await asyncio.to_thread(warm_up)
            if self._options.audio:
                await asyncio.to_thread(self._speaker.open)
                outputs.callback(self._speaker.close)
            try:
                await self._read_until_stopped()
            finally:
                results = await self._finish()
        if not results or not results.health.samples:
            raise SourceError(f"no samples came from {self._name}; check the source")
        return results

    def send(self, command: Command) -> None:
        match command:
            case Stop():
                self._stop.set()
            case SetSound():
                self._speaker.volume, self._speaker.muted = command.volume, command.muted
            case ChangeSettings():
                self._settings = command.settings
                if self._intake:
                    self._submit(self._intake.change(command.settings))
            case NewSite() if self._analysis:
                self._submit([command])

    async def _read_until_stopped(self) -> None:
        reading = asyncio.create_task(self._read())
        stopping = asyncio.create_task(self._stop.wait())
        try:
            await asyncio.wait([reading, stopping], return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopping.cancel()
            reading.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await reading

    async def _read(self) -> None:
        async with contextlib.aclosing(self._source.stream()) as items:
            async for item in items:
                if not await self._take(item):
                    return

    async def _take(self, item: Item) -> bool:
        """Returns whether the run goes on."""
        if isinstance(item, StreamInfo):
            self._begin(item)
        elif isinstance(item, Block):
            return await self._take_block(item)
        else:
            self._submit([item])
        return True

    def _begin(self, info: StreamInfo) -> None:
        self._intake = Intake(info, self._settings)
        analysis = Analysis(Configured(self._intake.source, self._settings), UPDATE_INTERVAL_S)
        self._analysis = AnalysisThread(analysis, self._deliver)
        self._analysis.results.add_done_callback(lambda _: self._stop.set())
        self._submit(self._intake.start())

    async def _take_block(self, block: Block) -> bool:
        assert self._intake and self._analysis
        source, duration_s = self._intake.source, self._options.duration_s
        last = round(duration_s * source.rate_hz) if duration_s else block.end + 1
        while source.kind != "device" and self._analysis.backlog_s > REPLAY_BACKLOG_S:
            await asyncio.sleep(0.005)
        if self._analysis.backlog_s > DEVICE_BACKLOG_S:
            self._submit([] if self._overloaded else [OVERLOAD])
            self._overloaded = True
            block = Block(block.end, block.counts[:0])
        events = self._intake.feed(block.before(last))
        for event in events:
            if isinstance(event, Signal):
                self._speaker.push(event.samples)
        self._submit(events)
        return block.end < last

    async def _finish(self) -> Results | None:
        if not self._intake or not self._analysis:
            return None
        self._submit(self._intake.finish())
        results = await self._analysis.finish()
        if self._options.out and results.health.samples:
            write_results(results, self._options.out)
        return results

    def _submit(self, jobs: Iterable[Job]) -> None:
        """Everything passes through the analysis, so that listeners see it in order."""
        for job in jobs:
            if self._analysis and not self._analysis.results.done():
                self._analysis.submit(job)
            elif not isinstance(job, NewSite):
                self._deliver([job])

    def _notify(self, notice: Notice) -> None:
        self._loop.call_soon_threadsafe(self._submit, [notice])

    def _deliver(self, events: list[Event]) -> None:
        for listener in self.listeners:
            listener(events)


async def live(
    source: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    speed: float = 1.0,
    loop: bool = False,
    duration_s: float | None = None,
) -> AsyncGenerator[Event, None]:
    """The events of a live run. A consumer that falls far behind is told what it missed."""
    options = RunOptions(speed=speed, loop=loop, duration_s=duration_s)
    session = Session(os.fspath(source), settings or Settings(), options)
    mailbox, arrived, reported = Mailbox(), asyncio.Event(), 0
    session.listeners += [mailbox.put, lambda _: arrived.set()]
    running = asyncio.create_task(session.run())
    running.add_done_callback(lambda _: arrived.set())
    try:
        while (events := mailbox.take()) or not running.done():
            if mailbox.dropped > reported:
                reported = mailbox.dropped
                yield Notice("slow-consumer", f"{reported} events were dropped unread so far.")
            for event in events:
                yield event
            if not events:
                arrived.clear()
                await arrived.wait()
        running.result()
    finally:
        session.send(Stop())
        await asyncio.gather(running, return_exceptions=True)
