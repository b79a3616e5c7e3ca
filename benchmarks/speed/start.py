"""How long the user waits: for a start, for the build, and for the first start after it."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.bedside import PROBE, SCREEN
from benchmarks.speed.probe import FOLDER
from benchmarks.speed.rig import running
from testkit.records import records
from testkit.rig import COMMAND, Broker, Subscriber, wait_until
from testkit.sound_server import SoundServer

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
STARTS = 5
PAINTING_S = 1.5  # after the first unit is published, by when the window has drawn it


def seconds_for(command, **options):
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - began


def start_s(cwd=None, **environment):
    """Until there is both a trace and sound, and until the window shows a unit."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))  # the sound server's log
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, sound = stack.enter_context(Broker(folder)), stack.enter_context(SoundServer())
        heard = stack.enter_context(Subscriber(broker)).messages
        command = [*PROBE, "run", "sim:normal", "--mqtt", broker.url, "--out", folder / "out"]
        began = time.perf_counter()
        environment = sound.env | SCREEN | {FOLDER: folder} | environment
        with running(command, cwd=cwd, env=environment) as process:
            wait_until(lambda: any(topic.startswith("unit/") for topic, _ in heard), "a unit")
            time.sleep(PAINTING_S)
        assert process.returncode == 0, "the run failed"
        painted_at, units = np.load(folder / "frames.npy").T
        heard_at = np.load(folder / "first_sound.npy")[0, 0]
    return max(painted_at[0], heard_at) - began, painted_at[units > 0][0] - began


def start_up():
    def usual(*command):
        return f"{np.median([seconds_for(command) for _ in range(STARTS)]):.2f} s"

    bare, qt = (usual(sys.executable, "-c", script) for script in ("", "import pyqtgraph"))
    yield "`streamer --help`", usual(*COMMAND, "--help"), f"bare Python {bare}"
    trace_s, units_s = np.median([start_s() for _ in range(STARTS)], axis=0)
    yield "To the first trace and sound", f"{trace_s:.2f} s", f"loading NumPy and Qt {qt}"
    yield "To the first unit in the window", f"{units_s:.1f} s", ""


def after_an_install():
    """A wheel of the checkout that is measured, installed outside it, with empty caches."""
    with tempfile.TemporaryDirectory() as name:
        folder, checkout = Path(name), Path.cwd()
        fresh = {"XDG_CACHE_HOME": str(folder / "cache"), "PYTHONPATH": ""}
        _copy_tracked_files(checkout, source := folder / "source")
        build = [*PIP, "wheel", "--no-deps", "--wheel-dir", folder, source]
        build_s = seconds_for(build, cwd=folder, env=os.environ | fresh)
        yield (
            f"Building the wheel on {os.cpu_count()} cores, with its tools",
            f"{build_s:.0f} s",
            "",
        )

        install = [*PIP, "install", "--no-deps", "--target", folder / "site", *folder.glob("*.whl")]
        seconds_for(install, cwd=folder, env=os.environ | fresh)
        fresh["PYTHONPATH"] = f"{folder / 'site'}{os.pathsep}{checkout}"  # the second has the probe
        trace_s, units_s = start_s(folder, **fresh)
        yield "The first run after the install: trace and sound", f"{trace_s:.1f} s", ""
        yield "The first run after the install: a unit in the window", f"{units_s:.1f} s", ""

        (record,) = records("r00108/*.hea")
        replay = [*COMMAND, "run", record, "--headless", "--no-audio", "--speed", "4"]
        seconds_for([*replay, "--out", folder / "out"], cwd=folder, env=os.environ | fresh)
        found = json.loads((folder / "out/units.json").read_text())
        discharges = found["health"]["discharges"]
        yield (
            "A replay of `r00108` from it",
            f"{len(found['units'])} units",
            f"{discharges} firings",
        )


def _copy_tracked_files(checkout, to):
    """So that the build finds nothing that is built already."""
    for name in subprocess.check_output(["git", "ls-files"], cwd=checkout, text=True).splitlines():
        if (checkout / name).is_file():
            (to / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(checkout / name, to / name)
