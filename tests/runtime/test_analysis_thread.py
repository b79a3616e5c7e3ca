import asyncio
import threading
import time

import numpy as np
import pytest

from streamer.events import Signal
from streamer.runtime.analysis_thread import MOST_LAG_S, AnalysisThread
from streamer.runtime.options import RunOptions


class Echo:
    """Stands in for the analysis, and notes which thread each job ran on."""

    def __init__(self, at_second_job):
        self.at_second_job, self.threads = at_second_job, []

    def feed(self, event):
        self.threads.append(threading.current_thread().name)
        if len(self.threads) == 2:
            self.at_second_job()
        return [event]

    def finish(self):
        return []

    def results(self):
        return self.threads


def run(at_second_job, **options):
    async def four_jobs():
        delivered = []
        worker = AnalysisThread(Echo(at_second_job), delivered.extend, RunOptions(**options))
        for start in range(4):
            worker.submit(Signal(start, np.zeros(1)))
        return await worker.finish(), [signal.start for signal in delivered]

    return asyncio.run(four_jobs())


def test_an_unattended_run_leaves_the_loop_when_it_falls_behind_and_keeps_the_order():
    threads, order = run(lambda: time.sleep(2 * MOST_LAG_S), headless=True)
    assert threads[0] == "MainThread"
    assert threads[2:] == ["analysis"] * 2
    assert order == [0, 1, 2, 3]


@pytest.mark.parametrize("options", [{}, {"headless": True, "audio": True}])
def test_sound_and_views_never_wait_for_the_analysis(options):
    assert run(lambda: None, **options) == (["analysis"] * 4, [0, 1, 2, 3])


@pytest.mark.parametrize("headless", [False, True])
def test_a_failure_is_raised_with_the_results(headless):
    with pytest.raises(ZeroDivisionError):
        run(lambda: 1 / 0, headless=headless)
