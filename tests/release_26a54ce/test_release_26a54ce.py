"""Programs written against release 26a54ce, and the files that it stored. Never edit these.

interface.json and samples/ were written by that release. Only public names are used here.
"""

import asyncio
import csv
import dataclasses
import inspect
import json
import operator
import os
import re
import shutil
import socket
import struct
import subprocess
import sys
import threading
import time
import tomllib
import zlib
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho
import pytest

import emg_drivers
import streamer

HERE = Path(__file__).parent
INTERFACE = json.loads((HERE / "interface.json").read_text("utf-8"))


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(HERE / "samples", tmp_path / "samples")


def command(*arguments, status=0):
    line = [sys.executable, "-m", "streamer", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=170)
    assert done.returncode == status, done.stderr
    return done.stdout


def document(path):
    return json.loads(path.read_text("utf-8"))


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def key_paths(value, path=""):
    if isinstance(value, dict):
        inner = (key_paths(item, f"{path}/{key}") for key, item in value.items())
        return {path}.union(*inner)
    if isinstance(value, list):
        return {path}.union(*(key_paths(item, path) for item in value))
    return {path}


def holds(new, old):
    """Whether all that `old` says stands in `new`, which may say more."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], item) for key, item in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_names_fields_and_parameters_keep_their_order():
    assert set(INTERFACE["names"]) <= set(streamer.__all__)
    assert set(INTERFACE["driver_names"]) <= set(emg_drivers.__all__)
    assert all(hasattr(streamer.Settings(), name) for name in INTERFACE["settings"])
    for name, released in INTERFACE["fields"].items():
        fields = dataclasses.fields(operator.attrgetter(name)(streamer))
        assert [field.name for field in fields][: len(released)] == released
        added = fields[len(released) :]
        assert all(f.default is not f.default_factory for f in added), "a new field needs a default"
    for name, released in INTERFACE["parameters"].items():
        parameters = inspect.signature(operator.attrgetter(name)(streamer)).parameters
        assert list(parameters)[: len(released)] == released


@pytest.mark.parametrize("name", INTERFACE["flags"])
def test_flags_are_still_known(name):
    flags = [flag for flag in INTERFACE["flags"][name] if flag != "--help"]
    # argparse names every flag that it does not know; "=" keeps each from taking the next.
    switches = ("--no-", "--invert", "--cancel-baseline", "--headless", "--mqtt-signal", "--loop")
    values = {"--protocol": "raw", "--mains": "60", "--mode": "sort", "--averager": "swsa"}
    values |= {"--duration-method": "wavelet", "--response": "motor"}
    values |= {"--response-end": "negative", "--stimulus": "marker"}
    given = [f if f.startswith(switches) else f"{f}={values.get(f, 1)}" for f in flags]
    source = [] if name == "devices" else ["missing"]
    line = [sys.executable, "-m", "streamer", name, *source, *given, "--never-released"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert re.search(r"unrecognized arguments: --never-released(;|$)", done.stderr, re.MULTILINE)


def test_a_program_that_uses_the_library(tmp_path):
    settings = streamer.Settings(mains=60, duration_method="conventional").changed(epochs=50)
    results = streamer.analyze("sim:normal?units=3", settings, duration_s=4, out=tmp_path)
    assert len(results.units) >= 3
    for unit in results.units:
        assert unit.discharges == np.sum(results.firing_units == unit.id)
        assert np.argmin(unit.waveform) == 400
        for part, names in INTERFACE["unit_parts"].items():
            assert all(hasattr(getattr(unit, part), name) for name in names)

    source = streamer.StreamInfo("mine", "device", 10_000, 0.5)
    pipeline = streamer.Pipeline(streamer.Settings(trigger_uv=-50), source, update_interval_s=0.5)
    counts = np.zeros(20_000)
    for peak in range(500, 19_500, 1000):
        counts[peak - 5 : peak + 6] = -400 * np.hanning(11)
    events = pipeline.feed(streamer.Block(0, counts)) + pipeline.mark("here")
    events += pipeline.feed(streamer.Block(20_100, np.zeros(100))) + pipeline.new_site()
    events += pipeline.change(streamer.Settings()) + pipeline.finish()
    kinds = [type(event) for event in events]
    assert kinds.count(streamer.events.Discharge) == 19
    assert streamer.events.Gap(2.0, 0.01, 100) in events
    assert streamer.events.Marked(2.0, "here") in events
    assert streamer.events.UnitEnded(1, "closed", None) in events
    assert pipeline.results().units[0].measures.amplitude_uv == pytest.approx(200, rel=0.1)

    assert np.allclose(streamer.swsa(np.ones((5, 300)), window=250, eta=1.0), 1)
    with pytest.raises(streamer.SettingsError):
        streamer.Settings(epochs=0)
    with pytest.raises(streamer.SourceError):
        streamer.analyze(tmp_path / "missing.hea")


def test_a_program_that_watches_a_live_run():
    async def watch():
        run = streamer.live("sim:normal", streamer.Settings(), speed=8, loop=False, duration_s=1)
        return [event async for event in run]

    events = asyncio.run(watch())
    assert sum(len(e.samples) for e in events if isinstance(e, streamer.events.Signal)) == 20_000
    assert any(isinstance(event, streamer.events.Discharge) for event in events)
    assert events[-1] == streamer.events.Status("ended")


def test_the_recording_opens_whole_and_gives_the_same_result_files(samples, tmp_path):
    command("analyze", samples / "recording/exam.hea", "--out", tmp_path / "out")
    new, old = (
        document(folder / "units.json") for folder in (tmp_path / "out", samples / "results")
    )
    assert key_paths(old) <= key_paths(new)
    assert all(holds(new[key], old[key]) for key in ("settings", "gaps", "marks"))
    assert (new["health"]["samples"], new["health"]["lost_samples"]) == (69_800, 200)
    sizes = [sorted(unit["amplitude_uv"] for unit in each["units"]) for each in (new, old)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.05)
    for name in ("firings.csv", "waveforms.csv"):
        rows, released = table(tmp_path / "out" / name), table(samples / "results" / name)
        assert list(rows[0])[:2] == list(released[0])[:2]
        assert len(rows) == pytest.approx(len(released), rel=0.1)
    assert "<emglab_spike_events>" in (tmp_path / "out/firings.eaf").read_text()


def test_a_recording_of_fractional_counts_keeps_its_values(samples, tmp_path):
    command("export", samples / "fractional/exam.hea", "--out", tmp_path / "exam.csv")
    values = np.loadtxt(tmp_path / "exam.csv", delimiter=",", skiprows=1)[:, 1]
    assert values.tolist() == (np.arange(-100, 100) / 8).tolist()


def test_result_files_serve_as_the_known_firings_of_a_check(samples, tmp_path):
    command("simulate", "sim:normal?units=3&seed=5", "--duration", 3.2, "--out", tmp_path / "r")
    shutil.copy(samples / "results/firings.csv", tmp_path / "r.firings.csv")
    command("check", tmp_path / "r.hea", "--speed", 4, "--min-accuracy", 0.8, "--out", tmp_path)
    assert key_paths(document(samples / "check/check.json")) <= key_paths(
        document(tmp_path / "check.json")
    )


def test_the_study_opens_with_every_edit(samples, tmp_path):
    command("study", samples / "study/study.json", "--out", tmp_path / "out")
    new, old = (document(folder / "study.json") for folder in (tmp_path / "out", samples / "study"))
    assert key_paths(old) <= key_paths(new)
    assert all(holds(new[key], old[key]) for key in ("muscle", "label", "notes", "runs", "parts"))
    rows, released = (table(f / "study.csv") for f in (tmp_path / "out", samples / "study"))
    rows = {row["id"]: row for row in rows}
    assert set(released[0]) <= set(rows["1"])
    kept = ("label", "discharges", "verdict", "confirmed", "markers_moved", "duration_ms")
    for row in released:
        assert [rows[row["id"]][name] for name in kept] == [row[name] for name in kept]
    assert "größer" in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_reference_still_gives_a_finding(samples, tmp_path):
    sources = [f"sim:myopathic?seed={seed}" for seed in range(1, 6)]
    flags = ("--muscle", "biceps", "--reference", samples / "reference.json", "--duration", 6)
    command("study", *sources, *flags, "--out", tmp_path / "out")
    finding = document(tmp_path / "out/study.json")["finding"]
    assert finding["pattern"] == "myopathic"
    assert "Our laboratory" in finding["reference"]
    assert finding["evidence"] and finding["caution"]


def test_the_settings_file_is_obeyed(samples, tmp_path):
    path = samples / "settings.toml"
    command("analyze", "sim:normal", "--duration", 1, "--config", path, "--out", tmp_path / "out")
    released = tomllib.loads(path.read_text())
    del released["schema"]
    assert holds(document(tmp_path / "out/units.json")["settings"], released)


def test_conduction_results_keep_their_fields(samples, tmp_path):
    sources = ("sim:motor?distance_mm=80", "sim:motor?distance_mm=320")
    command("conduction", *sources, "--distance", 240, "--duration", 2.5, "--out", tmp_path)
    new, old = (
        document(folder / "conduction.json") for folder in (tmp_path, samples / "conduction")
    )
    assert key_paths(old) <= key_paths(new)
    speeds = [each["segments"][0]["velocity_m_s"] for each in (new, old)]
    assert speeds[0] == pytest.approx(speeds[1], rel=0.05)
    assert (tmp_path / "conduction.html").is_file()


def test_a_device_that_speaks_the_wire_protocol():
    def frame(kind, payload):
        body = struct.pack("<BH", kind, len(payload)) + payload
        return b"\xa5\x5a" + body + struct.pack("<I", zlib.crc32(body))

    frames = [frame(2, struct.pack("<ff", 20_000, 0.5)), frame(9, b"unknown")]
    frames += [frame(3, struct.pack("<I", 200) + "5 µA".encode())]
    for index in [*range(0, 1000, 100), *range(1100, 3000, 100)]:
        frames.append(frame(1, struct.pack("<I100h", index, *range(100))))

    async def watch():
        async def device(reader, writer):
            await asyncio.sleep(0.3)  # opening a port discards what has come
            writer.write(b"".join(frames))
            await reader.read()
            writer.close()

        async with await asyncio.start_server(device, "127.0.0.1", 0) as server:
            url = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            return [event async for event in streamer.live(url, duration_s=0.12)]

    events = asyncio.run(watch())
    source = next(e.source for e in events if isinstance(e, streamer.events.Configured))
    assert (source.rate_hz, source.uv_per_count) == (20_000, 0.5)
    assert streamer.events.Marked(0.01, "5 µA") in events
    assert streamer.events.Gap(0.05, 0.005, 100) in events


@pytest.fixture
def broker_port(tmp_path):
    if not (program := shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")):
        pytest.skip("mosquitto is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    with subprocess.Popen([program, "-c", tmp_path / "conf"], stderr=subprocess.DEVNULL) as broker:
        for _ in range(1000):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.01)
        yield port
        broker.kill()


def test_a_subscriber(samples, broker_port):
    topics, subscribed, ended = {}, threading.Event(), threading.Event()

    def receive(_client, _data, message):
        if message.payload:
            topics.setdefault(message.topic.split("/")[1], []).append(message.payload)
        if message.topic == "rig/status" and json.loads(message.payload)["state"] == "ended":
            ended.set()

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message, client.on_subscribe = receive, lambda *_: subscribed.set()
    client.connect("127.0.0.1", broker_port)
    client.subscribe("rig/#", qos=1)
    client.loop_start()
    try:
        assert subscribed.wait(60)
        flags = ("--mqtt", f"mqtt://127.0.0.1:{broker_port}/rig", "--mqtt-signal", "--speed", 4)
        command("run", samples / "recording/exam.hea", "--headless", "--no-audio", *flags)
        assert ended.wait(60)
    finally:
        client.disconnect()
        client.loop_stop()
    for topic, keys in INTERFACE["topics"].items():
        latest = json.loads(topics[topic][-1])
        assert set(keys) <= set(latest)
        assert latest["schema"] == 1
    packet = topics["signal"][0]
    assert packet[:3] == bytes([1, 1, 2])
    assert struct.unpack_from("<IQ", packet, 8) == (0, 0)
    assert packet[-4:] == struct.pack("<I", zlib.crc32(packet[:-4]))
