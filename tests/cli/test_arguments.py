"""Help, odd paths and files, and the streams that the commands print to."""

import io
import os
import shlex
import sys
from pathlib import Path

import pytest

from emg_drivers.stream import SourceError
from streamer.cli.parser import COMMANDS, build_parser
from streamer.cli.settings_flags import settings_from, unused_flags
from streamer.core.settings import SettingsError
from streamer.exam import stored
from streamer.exam.muscle.reference import load_reference
from testkit.rig import REPLAYS

NORMAL = REPLAYS / "normal.hea"
SAMPLES = Path(__file__).parents[1] / "release_26a54ce/samples"
RUN = "run sim:normal --headless --no-audio --duration 0.1"


def load_settings(path):
    return settings_from(build_parser().parse_args(["analyze", "a", "--config", str(path)]))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_ends_with_examples_that_parse(cli, command):
    examples = cli(command, "--help")[1].partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        assert not unused_flags(build_parser().parse_args(shlex.split(example)[1:]))


def test_a_flag_that_does_not_apply_is_hidden_and_warned_of(cli):
    assert "--baud" in cli("run", "--help")[1]
    assert "--baud" not in cli("analyze", "--help")[1]
    status, _, errors = cli("analyze", NORMAL, "--duration", 0.1, "--baud", 9600)
    assert status == 0
    assert "`streamer analyze` has no use for --baud" in errors


@pytest.mark.parametrize(
    "command",
    [
        "analyze {}",
        "analyze sim:normal --out {}",
        "analyze sim:normal --config {}",
        "run {} --headless --no-audio",
        RUN + " --out {}",
        RUN + " --record {}",
        RUN + " --mqtt mqtt://me@127.0.0.1:1/a --mqtt-password-file {}",
        "study {} --out d",
        "study sim:normal --out {}",
        "study sim:normal --out d --reference {}",
        "reference {} --out r.json",
        "conduction {} --out d",
        "conduction sim:motor --duration 1 --out {}",
        "emulate {}",
        "check {}",
        "export {} --out a.wav",
        "export sim:normal?duration_s=0.1 --out {}.wav",
        "simulate sim:normal --duration 0.1 --out {}",
    ],
)
def test_an_impossible_name_gives_one_line(cli, command):
    for name, cause in (("n" * 300, "too long"), ("a\0b", "NUL")):
        status, _, errors = cli(*command.format(name).split())
        assert status
        (line,) = errors.splitlines()
        assert cause in line


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_references_and_settings_are_read_in_any_unicode(tmp_path, encoding):
    (tmp_path / "r").write_text((SAMPLES / "reference.json").read_text("utf-8"), encoding)
    assert load_reference(tmp_path / "r") == load_reference(SAMPLES / "reference.json")
    (tmp_path / "s").write_text('channel = "µ"\r\n', encoding)
    assert load_settings(tmp_path / "s").channel == "µ"


@pytest.mark.parametrize("load", [load_reference, load_settings])
def test_endless_huge_and_deep_files_are_refused(tmp_path, monkeypatch, load):
    monkeypatch.setattr(stored, "PIPE_PATIENCE_S", 0.01)
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(stored.MOST_BYTES + 1)
    opening = '{"a":' if load is load_reference else "a="
    (tmp_path / "deep").write_text(opening + "[\n" * 40_000)
    causes = {"pipe": "pipe", "huge": "larger", "deep": "nested", "/dev/zero": "device"}
    for name, cause in causes.items():
        with pytest.raises((SourceError, SettingsError), match=f": .*{cause}"):
            load(tmp_path / name)


def test_settings_may_come_through_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, b"mains = 60")
    os.close(writing)
    assert load_settings(f"/dev/fd/{reading}").mains == 60
    os.close(reading)


def test_a_study_given_as_a_reference_is_named():
    with pytest.raises(SourceError, match="is a study file, not a reference"):
        load_reference(SAMPLES / "study/study.json")


def test_a_closed_pipe_does_not_end_a_command(cli):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert cli("analyze", NORMAL, "sim:normal", "--duration", 0.1, "--out", "d")[0] == 0
    assert Path("d/sim_normal/units.json").exists()


def test_a_narrow_code_page_gets_plain_letters(cli):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert cli("analyze", NORMAL, "--duration", 2)[0] == 0
    assert b"Amplitude uV" in stream.buffer.getvalue()


@pytest.mark.parametrize("command", ["analyze", "study"])
def test_progress_is_shown_only_on_a_terminal(cli, monkeypatch, command):
    monkeypatch.setenv("TERM", "xterm")
    arguments = (command, NORMAL, "sim:normal", "--duration", 0.6, "--out")
    assert "Analysing" not in cli(*arguments, "a")[2]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stderr", terminal := io.StringIO())
        patch.setattr(terminal, "isatty", lambda: True)
        assert "Analysing" not in cli(*arguments, "b")[1]
    assert "Analysing 2 of 2: 1 s of sim:normal" in terminal.getvalue()
