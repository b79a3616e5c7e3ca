"""Programs written against release 0e82f35, and the files that it stored. Never edit these.

interface.json and samples/ were written by that release, from simulated signals; the visit was
examined and edited in its window. Only public names and the command line are used here.
"""

import asyncio
import csv
import dataclasses
import html
import inspect
import json
import operator
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho
import pytest

import emg_drivers
import streamer

HERE = Path(__file__).parent
RELEASED = HERE / "samples"
INTERFACE = json.loads((HERE / "interface.json").read_text("utf-8"))

# What a program concludes from the stored values, and may come to conclude better.
CONCLUSIONS = {
    *("schema", "finding", "no_finding", "evidence", "interference", "against_limits"),
    *("late", "late_responses", "trains", "supramaximal", "dispersion_percent"),
    *("p_myopathic", "p_normal", "p_neurogenic"),
}
VISIT_DOCUMENTS = ("visit.json", "study.json", "study_2/study.json", "conduction.json")


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "samples")


def command(*arguments, status=0):
    line = [sys.executable, "-m", "streamer", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=170)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def document(path):
    return json.loads(path.read_text("utf-8"))


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def page(path):
    return html.unescape(path.read_text("utf-8"))


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}/{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(key_paths(item, path) for item in value))
    return {path}


def lost(new, old, but=(), path=""):
    """Where `new`, which may say more, does not say what `old` says."""
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{path}/{key}" for key in old if key not in new]
        keys = [key for key in old if key in new and key not in {*CONCLUSIONS, *but}]
        return missing + [at for k in keys for at in lost(new[k], old[k], but, f"{path}/{k}")]
    if isinstance(old, list) and isinstance(new, list) and len(new) == len(old):
        pairs = enumerate(zip(new, old, strict=True))
        return [at for n, pair in pairs for at in lost(*pair, but, f"{path}/{n}")]
    return [] if new == (pytest.approx(old) if isinstance(old, float) else old) else [path]


def assert_whole(folder, released, *names, but=()):
    for name in names:
        assert lost(document(folder / name), document(released / name), but, name) == []


def assert_same_table(folder, released):
    rows, old = table(folder / "study.csv"), table(released / "study.csv")
    assert list(rows[0])[: len(old[0])] == list(old[0])
    assert lost(rows, old) == []


def test_names_fields_parameters_and_defaults_stay():
    assert set(INTERFACE["names"]) <= set(streamer.__all__)
    assert set(INTERFACE["event_names"]) <= set(streamer.events.__all__)
    assert set(INTERFACE["driver_names"]) <= set(emg_drivers.__all__)
    defaults = {name: getattr(streamer.Settings(), name) for name in INTERFACE["settings"]}
    assert defaults == INTERFACE["settings"]
    for name, released in INTERFACE["fields"].items():
        fields = dataclasses.fields(operator.attrgetter(name)(streamer))
        assert [field.name for field in fields][: len(released)] == released
        added = fields[len(released) :]
        assert all(f.default is not f.default_factory for f in added), "a new field needs a default"
    for name, released in INTERFACE["parameters"].items():
        parameters = inspect.signature(operator.attrgetter(name)(streamer)).parameters.values()
        present = [[each.name, repr(each.default)] for each in parameters][: len(released)]
        assert [new[: len(old)] for new, old in zip(present, released, strict=True)] == released


@pytest.mark.parametrize("name", INTERFACE["flags"])
def test_flags_are_still_known(name):
    source = [] if name == "devices" else ["missing"]
    said = command(name, *source, *INTERFACE["flags"][name], "--never-released", status=2)
    assert re.search(r"unrecognized arguments: --never-released(;|$)", said, re.MULTILINE)


def test_a_program_that_keeps_its_own_list_of_firings():
    async def watch():
        return [event async for event in streamer.live("sim:normal?units=3", speed=8, duration_s=3)]

    firings, told = streamer.events.Firings(), []
    for event in asyncio.run(watch()):
        assert isinstance(event, streamer.events.Event)
        firings.follow(event)
    results = streamer.analyze(
        "sim:normal?units=3", duration_s=3, on_progress=lambda *progress: told.append(progress)
    )
    assert told
    times_s, units = firings.between()
    assert len(times_s) > 50
    assert times_s == pytest.approx(results.firing_times_s, abs=5e-4)
    assert units.tolist() == results.firing_units.tolist()
    for part, names in INTERFACE["unit_parts"].items():
        assert all(hasattr(getattr(results.units[0], part), name) for name in names)
    version = firings.version
    firings.follow_message("discharge", {"time_s": 9.0, "unit": 2})
    firings.follow_message("ended", {"id": 2, "reason": "merged", "merged_into": 1})
    firings.forget_before(5)
    assert [each.tolist() for each in firings.between(0, 10)] == [[9.0], [1]]
    assert firings.version > version


