"""`streamer run` with its window in another process."""

import json
import os
import subprocess
import sys


def run(*arguments, platform="offscreen"):
    command = [sys.executable, "-m", "streamer", "run", "--no-audio", *map(str, arguments)]
    environment = os.environ | {"QT_QPA_PLATFORM": platform}
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)


def test_closing_saves_the_study_with_the_units_as_they_ended(tmp_path):
    done = run("sim:normal", "--duration", 4, "--speed", 8, "--out", tmp_path, "--muscle", "biceps")
    assert done.returncode == 0, done.stderr
    study, results = (json.loads((tmp_path / n).read_text()) for n in ("study.json", "units.json"))
    counts = {part["id"]: part["discharges"] for part in study["parts"]}
    assert counts == {unit["id"]: unit["discharges"] for unit in results["units"]} != {}
    assert study["muscle"] == "biceps"
    assert "report.html" in done.stdout


def test_a_display_that_qt_cannot_use_costs_only_the_window():
    done = run("sim:normal", "--duration", 0.1, platform="none-such")
    assert done.returncode == 0
    assert "no window:" in done.stderr
    assert "source: sim:normal" in done.stdout


def test_a_bad_source_gives_one_line():
    done = run("missing.hea")
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
