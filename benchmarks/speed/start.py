"""How long the user waits."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.bedside import PROBE, SCREEN
from benchmarks.speed.probe import FOLDER
from benchmarks.speed.rig import family, running
from testkit.rig import COMMAND, wait_until
from testkit.sound_server import SoundServer


def seconds_for(command):
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def first_trace_s(**environment):
    """Until there is both a trace and sound."""
    quiet = contextlib.redirect_stdout(io.StringIO())  # the sound server's log
    with quiet, SoundServer() as sound, tempfile.TemporaryDirectory() as folder:
        noted = [Path(folder, f"first_{name}.npy") for name in ("trace", "sound")]
        command, began = [*PROBE, "run", "sim:normal"], time.perf_counter()
        with running(command, env=sound.env | SCREEN | {FOLDER: folder} | environment) as process:
            wait_until(lambda: all(path.exists() for path in noted))
            time.sleep(0.1)
            for pid in family(process.pid):  # or it would wait for the compiler, for its results
                os.kill(pid, signal.SIGKILL)
        return max(np.load(path)[0, 0] for path in noted) - began


def start_up():
    def usual(measure, *arguments):
        return f"{np.median([measure(*arguments) for _ in range(5)]):.2f} s"

    bare = usual(seconds_for, [sys.executable, "-c", ""])
    yield "`streamer --help`", usual(seconds_for, [*COMMAND, "--help"]), f"bare Python {bare}"
    libraries = "import numba, pyqtgraph; numba.njit(lambda: 0)()"
    loading = usual(seconds_for, [sys.executable, "-c", libraries])
    yield "To the first trace and sound", usual(first_trace_s), f"loading Numba and Qt {loading}"
    with tempfile.TemporaryDirectory() as empty:
        yield "The same after an install", f"{first_trace_s(NUMBA_CACHE_DIR=empty):.1f} s", ""
