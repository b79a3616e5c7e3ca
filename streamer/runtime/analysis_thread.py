"""The analysis on a thread of its own, so that reading, sound and recording never wait for it."""

import asyncio
import queue
import threading
from collections.abc import Callable

from streamer.core.analysis import Analysis
from streamer.core.cues import NewSite
from streamer.core.results import Results
from streamer.core.timebase import RATE_HZ
from streamer.events import Event, Signal

Job = Event | NewSite


class AnalysisThread:
    """Takes jobs in order, and hands what follows from them to `deliver` on the event loop."""

    def __init__(self, analysis: Analysis, deliver: Callable[[list[Event]], None]) -> None:
        self._analysis, self._deliver = analysis, deliver
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._submitted = self._analysed = 0
        self.results: asyncio.Future[Results] = self._loop.create_future()
        threading.Thread(target=self._work, name="analysis", daemon=True).start()

    @property
    def backlog_s(self) -> float:
        return (self._submitted - self._analysed) / RATE_HZ

    def submit(self, job: Job) -> None:
        self._submitted += _samples_in(job)
        self._jobs.put(job)

    async def finish(self) -> Results:
        self._jobs.put(None)
        return await self.results

    def _work(self) -> None:
        analysis, on_loop = self._analysis, self._loop.call_soon_threadsafe
        try:
            while (job := self._jobs.get()) is not None:
                events = analysis.new_site() if isinstance(job, NewSite) else analysis.feed(job)
                self._analysed += _samples_in(job)
                on_loop(self._deliver, events)
            on_loop(self._deliver, analysis.finish())
            on_loop(self.results.set_result, analysis.results())
        except Exception as error:  # raised again where the results are awaited
            on_loop(self.results.set_exception, error)


def _samples_in(job: Job) -> int:
    return len(job.samples) if isinstance(job, Signal) else 0
