"""A live run: one source, the pipeline, and everything that listens to it."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from emg_drivers.replay import Replay
from emg_drivers.stream import Block, Cue, Mark, Notice, SourceError, Status, StreamInfo
from streamer.core.analysis import Analysis
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.intake import Intake
from streamer.core.results import Results
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ
from streamer.events import Configured, Event, Health, Signal
from streamer.outputs.audio import Speaker
from streamer.outputs.mqtt.publisher import Publisher
from streamer.outputs.recording.control import RecordingControl
from streamer.outputs.recording.recorder import check_stem
from streamer.outputs.result_files import prepare_folder, write_results
from streamer.runtime.analysis_thread import AnalysisThread, Job
from streamer.runtime.commands import Command, Record, Relocate, SetAudioDevice, SetSound, Stop
from streamer.runtime.naming import free_stem
from streamer.runtime.options import RunOptions
from streamer.runtime.own_source import OwnSource
from streamer.runtime.shelf import FileShelf
from streamer.runtime.sources import open_source

Listener = Callable[[list[Event]], None]

REPLAY_BACKLOG_S = 1.0  # overflow policy for files: the replay waits for the analysis
DEVICE_BACKLOG_S = 60.0  # for devices: blocks are left out, and reported as a gap
BEHIND_S = 3.0  # of backlog, at which the user is told
FIRST_DATA_S, SILENCE_S = 10.0, 1.0  # with --duration: how long a device may stay silent
ENDED_SILENT = Notice("ended-silent", "The source was silent when --duration ran out.")
BEHIND = Notice(
    "behind",
    "The analysis fell behind, so the trace and the units come late; close other programs.",
)
OVERLOAD = Notice("overload", "The analysis cannot keep up; some signal is left out as gaps.")


class Session:
    """Construction checks the source and the outputs. Listeners must return at once."""

    def __init__(self, source: str | OwnSource, settings: Settings, options: RunOptions) -> None:
        self._settings, self._options = settings, options
        self._source = open_source(source, settings, options)
        self._is_replay = isinstance(self._source, Replay | OwnSource)  # it can wait
        self.listeners: list[Listener] = []
        self.on_results: Callable[[Results], object] = lambda _: None
        self._publisher = None
        if options.mqtt:
            self._publisher = Publisher(
                options.mqtt, options.mqtt_signal, self._notify, options.mqtt_access
            )
            self.listeners.append(self._publisher.put)
        if options.out:
            prepare_folder(options.out)
        if options.record:
            check_stem(options.record)
        self._recording, self._record_to = RecordingControl(self._notify), options.record
        self._speaker = Speaker(self._notify, options.audio_device)
        self._speaker.volume, self._speaker.speed = options.volume, options.speed
        self._swapping: asyncio.Task[None] | None = None
        self._shelf = FileShelf(options.out)
        self._stop = asyncio.Event()
        self._intake: Intake | None = None
        self._analysis: AnalysisThread | None = None
        self._behind = self._overloaded = False
        self._first_block_at, self._last_block_at = math.inf, -math.inf

    async def run(self) -> Results:
        """Until the source ends, the duration is over or `Stop` comes. Results are written."""
        self._loop = asyncio.get_running_loop()
        async with contextlib.AsyncExitStack() as outputs:
            if self._publisher:
                await outputs.enter_async_context(self._publisher.running())
            outputs.callback(self._shelf.close)
            outputs.callback(self._deliver, [Status("ended")])
            self._deliver([Status("waiting", "starting")])
            if self._options.audio:
                await asyncio.to_thread(self._speaker.open)
                outputs.push_async_callback(self._close_speaker)
            try:
                await self._read_until_stopped()
            finally:
                results = await self._finish()
        if not results or not results.health.samples:
            raise SourceError("no samples came from the source; check that it is on and sending")
        return results

    @property
    def audio_device(self) -> str | int | None:
        return self._speaker.device

    def send(self, command: Command) -> None:
        match command:
            case Stop():
                self._stop.set()
            case Relocate(folder):
                self._options = self._options.moved_to(folder)
            case SetSound():
                self._speaker.volume, self._speaker.muted = command.volume, command.muted
            case SetAudioDevice(device) if self._options.audio and not self._stop.is_set():
                self._swapping = asyncio.create_task(self._swap_speaker(device, self._swapping))
            case Record(stem):
                self._record_to = stem
                self._recording.stop()
                if stem and (intake := self._intake):
                    self._recording.start(stem, intake.source, self._settings, intake.next_index)
            case ChangeSettings(settings):
                self._settings = settings
                self._recording.note(command)
                self._submit(self._intake.change(settings) if self._intake else [])
            case NewSite():
                self._recording.note(command)
                self._submit([command])
            case Mark(text):
                self._recording.note(command)
                self._submit(self._intake.mark(text) if self._intake else [])

    async def _swap_speaker(
        self, device: int | str | None, before: asyncio.Task[None] | None
    ) -> None:
        if before:
            await before
        await asyncio.to_thread(self._speaker.switch, device)

    async def _close_speaker(self) -> None:
        if self._swapping:
            await self._swapping
        self._speaker.close()

    async def _read_until_stopped(self) -> None:
        jobs = (self._read(), self._stop.wait(), self._wait_until_overdue())
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._stop.set()
            for task in tasks:
                task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await tasks[0]

    async def _wait_until_overdue(self) -> None:
        """--duration counts signal, but must also end a run whose device has gone silent."""
        duration_s, began = self._options.duration_s, self._loop.time()
        if not duration_s or self._is_replay:
            await asyncio.Future()
        while self._loop.time() < max(
            min(self._first_block_at, began + FIRST_DATA_S) + (duration_s or 0),
            self._last_block_at + SILENCE_S,
        ):
            await asyncio.sleep(0.1)
        self._submit([ENDED_SILENT] if self._intake else [])

    async def _read(self) -> None:
        async with contextlib.aclosing(self._source.stream()) as items:
            async for item in items:
                match item:
                    case Block():
                        if not await self._take(item):
                            return
                    case StreamInfo():
                        self._begin(item)
                    case Cue(ChangeSettings() | NewSite() as command) | (Mark() as command):
                        self.send(command)
                    case Notice():
                        self._recording.note(item)
                        self._submit([item])
                    case Status():
                        self._submit([item])

    def _begin(self, info: StreamInfo) -> None:
        self._intake, options = Intake(info, self._settings), self._options
        configured = Configured(self._intake.source, self._settings)
        analysis = Analysis(
            configured,
            options.update_interval_s,
            options.numbering,
            self._shelf,
            options.with_epochs,
        )
        self._analysis = AnalysisThread(analysis, self._deliver, options.unattended)
        self._analysis.results.add_done_callback(lambda _: self._stop.set())
        self._submit(self._intake.start())
        if (
            not self._record_to
            and options.home
            and options.record_devices
            and info.kind == "device"
        ):
            self._record_to = free_stem(options.home)
        self.send(Record(self._record_to))

    async def _take(self, whole: Block) -> bool:
        """Returns whether the run goes on."""
        assert self._intake and self._analysis
        self._last_block_at = self._loop.time()
        self._first_block_at = min(self._first_block_at, self._last_block_at)
        duration_s = self._options.duration_s
        last = round(duration_s * self._intake.source.rate_hz) if duration_s else whole.end + 1
        self._recording.add(block := whole if whole.end <= last else whole.before(last))
        backlog_s = 0.0 if self._is_replay else self._analysis.backlog_s
        if backlog_s > BEHIND_S and not self._behind:
            self._behind = True
            self._deliver([BEHIND])  # ahead of all that waits
        if backlog_s > DEVICE_BACKLOG_S:
            self._submit([] if self._overloaded else [OVERLOAD])
            self._overloaded = True
            block = Block(block.end, block.counts[:0])
        events = self._intake.feed(block)
        if self._options.audio:
            self._sound(events, len(block.counts) / self._intake.source.rate_hz)
        self._submit(events)
        while self._is_replay and self._analysis.backlog_s > REPLAY_BACKLOG_S:
            await asyncio.sleep(0.005)
        return whole.end < last

    def _sound(self, events: list[Event], block_s: float) -> None:
        for event in events:
            if isinstance(event, Signal):
                # The first waits for the filters to settle, and the sound would keep that lag.
                first = 0 if event.start else -math.ceil(block_s * RATE_HZ)
                self._speaker.push(event.samples[first:])

    async def _finish(self) -> Results | None:
        if not self._intake or not self._analysis:
            return None
        self._recording.stop()
        await asyncio.to_thread(self._recording.wait)
        self._submit(self._intake.finish())
        self.on_results(results := await self._analysis.finish())
        if self._options.out and results.health.samples:
            write_results(results, self._options.out)
        return results

    def _submit(self, jobs: Iterable[Job]) -> None:
        """Everything passes through the analysis, so that listeners see it in order."""
        for job in jobs:
            if isinstance(job, Health):
                job = self._with_output_losses(job)
            if self._analysis and not self._analysis.results.done():
                self._analysis.submit(job)
            elif not isinstance(job, NewSite):
                self._deliver([job])

    def _with_output_losses(self, health: Health) -> Health:
        return replace(
            health,
            mqtt_dropped=self._publisher.dropped if self._publisher else 0,
            audio_underruns=self._speaker.underruns,
            audio_dropped_samples=self._speaker.dropped_samples,
        )

    def _notify(self, event: Event) -> None:
        self._loop.call_soon_threadsafe(self._submit, [event])

    def _deliver(self, events: list[Event]) -> None:
        for listener in self.listeners:
            listener(events)
