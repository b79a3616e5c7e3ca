"""A window that stalls, fails or is killed costs nothing, and comes back."""

import os
import signal
import threading

import numpy as np
import pytest

from streamer import analyze, events
from streamer.exam.examination import Examination
from streamer.exam.visit_files import load_visit
from streamer.owner import owner
from streamer.runtime import run_log
from streamer.runtime.mailbox import PATIENCE, Mailbox
from streamer.views.model.workspace import Workspace
from test_window_state import ScriptedLink, many_units, one_second
from testkit.rig import wait_until
from testkit.typist import typist


def saved_s(folder):
    runs = load_visit(folder).muscles[0].runs if (folder / "study.json").exists() else []
    return runs[0].health.time_s if runs else 0


def assert_as_analysed(folder, duration_s):
    [run] = load_visit(folder).muscles[0].runs
    offline = analyze("sim:normal", duration_s=duration_s)
    assert run.firings.units == offline.firing_units.tolist() != []
    np.testing.assert_allclose(run.firings.times_s, offline.firing_times_s, atol=1e-6, rtol=0)


def test_with_the_window_stopped_the_visit_is_saved_whole(tmp_path):
    with typist("run", "sim:normal?duration_s=16", "--speed", 4, "--out", tmp_path) as user:
        user.wait_for("Site ")
        os.kill(user.window_pid, signal.SIGSTOP)
        wait_until(lambda: saved_s(tmp_path) == 16)
        os.kill(user.window_pid, signal.SIGCONT)
        user.wait_for("Ended")
        user.press("<close>")
        assert user.ended()[0] == 0
    assert_as_analysed(tmp_path, 16)


def test_after_a_kill_and_a_fault_the_window_comes_back_with_its_undo(tmp_path):
    with typist("run", "sim:normal?duration_s=16", "--speed", 4, "--out", tmp_path) as user:
        user.wait_for("Site ")
        user.press("<F1>", "<F2>")
        os.kill(user.window_pid, signal.SIGKILL)
        user.meet_next_window()
        user.wait_for("Site ")
        with pytest.raises((EOFError, OSError)):
            user.press("<fault>")
            user.wait_for("its end")
        user.meet_next_window()
        user.wait_for("Ended")
        user.press("z", "<close>")
        assert user.ended()[0] == 0
    assert load_visit(tmp_path).muscles[0].grades == {"insertional": "normal"}
    assert_as_analysed(tmp_path, 16)
    [log] = [path.read_text("utf-8") for path in run_log.folder().glob("*.log")]
    assert "fault in the window: KeyError" in log
    assert (log.count("ended unasked"), "P-0042" in log) == (2, False)


def test_a_view_that_falls_behind_gets_the_present_state(monkeypatch):
    monkeypatch.setattr(owner, "MOST_UNSEEN", 10)
    link = ScriptedLink()
    workspace = Workspace(kept := owner.Owner(Examination(), run=link))
    link.batches += [many_units(3), one_second(1, unit=4)]
    kept.tend()
    workspace.poll()
    assert list(workspace.muscle.study.parts) == list(workspace.picture.units) == [1, 2, 3, 4]
    assert workspace.state.running and workspace.state.dropped_events > 0


def test_the_owners_queue_holds_its_sender_back_and_drops_nothing():
    mailbox, taken = Mailbox(capacity=2, drops=False), []
    sent = [events.Discharge(number, 1, None) for number in range(100)]
    sender = threading.Thread(target=lambda: [mailbox.put([event]) for event in sent])
    sender.start()
    wait_until(lambda: taken.append(mailbox.take()) or sum(map(len, taken)) == len(sent))
    sender.join()
    assert [event for batch in taken for event in batch] == sent
    assert max(map(len, taken)) <= 2 * PATIENCE + 1
