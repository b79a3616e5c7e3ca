import asyncio
import errno
import json
import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

import msgspec
import numpy as np
import pytest
from filelock import FileLock

from emg_drivers.stream import Block, StreamInfo
from streamer import Settings, analyze
from streamer.events import Notice, SiteStarted, Status
from streamer.exam.muscle.reference import load_reference
from streamer.outputs.folders import CONDUCTION_FILES, RESULT_FILES, OutputError
from streamer.outputs.folders.claims import LOCK
from streamer.outputs.recording.recorder import Recorder
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.session import Session
from testkit.rig import COMMAND, PATIENCE_S, REPLAYS, wait_until

NORMAL = REPLAYS / "normal.hea"
SHORT = ("--duration", 0.3)
LIVE = ("--headless", "--no-audio", "--speed", 20)


def held(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def earlier():
    return sorted(Path("d").glob("earlier-*"))


def record(stem, *blocks, kind="device"):
    failures = []
    recorder = Recorder(Path(stem), StreamInfo("adc", kind, 20_000, 1), Settings(), failures.append)
    for number, counts in enumerate(blocks):
        recorder.add(Block(number * len(counts), counts))
    recorder.close()
    return failures


def broken(*_):
    raise OSError(errno.EIO, "Input/output error")


def test_analyze_replaces_only_its_own_results_of_the_same_source(cli, caplog):
    cli("run", NORMAL, *LIVE, *SHORT, "--out", "d")
    live = held("d")
    status, _, errors = cli("analyze", NORMAL, *SHORT, "--out", "d")
    (moved,) = earlier()
    assert (status, held(moved)) == (0, live)
    assert str(moved) in errors
    cli("analyze", NORMAL.with_suffix(""), "--duration", 0.2, "--mains", 60, "--out", "d")
    assert earlier() == [moved]
    assert set(held("d")) == set(RESULT_FILES)
    analyze("sim:normal", out="d", duration_s=0.1)
    assert str(earlier()[1]) in caplog.text


def test_another_recording_under_the_same_name_is_another_source(cli):
    for length in (3000, 4000):
        shutil.rmtree("in", ignore_errors=True)
        Path("in").mkdir()
        record("in/emg", np.ones(length, np.int16))
        assert cli("analyze", "in/emg.hea", "--out", "d")[0] == 0
    assert len(earlier()) == 1


def test_conduction_files_are_replaced_only_as_analyze_left_them(cli):
    command = ("analyze", "sim:motor", "--mode", "conduction", "--duration", 1, "--out", "d")
    cli(*command), cli(*command)
    assert not earlier()
    Path("d/conduction.json").write_text("edited")
    cli(*command)
    assert held(earlier()[0])["conduction.json"] == b"edited"
    cli("analyze", NORMAL, *SHORT, "--out", "d")
    assert set(held(earlier()[1])) == {*RESULT_FILES, *CONDUCTION_FILES}
    assert set(held("d")) == set(RESULT_FILES)


@pytest.mark.parametrize(
    "command",
    [
        "analyze d/waveforms.csv --out d",
        "analyze d.csv d/waveforms.csv --out .",
        "export d/waveforms.csv --out d/waveforms.csv",
        "export d/exam.hea --out d/waveforms.csv",
        "export d/waveforms.csv --out d/exam.dat",
        "simulate sim:normal --duration 0.1 --out d/exam",
    ],
)
def test_no_output_replaces_an_input_or_a_recording(cli, command):
    cli("export", "sim:normal?duration_s=0.1&units=0", "--out", "d/waveforms.csv")
    shutil.copy("d/waveforms.csv", "d.csv")
    record("d/exam", np.ones(2000, np.int16), kind="simulated")
    before = held("d")
    assert cli(*command.split())[0] == 1
    assert (held("d"), earlier()) == (before, [])


def test_a_reference_replaces_no_study(cli):
    study = Path(__file__).parents[1] / "release_26a54ce/samples/study/study.json"
    shutil.copy(study, "study.json")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streamer.cli.reference.build_reference", lambda *_: None)
        status, _, errors = cli("reference", "study.json", "--out", "study.json")
    assert (status, Path("study.json").read_bytes()) == (1, study.read_bytes())
    assert "is a study file" in errors


def test_a_second_program_is_told(cli):
    Path("d").mkdir()
    with FileLock(Path("d", LOCK)):
        for command in ("analyze", "check"):
            status, _, errors = cli(command, NORMAL, "--out", "d")
            assert status == 1
            assert "another program is using d" in errors
        with pytest.raises(OutputError, match="another program"):
            analyze(NORMAL, out="d")


def test_simulate_and_export_write_whole_or_not_at_all(cli, monkeypatch):
    cli("simulate", "sim:normal?units=0", "--duration", 0.1, "--out", "d/a")
    before = held("d")
    monkeypatch.setattr(os, "fsync", broken)
    assert cli("simulate", "sim:normal?units=0", "--duration", 0.2, "--out", "d/a")[0] == 1
    assert cli("export", "d/a.hea", "--out", "d/a.edf")[0] == 1
    assert held("d") == before
    assert len(list(Path("d").iterdir())) == 4


def test_a_failed_refit_is_reported_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", broken)
    (failure,) = record(tmp_path / "a", np.full(9, 1e-7), np.full(9, 1e3 / 3))
    assert "Input/output error" in failure
    assert {path.suffix for path in tmp_path.iterdir()} == {".hea", ".dat", ".f64", ".jsonl"}


def test_a_failed_sync_fails_the_run_even_after_thousands_of_notices(cli, monkeypatch):
    begin, fsync = Session._begin, os.fsync

    def flooded(self, info):
        begin(self, info)
        for number in range(3000):
            asyncio.get_running_loop().call_soon(self._submit, [Notice("gap", str(number))])

    def failing(file):
        (broken if os.path.samestat(os.fstat(file), Path("exam.dat").stat()) else fsync)(file)

    monkeypatch.setattr(Session, "_begin", flooded)
    monkeypatch.setattr(os, "fsync", failing)
    status, _, errors = cli("run", NORMAL, *LIVE, *SHORT, "--record", "exam", "--out", "d")
    assert status == 1
    assert "RECORDING HAS STOPPED: Input/output error" in errors
    codes = {notice["code"] for notice in json.loads(Path("d/units.json").read_text())["notices"]}
    assert {"recording-failed", "notices-dropped"} <= codes


@pytest.mark.parametrize("code", ["gap", "code-{}"])
def test_a_flood_of_notices_spares_a_failure_and_the_status(code):
    mailbox = Mailbox(capacity=100)
    needed = [Notice("recording-failed", "full"), Status("ended")]
    needed += [SiteStarted(2, 1.0, "user")] * (code == "gap")
    mailbox.put([Status("streaming"), *needed])
    for number in range(5000):
        mailbox.put([Notice(code.format(number), "")])
    events = mailbox.take()
    assert [event for event in events if event in needed] == needed
    assert len(events) <= 100
    assert len(events) + mailbox.dropped == 5001 + len(needed)


def test_a_closed_terminal_ends_a_run_with_its_results(tmp_path):
    ours, theirs = pty.openpty()
    flags = ["--no-audio", "--loop", "--out", tmp_path, "--record", tmp_path / "exam"]
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    with subprocess.Popen(
        [*COMMAND, "run", NORMAL, *flags],
        stdout=theirs,
        stderr=theirs,
        env={name: value for name, value in os.environ.items() if name not in hidden},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        try:
            os.close(theirs)
            wait_until(lambda: os.read(ours, 1 << 16) and (tmp_path / "exam.dat").exists())
            os.close(ours)
            process.send_signal(signal.SIGHUP)
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
    assert json.loads((tmp_path / "units.json").read_text())["health"]["samples"]


@pytest.mark.parametrize(("out", "stem"), [("refs", "reference"), ("refs/[ours].json", "[ours]")])
def test_a_reference_keeps_each_one_that_it_replaces(cli, monkeypatch, out, stem):
    study = Path(__file__).parents[1] / "samples/study-1.json"
    sample = load_reference(study.with_name("reference-2.json"))
    monkeypatch.setattr(
        "streamer.cli.reference.build_reference",
        lambda _, name, muscle: msgspec.structs.replace(sample, name=name, muscle=muscle),
    )

    def build(muscle, name):
        return cli("reference", study, "--muscle", muscle, "--name", name, "--out", out)

    build("biceps", "rig A")
    assert f"is kept as {Path('refs', stem)}-biceps.json" in build("deltoid", "rig A")[1]
    assert "is kept" not in build("deltoid", "rig A")[1]
    for muscle, name in [("biceps", "rig B"), ("deltoid", "rig A"), ("../soleus", ""), ("", "")]:
        assert build(muscle, name)[0] == 0
    kept = {path.stem.removeprefix(stem): load_reference(path) for path in Path("refs").iterdir()}
    assert {ending: (each.muscle, each.name) for ending, each in kept.items()} == {
        "-biceps": ("biceps", "rig A"),
        "-biceps-2": ("biceps", "rig B"),
        "-deltoid": ("deltoid", "rig A"),
        "-soleus": ("../soleus", ""),
        "": ("", ""),
    }
    before = held("refs")
    monkeypatch.setattr(os, "fsync", broken)
    assert (build("triceps", "rig A")[0], held("refs")) == (1, before)
