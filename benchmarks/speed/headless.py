"""Headless runs from a pseudo-terminal to a broker: latency, load, and how many fit."""

import contextlib
import io
import json
import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho

from benchmarks.speed.rig import (
    Adc,
    cpu_s,
    family,
    muscle,
    peak_memory_mb,
    play,
    running,
    spread_ms,
    wait_until_open,
)
from streamer.core.timebase import RATE_HZ
from testkit.rig import COMMAND, Broker, wait_until
from testkit.sound_server import SoundServer

BEHIND_S = 0.060  # a median delay that only rigs that have fallen behind reach


@contextlib.contextmanager
def connected(broker, topics=()):
    """A client, and the list of what it receives with the time of each."""
    heard, client = [], paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: heard.append((time.perf_counter(), message))
    client.connect("127.0.0.1", broker.port)
    for topic in topics:
        client.subscribe(topic)
    client.loop_start()
    wait_until(client.is_connected)
    try:
        yield client, heard
    finally:
        client.disconnect()
        client.loop_stop()


def run_rigs(count, seconds, sound=None):
    """The discharges' delays, the samples lost, and for one rig its share of a core and memory."""
    frames = muscle(8, seconds)
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(
            Broker(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        )
        _, heard = stack.enter_context(connected(broker, ["+/discharge", "+/health"]))
        adcs = [stack.enter_context(contextlib.closing(Adc())) for _ in range(count)]
        for n, adc in enumerate(adcs):
            flags = ["--headless", "--mqtt", f"mqtt://127.0.0.1:{broker.port}/{n}"]
            command = [*COMMAND, "run", adc.port, *flags, *([] if sound else ["--no-audio"])]
            options = {"stderr": subprocess.DEVNULL, "env": sound and sound.env}
            process = stack.enter_context(running(command, **options))
            wait_until_open(process, adc)
        processes = family(process.pid)
        before = sum(map(cpu_s, processes))
        play(adcs, frames)
        share = (sum(map(cpu_s, processes)) - before) / seconds
        memory_mb = sum(map(peak_memory_mb, processes))
        time.sleep(0.5)
        heard = [(at, *m.topic.split("/"), json.loads(m.payload)) for at, m in list(heard)]
    delays, lost = [], 0
    for n, adc in enumerate(adcs):
        own = [(at, topic, message) for at, rig, topic, message in heard if rig == str(n)]
        at, times_s = np.array([(at, m["time_s"]) for at, t, m in own if t == "discharge"]).T
        delays += list(at - adc.arrival_of(times_s * RATE_HZ))
        lost += max(m["lost_samples"] for _, topic, m in own if topic == "health")
    return delays, lost, share, memory_mb


def bare_relay(seconds):
    """The same path with no analysis: each frame is read and a short message published."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        connected(broker, ["bare"]) as (_, heard),
        connected(broker) as (publisher, _),
        contextlib.closing(Adc()) as adc,
    ):
        frames = [b"x"] * len(muscle(8, seconds))

        def relay():
            for _ in frames:
                publisher.publish("bare", os.read(adc.reader, 1), qos=1)

        threading.Thread(target=relay, daemon=True).start()
        play([adc], frames)
        wait_until(lambda: len(heard) == len(frames))
        return np.array([at for at, _ in heard]) - adc.sent_at


def one_rig(seconds=60):
    delays, _, share, memory_mb = run_rigs(1, seconds)
    yield (
        "Peak at the port to subscriber, 8 units, 99th percentile",
        spread_ms(delays),
        f"a bare relay {spread_ms(bare_relay(min(seconds, 10)))}",
    )
    yield "Load of that headless run", f"{100 * share:.1f} % of a core", ""
    yield "Its peak memory", f"{memory_mb:.0f} MB", f"Python with NumPy {_numpy_mb():.0f} MB"


def one_rig_with_sound(seconds=60):
    with contextlib.redirect_stdout(io.StringIO()), SoundServer() as sound:  # which prints its log
        delays, _, share, _ = run_rigs(1, seconds, sound)
    yield "The latency with sound on", spread_ms(delays), f"at {100 * share:.0f} % of a core"


def _numpy_mb():
    with running([COMMAND[0], "-c", "import numpy, time; time.sleep(60)"]) as process:
        time.sleep(2)
        return peak_memory_mb(process.pid)


def many_rigs(seconds=20):
    """Twice as many each time, until they fall behind or samples are lost."""
    for count in (2, 4, 8, 16, 32, 64):
        delays, lost, *_ = run_rigs(count, seconds)
        yield (
            f"Latency with {count} rigs, their ADCs and the broker on {os.cpu_count()} cores",
            spread_ms(delays),
            f"{lost} samples lost",
        )
        if lost or np.median(delays) > BEHIND_S:
            break


def one_broker(seconds=20):
    """The broker's load from several rigs, with one subscriber to all that they publish."""
    rigs = 4
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(
            Broker(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        )
        _, heard = stack.enter_context(connected(broker, ["#"]))
        for n in range(rigs):
            flags = ["--headless", "--no-audio", "--mqtt", f"mqtt://127.0.0.1:{broker.port}/{n}"]
            stack.enter_context(running([*COMMAND, "run", "sim:normal?units=8", *flags]))
        wait_until(lambda: len({m.topic[0] for _, m in heard if "/unit/8" in m.topic}) == rigs)
        before, first = cpu_s(broker.process.pid), len(heard)
        time.sleep(seconds)
        share, sent = (cpu_s(broker.process.pid) - before) / seconds / rigs, heard[first:]
    kb_per_s = sum(len(message.payload) for _, message in sent) / 1000 / seconds / rigs
    yield (
        "The broker's load for each rig",
        f"{100 * share:.2f} % of a core, so about {1 / share:.0f} rigs a core by extrapolation",
        f"{len(sent) / seconds / rigs:.0f} messages and {kb_per_s:.0f} kB a second",
    )
