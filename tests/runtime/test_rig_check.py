import json

import numpy as np
import pytest

from streamer.runtime.rig.check import Returned, judge, known_trains
from testkit.rig import REPLAYS, started, streamer

REPLAY = REPLAYS / "myopathic.hea"


def test_a_sound_chain_passes(tmp_path):
    result = streamer("check", REPLAY, "--speed", 4, "--out", tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.endswith("PASS\n")
    report = json.loads((tmp_path / "check.json").read_text())
    assert report["accuracy"] > 0.9
    assert report["gain"] == pytest.approx(1, abs=0.05)


def test_a_lossy_chain_with_a_wrong_scale_fails_and_says_why():
    result = streamer("check", REPLAY, "--speed", 4, "--faults", "flip=1", "--uv-per-count", 0.7)
    assert result.returncode == 3
    assert "samples were lost" in result.stdout
    assert "times the known" in result.stdout


def test_a_rig_that_publishes_is_checked_through_its_broker(broker):
    with started("check", REPLAY, "--speed", 2, "--from", broker.url) as check:
        port = check.stdout.readline().strip()
        with started("run", port, "--headless", "--no-audio", "--mqtt", broker.url):
            output, errors = check.communicate()
    assert check.returncode == 0, output + errors


def test_delay_and_clock_error_are_no_failure_but_other_firings_are():
    known = known_trains(REPLAYS / "normal.hea")
    late = {unit + 5: 3.217 + train * 1.0002 for unit, train in known.items()}
    report = judge(known, {}, Returned(late, {}, 0), 0.99, 0)
    assert report["passed"]
    assert report["delay_s"] == pytest.approx(3.217, abs=0.001)
    assert report["clock_error_ppm"] == pytest.approx(200, abs=20)
    backwards = {unit: np.sort(30 - train) for unit, train in known.items()}
    assert not judge(known, {}, Returned(backwards, {}, 0), 0.5, 0)["passed"]
    assert not judge(known, {}, Returned({}, {}, 0), 0.5, 0)["passed"]