def test_a_program_that_analyses_a_nerve(tmp_path):
    settings = streamer.Settings(mode="conduction", sweep_ms=25)
    results = streamer.analyze("sim:motor", settings, out=tmp_path, duration_s=1.7)
    assert [sweep.time_s for sweep in results.sweeps] == pytest.approx([0.5, 1, 1.5], abs=0.001)
    trace = results.sweeps[0].trace
    assert (trace.rate_hz, trace.start_ms < 0, trace.samples.min() < -5000) == (20_000, True, True)
    [site] = document(tmp_path / "conduction.json")["sites"]
    assert site["onset_ms"] == pytest.approx(3.5, abs=0.2)
    assert (tmp_path / "conduction.html").is_file()


def test_the_visit_is_written_again_with_every_value(samples, tmp_path):
    out = tmp_path / "out"
    said = command("open", samples / "visit", "--out", out, "--headless")
    assert "P-0042" not in said
    assert_whole(out, RELEASED / "visit", *VISIT_DOCUMENTS, but=["signals"])
    for place in (".", "study_2"):
        assert_same_table(out / place, RELEASED / "visit" / place)
    recording = document(out / "study.json")["runs"][0]["signals"][-1]["name"]
    assert (out / recording).read_bytes() == (RELEASED / "visit/recording_1.hea").read_bytes()
    texts = ["P-0042", "61", "Examiner A", "2026-01-15", "Room 2", "Größer <als> üblich"]
    texts += ["Chronic changes in the left deltoid; <b>none</b> elsewhere.", "Our laboratory"]
    texts += ["left deltoid", "right biceps brachii", "median", "wrist", "elbow", "33.5"]
    texts += ["increased", "2+", "1+", "reduced", "early", "fibrillation"]
    report = page(out / "report.html").casefold()
    assert [text for text in texts if text.casefold() not in report] == []
    assert "<b>none</b>" not in (out / "report.html").read_text("utf-8")
    for name in VISIT_DOCUMENTS:
        assert (samples / "visit" / name).read_bytes() == (RELEASED / "visit" / name).read_bytes()


def test_the_visit_is_edited_in_its_own_folder_and_opens_again(samples):
    visit = samples / "visit"
    command("open", visit, "--temperature", 34, "--headless")
    command("open", visit, "--headless")
    assert_whole(visit, RELEASED / "visit", *VISIT_DOCUMENTS, but=["temperature_c"])
    assert document(visit / "conduction.json")["temperature_c"] == 34
    for name in ("recording_1.hea", "recording_1.dat", "recording_1.jsonl"):
        assert (visit / name).read_bytes() == (RELEASED / "visit" / name).read_bytes()


def test_an_anonymous_copy_keeps_the_measures_and_no_details(samples, tmp_path):
    command("export", samples / "visit", "--anonymous", "--out", tmp_path / "copy")
    kept = "".join(path.read_text("utf-8") for path in (tmp_path / "copy").rglob("*.*"))
    private = ("P-0042", "Examiner A", "2026-01-15", "Chronic changes", "Room 2", "Painful")
    assert [text for text in private if text in kept] == []
    new, old = (document(each / "study.json") for each in (tmp_path / "copy", RELEASED / "visit"))
    assert lost(new, {key: old[key] for key in ("muscle", "side", "grades", "parts")}) == []


def test_a_lone_study_and_a_lone_nerve_keep_every_value(samples, tmp_path):
    command("study", samples / "study", "--out", tmp_path / "a")
    assert_whole(tmp_path / "a", RELEASED / "study", "study.json")
    assert_same_table(tmp_path / "a", RELEASED / "study")
    assert "Größer <als> üblich" in page(tmp_path / "a/report.html")
    parts = samples / "study/study.json", samples / "conduction"
    command("open", *parts, "--out", tmp_path / "b", "--headless")
    assert_whole(tmp_path / "b", RELEASED / "study", "study.json")
    assert_whole(tmp_path / "b", RELEASED / "conduction", "conduction.json")


def test_the_recording_gives_the_same_result_files(samples, tmp_path):
    streamer.analyze(samples / "visit/recording_1.hea", out=tmp_path / "out")
    new, old = (document(each / "units.json") for each in (tmp_path / "out", RELEASED / "results"))
    assert key_paths(old) <= key_paths(new)
    assert lost(new, {key: old[key] for key in ("settings", "gaps", "marks")}) == []
    assert (new["health"]["samples"], new["settings"]["epochs"]) == (72_000, 60)
    sizes = [
        sorted(unit["amplitude_uv"] for unit in each["units"] if unit["site"] == 1)
        for each in (new, old)
    ]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.05)
    for name in ("firings.csv", "waveforms.csv"):
        rows, released = table(tmp_path / "out" / name), table(RELEASED / "results" / name)
        assert list(rows[0])[:2] == list(released[0])[:2]
        assert len(rows) == pytest.approx(len(released), rel=0.1)


