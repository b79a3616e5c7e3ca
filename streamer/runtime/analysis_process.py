"""The analysis in a process of its own, so that sound and recording share no GIL with it.

Its priority is lower: on a busy machine, units may come late, but the sound does not break. The
signal does not wait for it either, not even while it compiles.
"""

import asyncio
import contextlib
import gc
import queue
import threading
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection

from emg_drivers.replay import STARTED_OVER
from streamer.core.analysis import Analysis
from streamer.core.cues import NewSite
from streamer.core.results import Results
from streamer.core.timebase import RATE_HZ
from streamer.events import Configured, Discharge, Event, Health
from streamer.outputs.folders import OutputError
from streamer.runtime.analysis_thread import Job, analysed, samples_in
from streamer.runtime.options import RunOptions
from streamer.runtime.shelf import FileShelf
from streamer.runtime.warm_up import warm_up
from streamer.runtime.worker import Worker

ENDED = "the analysis ended unexpectedly, and the run was stopped; a recording is kept"


class AnalysisProcess:
    """As `AnalysisThread`, but what the analysis would only pass on is delivered at once."""

    def __init__(
        self,
        worker: Worker,
        configured: Configured,
        deliver: Callable[[list[Event]], None],
        options: RunOptions,
    ) -> None:
        self._worker, self._deliver = worker, deliver
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._submitted = self._analysed = 0
        self._first: Configured | None = replace(configured, site=options.numbering.site)
        self.results: asyncio.Future[Results] = self._loop.create_future()
        sending = threading.Thread(target=self._send, args=((configured, options),), daemon=True)
        sending.start()
        threading.Thread(target=self._receive, daemon=True).start()

    @property
    def backlog_s(self) -> float:
        return (self._submitted - self._analysed) / RATE_HZ

    @property
    def warm(self) -> bool:
        return self._worker.warm

    def submit(self, job: Job) -> None:
        self._submitted += samples_in(job)
        self._jobs.put(job)
        if isinstance(job, Configured) and self._first:
            self._deliver([self._first])
            self._first = None
        elif not isinstance(job, NewSite) and not _waits(job):
            self._deliver([job])

    async def finish(self) -> Results:
        self._jobs.put(None)
        return await self.results

    def _send(self, start: object) -> None:
        with contextlib.suppress(OSError):  # the receiver reports a worker that has gone
            self._worker.pipe.send(start)
            while True:
                jobs = [self._jobs.get()]
                while jobs[-1] is not None and not self._jobs.empty() and len(jobs) < 50:
                    jobs.append(self._jobs.get())
                self._worker.pipe.send(jobs)
                if jobs[-1] is None:
                    return

    def _receive(self) -> None:
        on_loop = self._loop.call_soon_threadsafe
        try:
            while isinstance(answer := self._worker.pipe.recv(), tuple):
                (events, self._analysed), self._worker.warm = answer, True
                if events:
                    on_loop(self._deliver, events)
        except (EOFError, OSError):
            answer = OutputError(ENDED)
        failed = isinstance(answer, Exception)
        with contextlib.suppress(RuntimeError):  # the run has failed, and its loop is closed
            on_loop(self.results.set_exception if failed else self.results.set_result, answer)


def _waits(event: Event) -> bool:
    """Whether its place among the analysis's own events matters, or the analysis adds to it."""
    return isinstance(event, Health | Configured) or event == STARTED_OVER


def serve(pipe: Connection) -> None:
    """The worker's side."""
    warm_up()
    gc.freeze()
    with contextlib.suppress(EOFError, OSError):
        while True:
            configured, options = pipe.recv()
            with contextlib.closing(FileShelf(options.out)) as shelf:
                interval_s = options.update_interval_s
                _analyse(pipe, Analysis(configured, interval_s, options.numbering, shelf))


def _analyse(pipe: Connection, analysis: Analysis) -> None:
    """Answers with new events and the samples done so far, and last with the results."""
    done, told, first = 0, 0, True
    while True:
        events: list[Event] = []
        for job in pipe.recv():
            if job is None:
                pipe.send((events + _light(analysis.finish()), done))
                pipe.send(analysis.results())
                return
            found, done = analysed(analysis, job), done + samples_in(job)
            if first and isinstance(job, Configured):
                found, first = [], False
            events += _light([event for event in found if event is not job or _waits(event)])
        if events or done - told > RATE_HZ // 10:
            pipe.send((events, told := done))


def _light(events: list[Event]) -> list[Event]:
    """No listener of a run with sound or a window reads a discharge's epoch."""
    return [Discharge(e.time_s, e.unit, None) if isinstance(e, Discharge) else e for e in events]
