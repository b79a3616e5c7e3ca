"""The analysis on a thread of its own, so that reading, sound and recording never wait for it."""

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

Job = Event | NewSite

MOST_LAG_S = 0.1  # that work on the event loop may cause; the port's thread reads on meanwhile


class AnalysisThread:
    """Takes jobs in order, and hands what follows from them to `deliver` on the event loop.

    Waking a thread costs as much as a block's analysis. So an `unattended` run, in which no sound
    can break, does a job on the loop itself as long as the analysis keeps up.
    """

    def __init__(
        self, analysis: Analysis, deliver: Callable[[list[Event]], None], unattended: bool
    ) -> None:
        self._analysis, self._deliver, self._unattended = analysis, deliver, unattended
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._undelivered_jobs = self._undelivered_samples = 0
        self._lag_s = 0.0
        self.results: asyncio.Future[Results] = self._loop.create_future()
        threading.Thread(target=self._work, name="analysis", daemon=True).start()

    @property
    def backlog_s(self) -> float:
        return self._undelivered_samples / RATE_HZ

    def submit(self, job: Job) -> None:
        samples = _samples_in(job)
        self._lag_s = max(0.0, self._lag_s - samples / RATE_HZ)
        if self._unattended and not self._undelivered_jobs and self._lag_s < MOST_LAG_S:
            self._do_on_loop(job)
        else:
            self._undelivered_jobs += 1
            self._undelivered_samples += samples
            self._jobs.put(job)

    async def finish(self) -> Results:
        self._undelivered_jobs += 1  # for good: the analysis is the thread's from here on
        self._jobs.put(None)
        return await self.results

    def _do(self, job: Job) -> list[Event]:
        return self._analysis.new_site() if isinstance(job, NewSite) else self._analysis.feed(job)

    def _do_on_loop(self, job: Job) -> None:
        began_s = time.perf_counter()
        try:
            events = self._do(job)
        except Exception as error:  # raised again where the results are awaited
            self.results.set_exception(error)
        else:
            self._lag_s += time.perf_counter() - began_s
            self._deliver(events)

    def _work(self) -> None:
        on_loop = self._loop.call_soon_threadsafe
        try:
            while (job := self._jobs.get()) is not None:
                on_loop(self._done, job, self._do(job))
            if not self.results.done():
                on_loop(self._deliver, self._analysis.finish())
                on_loop(self.results.set_result, self._analysis.results())
        except Exception as error:
            on_loop(self.results.set_exception, error)

    def _done(self, job: Job, events: list[Event]) -> None:
        self._undelivered_jobs -= 1
        self._undelivered_samples -= _samples_in(job)
        self._deliver(events)


def _samples_in(job: Job) -> int:
    return len(job.samples) if isinstance(job, Signal) else 0
