"""How long the user waits."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.bedside import PROBE, SCREEN
from benchmarks.speed.probe import FOLDER
from benchmarks.speed.rig import running
from testkit.rig import COMMAND, wait_until


def seconds_for(command):
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def first_trace_s(**environment):
    with tempfile.TemporaryDirectory() as folder:
        noted, began = Path(folder, "first_trace.npy"), time.perf_counter()
        command = [*PROBE, "run", "sim:normal", "--no-audio"]
        with running(command, env=os.environ | SCREEN | {FOLDER: folder} | environment):
            wait_until(noted.exists)
        return np.load(noted)[0, 0] - began


def start_up():
    def usual(measure, *arguments):
        return f"{np.median([measure(*arguments) for _ in range(5)]):.2f} s"

    bare = usual(seconds_for, [sys.executable, "-c", ""])
    yield "`streamer --help`", usual(seconds_for, [*COMMAND, "--help"]), f"bare Python {bare}"
    libraries = "import numba, pyqtgraph; numba.njit(lambda: 0)()"
    loading = usual(seconds_for, [sys.executable, "-c", libraries])
    yield "To the first trace", usual(first_trace_s), f"loading Numba and Qt {loading}"
    with tempfile.TemporaryDirectory() as empty:
        yield "The same after an install", f"{first_trace_s(NUMBA_CACHE_DIR=empty):.0f} s", ""
