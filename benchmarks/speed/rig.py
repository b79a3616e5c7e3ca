"""An ADC on a pseudo-terminal that notes when it sent each frame, and the run that reads it."""

import contextlib
import functools
import os
import subprocess
import time
import timeit
import tty
from pathlib import Path

import numpy as np

from emg_drivers.wire.framed import encode_info, encode_samples
from streamer.core.timebase import RATE_HZ
from streamer.simulation import parse_simulation

FRAME = 100
FRAMES_PER_S = RATE_HZ // FRAME
NO_PEER = "not installed: see benchmarks/peers.txt"


@functools.cache
def muscle(units, seconds):
    """Frames, made beforehand so that sending them costs next to nothing."""
    simulation = parse_simulation(f"sim:normal?units={units}&hum_uv=20").lasting(seconds)
    counts = np.concatenate([block.counts for block in simulation.read()])
    frames = [encode_samples(at, counts[at : at + FRAME]) for at in range(0, len(counts), FRAME)]
    info = encode_info(RATE_HZ, simulation.info.uv_per_count)
    return [info * (n % FRAMES_PER_S == 0) + frame for n, frame in enumerate(frames)]


class Adc:
    def __init__(self):
        self._device, self.reader = os.openpty()
        tty.setraw(self.reader)
        os.set_blocking(self._device, False)
        self.port = os.ttyname(self.reader)
        self.sent_at = []

    def send(self, frame):
        self.sent_at.append(time.perf_counter())  # on Linux, one clock for all processes
        with contextlib.suppress(BlockingIOError):  # lost, as on a real line
            os.write(self._device, frame)

    def arrival_of(self, samples):
        return np.array(self.sent_at)[np.asarray(samples, int) // FRAME]

    def lateness_s(self):
        """How long its own processor stalled, if `punctual` had its rights."""
        behind_s = np.array(self.sent_at) - np.arange(len(self.sent_at)) / FRAMES_PER_S
        return behind_s - behind_s.min()

    def close(self):
        os.close(self._device)
        os.close(self.reader)


@contextlib.contextmanager
def punctual():
    """A real ADC does not wait for the computer's scheduler. This needs the right to do so."""
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


@punctual()
def play(adcs, frames):
    """In real time. Each ADC starts a little later, as real ones are not in step."""
    began, stagger = time.perf_counter(), 13
    for tick in range(len(frames) + stagger * len(adcs)):
        time.sleep(max(0.0, began + tick / FRAMES_PER_S - time.perf_counter()))
        for n, adc in enumerate(adcs):
            if 0 <= tick - stagger * n < len(frames):
                adc.send(frames[tick - stagger * n])


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_until_open(process, adc):
    def is_open():
        assert process.poll() is None, "the run ended"
        with contextlib.suppress(FileNotFoundError):
            return adc.port in (
                str(f.readlink()) for f in Path(f"/proc/{process.pid}/fd").iterdir()
            )

    while not is_open():
        time.sleep(0.05)
    time.sleep(0.2)  # opening discards what has been sent


def family(pid):
    """A process and its children."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(int(child) for each in lists for child in each.read_text().split())]


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_memory_mb(pid="self"):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def least_us(call, number):
    call()
    return 1e6 * min(timeit.repeat(call, number=number, repeat=5)) / number


def spread_ms(delays_s):
    median, high, worst = 1000 * np.percentile(delays_s, [50, 99, 100])
    return f"{high:.1f} ms (median {median:.1f}, worst {worst:.0f})"