def test_a_recording_of_floats_keeps_its_values_and_its_gap(samples, tmp_path):
    command("export", samples / "fractional/exam.hea", "--out", tmp_path / "exam.csv")
    times_s, values = np.loadtxt(tmp_path / "exam.csv", delimiter=",", skiprows=1).T
    kept = np.r_[0:50, 53:200]
    assert times_s == pytest.approx(kept / 10_000)
    assert values == pytest.approx(2 * (kept - 100) / 7, rel=1e-13)


def test_result_files_serve_as_the_known_firings_of_a_check(samples, tmp_path):
    command("simulate", "sim:normal?units=3&seed=5", "--duration", 3, "--out", tmp_path / "r")
    lines = (samples / "results/firings.csv").read_text().splitlines()
    first_site = [line for line in lines[1:] if float(line.split(",")[0]) < 3]
    (tmp_path / "r.firings.csv").write_text("\n".join([lines[0], *first_site]))
    command("check", tmp_path / "r.hea", "--speed", 4, "--min-accuracy", 0.8, "--out", tmp_path)
    new, old = (document(each / "check.json") for each in (tmp_path, RELEASED / "check"))
    assert key_paths(old) <= key_paths(new)


def test_the_reference_gives_a_finding_and_is_kept_whole(samples, tmp_path):
    sources = [f"sim:myopathic?seed={seed}" for seed in range(1, 6)]
    flags = ("--muscle", "Biceps brachii (R)", "--reference", samples / "reference.json")
    command("study", *sources, *flags, "--duration", 5, "--out", tmp_path / "out")
    study = document(tmp_path / "out/study.json")
    assert study["finding"]["pattern"] == "myopathic"
    assert "Our laboratory" in study["finding"]["reference"]
    assert lost(study["reference"], document(RELEASED / "reference.json")) == []


def test_the_limits_judge_a_nerve_and_are_kept_whole(samples, tmp_path):
    sources = ("sim:motor?distance_mm=80", "sim:motor?distance_mm=320")
    flags = ("--nerve", "median", "--side", "left", "--point", "wrist", "--point", "elbow")
    flags += ("--distance", 240, "--temperature", 31, "--limits", samples / "limits.toml")
    command("conduction", *sources, *flags, "--duration", 1.7, "--out", tmp_path / "out")
    new = document(tmp_path / "out/conduction.json")
    old = document(RELEASED / "visit/conduction.json")
    assert lost(new["limits"], old["limits"]) == []
    assert [site["name"] for site in new["sites"]] == ["wrist", "elbow"]
    assert new["segments"][0]["velocity_m_s"] == pytest.approx(55, rel=0.05)
    remarks = " ".join(new["against_limits"])
    assert [text for text in ("Our laboratory", "3.1", "58", "32") if text not in remarks] == []


def test_the_settings_file_is_obeyed(samples, tmp_path):
    path = samples / "settings.toml"
    command("analyze", samples / "fractional/exam.hea", "--config", path, "--out", tmp_path / "out")
    settings = document(tmp_path / "out/units.json")["settings"]
    assert lost(settings | {"schema": 1}, tomllib.loads(path.read_text())) == []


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
    topics, subscribed, ended = {}, threading.Event(), threading.Semaphore(0)

    def receive(_client, _data, message):
        if message.payload:
            topics[message.topic.split("/")[1]] = content = json.loads(message.payload)
            if content.get("state") == "ended":
                ended.release()

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message, client.on_subscribe = receive, lambda *_: subscribed.set()
    client.connect("127.0.0.1", broker_port)
    client.subscribe("rig/#", qos=1)
    client.loop_start()
    flags = ("--headless", "--no-audio", "--speed", 8)
    flags += ("--mqtt", f"mqtt://127.0.0.1:{broker_port}/rig")
    try:
        assert subscribed.wait(60)
        command("run", samples / "visit/recording_1.hea", "--invert", *flags)  # draws a notice
        command("run", "sim:motor", "--mode", "conduction", "--duration", 1.2, *flags)
        assert ended.acquire(timeout=60) and ended.acquire(timeout=60)
    finally:
        client.disconnect()
        client.loop_stop()
    for topic, keys in INTERFACE["topics"].items():
        assert set(keys) <= set(topics[topic])
        assert topics[topic]["schema"] == 1
