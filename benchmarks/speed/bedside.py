"""Everything on at once: 12 units, the window, sound, recording and MQTT."""

import contextlib
import io
import json
import os
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np

from benchmarks.speed.probe import FOLDER
from benchmarks.speed.rig import (
    FRAME,
    Adc,
    family,
    muscle,
    peak_memory_mb,
    play,
    running,
    spread_ms,
    wait_until_open,
)
from testkit.rig import Broker
from testkit.sound_server import SoundServer

PROBE = [sys.executable, "-m", "benchmarks.speed.probe"]
# Root could take a higher priority than a user has, and release 0e82f35 does.
AS_A_USER = ["setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"] * (os.geteuid() == 0)
SCREEN = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}


def examine(seconds, busy):
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))  # the sound server's log
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, sound = stack.enter_context(Broker(folder)), stack.enter_context(SoundServer())
        adc, frames = stack.enter_context(contextlib.closing(Adc())), muscle(12, seconds + 1)
        flags = ["--mqtt", broker.url, "--record", folder / "raw", "--out", folder]
        command = [*AS_A_USER, *PROBE, "run", adc.port, "--duration", seconds, *flags]
        process = stack.enter_context(running(command, env=sound.env | SCREEN | {FOLDER: folder}))
        wait_until_open(process, adc)
        for _ in range(busy):
            stack.enter_context(running([sys.executable, "-c", "while True: pass"]))
        processes, memory_mb = family(process.pid), []
        weigh = threading.Timer(
            seconds - 2, lambda: memory_mb.extend(map(peak_memory_mb, processes))
        )
        weigh.start()
        play([adc], frames)
        assert process.wait() == 0
        health = json.loads((folder / "units.json").read_text())["health"]
        health["memory_mb"] = sum(memory_mb)
        handed_at, played, written = np.load(folder / "hand_overs.npy").T
        played += (unplayed := health["samples"] - written[-1])  # the first, while filters settle
        samples = np.arange(unplayed, min(played[-1], (seconds - 0.1) * 20_000), FRAME / 4 - 1)
        delays = handed_at[np.searchsorted(played, samples, "right")] - adc.arrival_of(samples)
        return delays, np.diff(handed_at), adc.lateness_s(), health, np.load(folder / "frames.npy")


def under_load(seconds=300, busy_cores=(1,)):
    for busy in busy_cores:
        delays, periods, stalls, health, frames = examine(seconds, busy)
        when = f", busy cores: {busy}"
        yield (
            f"Sample at the port to PortAudio, 99th percentile{when}",
            spread_ms(delays),
            f"PortAudio asks every {spread_ms(periods)}",
        )
        yield (
            f"Underruns and lost samples in {seconds} s{when}",
            f"{health['audio_underruns']} and {health['lost_samples']}",
            f"the ADC itself was late by {spread_ms(stalls)}",
        )
        yield f"Peak memory of all processes{when}", f"{health['memory_mb']:.0f} MB", ""
        painted_at, units = frames.T
        yield (
            f"The window at {np.median(units):.0f} units{when}",
            f"{len(frames) / np.ptp(painted_at):.0f} frames a second",
            f"a frame every {spread_ms(np.diff(painted_at))}",
        )
