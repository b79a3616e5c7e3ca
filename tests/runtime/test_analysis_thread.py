"""A live run whose analysis is held up, or fails."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from streamer import Settings, analyze, events
from streamer.core.analysis import Analysis
from streamer.runtime import session as live_run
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


def test_past_its_backlog_the_analysis_gets_a_gap_and_the_recording_is_whole(monkeypatch, tmp_path):
    monkeypatch.setattr(live_run, "BEHIND_S", 0.5)
    monkeypatch.setattr(live_run, "DEVICE_BACKLOG_S", 0.5)
    _, results = run_held_up(monkeypatch, until=live_run.BEHIND, record=tmp_path / "kept")
    assert live_run.OVERLOAD in results.notices
    assert results.health.lost_samples == sum(gap.lost_samples for gap in results.gaps) > 0
    recorded = analyze(tmp_path / "kept.hea").health
    assert (recorded.samples, recorded.lost_samples) == (60_000, 0)


def test_an_analysis_that_fails_ends_the_run_with_its_error_and_the_recording(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(Analysis, "new_site", lambda _: 1 / 0)
    options = RunOptions(record=tmp_path / "kept")
    with pytest.raises(ZeroDivisionError):  # noqa: SIM117
        with BackgroundSession("sim:normal", Settings(), options) as session:
            wait_until(lambda: of_kind(session.poll(), events.Signal))
            session.send(live_run.NewSite())
            wait_until(lambda: session.close_view)
    assert '"end"' in (tmp_path / "kept.jsonl").read_text()


@pytest.mark.parametrize(
    "steps",
    [
        "raise_priority(); lower_priority()",
        "resource.setrlimit(resource.RLIMIT_RTTIME, (200_000, 200_000)); raise_priority()",
    ],
    ids=["the window of a run with sound", "a desktop that would kill it"],
)
def test_what_must_not_run_in_real_time(steps):
    script = "import os, resource; from streamer.runtime.processes import *; "
    script += f"{steps}; print(os.sched_getscheduler(0))"
    assert int(subprocess.check_output([sys.executable, "-c", script])) == os.SCHED_OTHER
