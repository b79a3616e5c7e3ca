"""The analysis within the run's process, for runs with no sound and no window."""

import asyncio
import queue
import threading
import time
from collections.abc import Callable

from streamer.core.analysis import Analysis
from streamer.core.cues import NewSite
from streamer.core.results import Results
from streamer.core.timebase import RATE_HZ
from streamer.events import Event, Signal
from streamer.runtime.options import RunOptions

Job = Event | NewSite

MOST_LAG_S = 0.1  # that work on the event loop may cause


class AnalysisThread:
    """Takes jobs in order, and hands what follows from them to `deliver` on the event loop.

    An unattended run spares the hand-over: it works on the loop until it first falls behind.
    """

    warm = True

    def __init__(
        self, analysis: Analysis, deliver: Callable[[list[Event]], None], options: RunOptions
    ) -> None:
        self._analysis, self._deliver = analysis, deliver
        self._on_loop, self._lag_s = options.unattended, 0.0
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._submitted = self._analysed = 0
        self.results: asyncio.Future[Results] = self._loop.create_future()
        threading.Thread(target=self._work, name="analysis", daemon=True).start()

    @property
    def backlog_s(self) -> float:
        return (self._submitted - self._analysed) / RATE_HZ

    def submit(self, job: Job) -> None:
        self._submitted += samples_in(job)
        if not self._on_loop:
            self._jobs.put(job)
            return
        began_s = time.perf_counter()
        try:
            self._deliver(self._do(job))
        except Exception as error:  # raised again where the results are awaited
            self.results.set_exception(error)
        taken_s = time.perf_counter() - began_s
        self._lag_s = max(0.0, self._lag_s + taken_s - samples_in(job) / RATE_HZ)
        self._on_loop = self._lag_s < MOST_LAG_S

    async def finish(self) -> Results:
        self._on_loop = False
        if not self.results.done():
            self._jobs.put(None)
        return await self.results

    def _do(self, job: Job) -> list[Event]:
        events = analysed(self._analysis, job)
        self._analysed += samples_in(job)
        return events

    def _work(self) -> None:
        on_loop = self._loop.call_soon_threadsafe
        try:
            while (job := self._jobs.get()) is not None:
                on_loop(self._deliver, self._do(job))
            on_loop(self._deliver, self._analysis.finish())
            on_loop(self.results.set_result, self._analysis.results())
        except Exception as error:
            on_loop(self.results.set_exception, error)


def analysed(analysis: Analysis, job: Job) -> list[Event]:
    return analysis.new_site() if isinstance(job, NewSite) else analysis.feed(job)


def samples_in(job: Job) -> int:
    return len(job.samples) if isinstance(job, Signal) else 0
