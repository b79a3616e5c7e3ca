"""The analysis in its own process, as beside sound or a window."""

import multiprocessing
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from streamer import Settings, analyze, events
from streamer.outputs.folders import OutputError
from streamer.runtime.background import BackgroundSession
from streamer.runtime.options import RunOptions
from testkit.rig import wait_until
from testkit.signals import of_kind, plain

SOURCE = "sim:normal?units=3&duration_s=3"


def worker():
    return next(each for each in multiprocessing.active_children() if each.name == "analysis")


def test_the_signal_does_not_wait_for_the_analysis_which_catches_up_with_the_same_results():
    heard = []

    def hears(holds):
        wait_until(lambda: heard.extend(session.poll()) or holds())

    with BackgroundSession(SOURCE, Settings(), RunOptions(window=True)) as session:
        os.kill(worker().pid, signal.SIGSTOP)
        try:
            hears(lambda: sum(len(each.samples) for each in of_kind(heard, events.Signal)) > 40_000)
            assert len(of_kind(heard, events.Configured)) == 1
            assert not of_kind(heard, events.Discharge)
        finally:
            os.kill(worker().pid, signal.SIGCONT)
        hears(lambda: events.Status("ended") in heard)
    offline, firings = analyze(SOURCE), events.Firings()
    for event in heard:
        firings.follow(event)
    assert plain(session.results.units) == plain(offline.units)
    np.testing.assert_array_equal(firings.between()[1], offline.firing_units)
    assert sum(len(each.samples) for each in of_kind(heard, events.Signal)) == 60_000
    assert len(of_kind(heard, events.Configured)) == 1


@pytest.mark.parametrize(
    "steps",
    [
        "raise_priority(); lower_priority()",
        "resource.setrlimit(resource.RLIMIT_RTTIME, (200_000, 200_000)); raise_priority()",
    ],
    ids=["the analysis of a run with sound", "a desktop that would kill it"],
)
def test_what_must_not_run_in_real_time(steps):
    script = "import os, resource; from streamer.runtime.processes import *; "
    script += f"{steps}; print(os.sched_getscheduler(0))"
    assert int(subprocess.check_output([sys.executable, "-c", script])) == os.SCHED_OTHER


def test_an_analysis_that_dies_ends_the_run_with_an_error_and_its_recording(tmp_path):
    options = RunOptions(window=True, record=tmp_path / "kept")
    with pytest.raises(OutputError, match="analysis ended unexpectedly"):  # noqa: SIM117
        with BackgroundSession("sim:normal", Settings(), options) as session:
            wait_until(lambda: of_kind(session.poll(), events.Signal))
            worker().kill()
            wait_until(lambda: session.close_view)
    assert '"end"' in (tmp_path / "kept.jsonl").read_text()
