"""A live run whose analysis is held up, or fails."""

import asyncio
import threading
import time

import numpy as np
import pytest

from streamer import Settings, analyze, events
from streamer.core.analysis import Analysis
from streamer.runtime import session as live_run
from streamer.runtime.analysis_thread import MOST_LAG_S, AnalysisThread
from streamer.runtime.background import BackgroundSession
from streamer.runtime.options import RunOptions
from testkit.rig import REPLAYS, emulator, wait_until
from testkit.signals import of_kind, plain

NORMAL = REPLAYS / "normal.hea"


def run_held_up(monkeypatch, until, **options):
    """Three seconds from a device. The analysis starts only once the notice `until` has come."""
    heard, free, feed = [], threading.Event(), Analysis.feed
    monkeypatch.setattr(Analysis, "feed", lambda *given: free.wait() and feed(*given))
    with (
        emulator(NORMAL, "--speed", 4) as port,
        BackgroundSession(port, Settings(), RunOptions(duration_s=3, **options)) as session,
    ):
        try:
            wait_until(lambda: heard.extend(session.poll()) or until in heard)
            assert not of_kind(heard, events.Signal)
        finally:
            free.set()
        wait_until(lambda: heard.extend(session.poll()) or events.Status("ended") in heard)
    return heard, session.results


def test_an_analysis_that_is_behind_says_so_and_catches_up_with_the_same_results(monkeypatch):
    monkeypatch.setattr(live_run, "BEHIND_S", 1)
    heard, results = run_held_up(monkeypatch, until=live_run.BEHIND)
    offline, firings = analyze(NORMAL, duration_s=3), events.Firings()
    for event in heard:
        firings.follow(event)
    assert plain(results.units) == plain(offline.units) != []
    np.testing.assert_array_equal(firings.between()[1], offline.firing_units)
    assert sum(len(each.samples) for each in of_kind(heard, events.Signal)) == 60_000
    assert heard.count(live_run.BEHIND) == 1
    assert {each.epoch is None for each in of_kind(heard, events.Discharge)} == {True}


def test_past_its_backlog_the_analysis_gets_a_gap_and_the_recording_is_whole(monkeypatch, tmp_path):
    monkeypatch.setattr(live_run, "BEHIND_S", 0.5)
    monkeypatch.setattr(live_run, "DEVICE_BACKLOG_S", 0.5)
    _, results = run_held_up(monkeypatch, until=live_run.BEHIND, record=tmp_path / "kept")
    assert live_run.OVERLOAD in results.notices
    assert results.health.lost_samples == sum(gap.lost_samples for gap in results.gaps) > 0
    recorded = analyze(tmp_path / "kept.hea").health
    assert (recorded.samples, recorded.lost_samples) == (60_000, 0)


@pytest.mark.parametrize("headless", [False, True])
def test_an_analysis_that_fails_ends_the_run_with_its_error_and_the_recording(
    monkeypatch, tmp_path, headless
):
    monkeypatch.setattr(Analysis, "new_site", lambda _: 1 / 0)
    options = RunOptions(record=tmp_path / "kept", headless=headless)
    with pytest.raises(ZeroDivisionError):  # noqa: SIM117
        with BackgroundSession("sim:normal", Settings(), options) as session:
            wait_until(lambda: of_kind(session.poll(), events.Signal))
            session.send(live_run.NewSite())
            wait_until(lambda: session.close_view)
    assert '"end"' in (tmp_path / "kept.jsonl").read_text()


class Noting:
    """Stands in for the analysis, and notes which thread each job runs on."""

    def __init__(self, first_job_s):
        self.threads, self._first_job_s = [], first_job_s

    def feed(self, event):
        time.sleep(0 if self.threads else self._first_job_s)
        self.threads.append(threading.current_thread().name)
        return [event]

    def finish(self):
        return []

    def results(self):
        return self.threads


@pytest.mark.parametrize(
    ("unattended", "threads"),
    [(True, ["MainThread", "analysis", "analysis", "MainThread"]), (False, ["analysis"] * 4)],
)
def test_only_an_unattended_run_that_keeps_up_works_on_the_loop(unattended, threads):
    async def four_jobs():
        worker = AnalysisThread(Noting(1.5 * MOST_LAG_S), delivered.extend, unattended)
        for job in jobs[:3]:
            worker.submit(job)
        while worker.backlog_s:
            await asyncio.sleep(0.001)
        worker.submit(jobs[3])
        return await worker.finish()

    delivered, jobs = [], [events.Signal(0, np.zeros(size)) for size in (1, 2, 1_000_000, 3)]
    assert asyncio.run(four_jobs()) == threads
    assert list(map(id, delivered)) == list(map(id, jobs))
