import json

import numpy as np
import pytest
import serial
import soundfile

from emg_drivers.ports.pseudo_terminal import PseudoTerminal
from testkit.rig import REPLAYS, streamer
from testkit.signals import train

NORMAL = REPLAYS / "normal.hea"


def test_analyze_writes_the_files_and_prints_a_table(cli, tmp_path):
    status, output, errors = cli("analyze", NORMAL, "--out", "out")
    assert (status, errors) == (0, "")
    assert "Amplitude µV" in output
    assert "simulated" in output
    document = json.loads((tmp_path / "out/units.json").read_text())
    firings = np.genfromtxt("out/firings.csv", delimiter=",", names=True)
    waveforms = np.genfromtxt("out/waveforms.csv", delimiter=",", names=True)
    assert document["schema"] == 1
    assert len(waveforms) == 1000
    for unit in document["units"]:
        assert np.sum(firings["unit"] == unit["id"]) == unit["discharges"]
        assert np.argmin(waveforms[f"unit_{unit['id']}"]) == 400


def test_several_sources_get_a_folder_each_and_one_failure_spares_the_rest(tmp_path):
    sources = [NORMAL, "absent.hea", NORMAL, "sim:myopathic"]
    result = streamer("analyze", *sources, "--out", tmp_path, "--jobs", 2, "--duration", 1)
    assert result.returncode == 1
    assert "absent.hea" in result.stderr
    written = sorted(path.parent.name for path in tmp_path.glob("*/units.json"))
    assert written == ["normal", "normal_2", "sim_myopathic"]


def test_a_wav_file_is_uncalibrated_until_a_scale_is_given(cli, tmp_path):
    soundfile.write("a.wav", train(np.arange(0.1, 2, 0.1), 2.1).astype(np.int16), 20_000)
    _, output, errors = cli("analyze", "a.wav", "--out", ".")
    assert "µV" not in output + errors
    assert (tmp_path / "waveforms.csv").read_text().startswith("time_ms,unit_1_counts\n")
    cli("analyze", "a.wav", "--out", ".", "--uv-per-count", 2)
    (unit,) = json.loads((tmp_path / "units.json").read_text())["units"]
    assert unit["amplitude_uv"] == pytest.approx(1050, rel=0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_override_the_config_file(cli, tmp_path, encoding):
    (tmp_path / "c.toml").write_text("mains = 60\r\ninvert = true\r\nhighpass_hz = 10", encoding)
    cli("analyze", NORMAL, "--config", "c.toml", "--no-invert", "--out", ".", "--duration", 1)
    settings = json.loads((tmp_path / "units.json").read_text())["settings"]
    assert (settings["mains"], settings["invert"], settings["highpass_hz"]) == (60, False, 10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("analyze absent.hea", "no such file"),
        ("run absent.hea --headless", "no such file"),
        ("analyze junk.wav", "junk.wav"),
        ("analyze junk.hea", "junk.hea"),
        ("analyze orphan.hea", "orphan.dat"),
        ("analyze .", "folder"),
        ("analyze sim:frog", "sim:normal"),
        ("run /dev/ttyABSENT --headless --no-audio", "no such port"),
        ("analyze sim:normal --highpass 500 --lowpass 100", "--highpass"),
        ("analyze sim:normal --lowpass 20000", "--lowpass"),
        ("analyze sim:normal --highpass nan", "finite"),
        ("analyze sim:normal --mains 55", "--mains"),
        ("analyze sim:normal --rate 5", "rate"),
        ("analyze sim:normal --trigger-uv -90 --trigger-max-uv -50", "--trigger-max-uv"),
        ("analyze sim:normal --duration -1", "--duration"),
        ("analyze sim:normal --config typo.toml", "no setting 'mians'"),
        ("analyze sim:normal --config junk.wav", "not TOML"),
        ("analyze sim:normal --out junk.wav", "cannot write"),
        ("run sim:normal --speed 0", "--speed"),
        ("run sim:normal --mqtt 127.0.0.1", "mqtt://"),
    ],
)
def test_bad_input_gives_one_line_and_a_failure(cli, tmp_path, arguments, cause):
    for name in ("junk.wav", "junk.hea"):
        (tmp_path / name).write_bytes(bytes(range(256)))
    (tmp_path / "orphan.hea").write_text("orphan 1 20000\norphan.dat 16 100/mV\n")
    (tmp_path / "typo.toml").write_text("mians = 60")
    status, _, errors = cli(*arguments.split())
    assert status != 0
    (line,) = errors.splitlines()
    assert cause in line


def test_a_busy_port_is_named(cli):
    line = PseudoTerminal()
    with serial.Serial(line.path, exclusive=True):
        status, _, errors = cli("run", line.path, "--headless", "--no-audio")
    line.close()
    assert status == 1
    (message,) = errors.splitlines()
    assert "busy" in message


def test_a_settings_file_in_another_code_page_is_refused_only_where_it_matters(cli, tmp_path):
    arguments = ("analyze", NORMAL, "--duration", 0.1, "--config", "s.toml", "--out", "out")
    (tmp_path / "s.toml").write_bytes('schema = "1"\nmains = 60  # µ\n'.encode("cp1252"))
    assert cli(*arguments)[0] == 0
    (tmp_path / "s.toml").write_bytes('channel = "µ"\n'.encode("cp1252"))
    status, _, errors = cli(*arguments)
    assert status == 1
    assert "channel is not UTF-8" in errors


@pytest.mark.parametrize(
    "command", [["analyze"], ["run", "--headless", "--no-audio", "--speed", 8]]
)
def test_conduction_mode_ends_with_its_responses(command):
    shown = streamer(*command, "sim:motor", "--mode", "conduction", "--duration", 3).stdout
    assert "3.0 s, 5 sweeps, 0 samples lost" in shown
    assert "Motor conduction (simulated)" in shown and "\n1          3." in shown
    assert "No units" not in shown
