"""A PulseAudio monitor as the sound card, through the real PortAudio."""

import contextlib
import json
import subprocess
import sys

import numpy as np
from serial.tools.list_ports_common import ListPortInfo

from emg_drivers.ports.inventory import describe_port
from testkit.rig import streamer
from testkit.sound_server import RATE_HZ, SoundServer

LISTEN = """
import asyncio, json
from emg_drivers.options import ReadOptions
from emg_drivers.ports.sound_input import SoundInput

async def main():
    async for item in SoundInput("audio:", ReadOptions(channel=1)).stream():
        print(json.dumps(vars(item), default=lambda counts: counts.tolist()), flush=True)

asyncio.run(main())
"""


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_card_is_read_bit_for_bit_and_may_vanish_and_return(tmp_path):
    ramp = np.arange(20 * RATE_HZ) % 10_000 + 1
    np.stack([-ramp, ramp], axis=1).astype("<i2").tofile(tmp_path / "ramp")
    play = ["pacat", "--raw", f"--rate={RATE_HZ}", "--latency-msec=200", tmp_path / "ramp"]
    items = []

    def until(condition):
        for line in listener.stdout:
            items.append(json.loads(line))
            if condition(items[-1]):
                return items[-1]
        raise AssertionError("the stream ended")

    with (
        SoundServer() as server,
        running(*play, env=server.env),
        running(sys.executable, "-c", LISTEN, env=server.env, stdout=subprocess.PIPE) as listener,
    ):
        info = until(lambda item: "rate_hz" in item)
        heard = until(lambda item: all(item.get("counts", [0])))["counts"]
        server.stop()
        until(lambda item: item.get("state") == "disconnected")
        last = [item for item in items if "counts" in item][-1]
        server.start()
        notice = until(lambda item: "code" in item)
        resumed = until(lambda item: "counts" in item)
    assert (info["rate_hz"], info["uv_per_count"]) == (RATE_HZ, None)
    assert heard == ramp[heard[0] - 1 :][: len(heard)].tolist()
    assert (notice["code"], items[-2]["state"]) == ("gap-estimated", "streaming")
    assert resumed["start"] > last["start"] + len(last["counts"])


def test_devices_are_listed_and_an_unknown_one_is_refused():
    with SoundServer() as server:
        listing = streamer("devices", env=server.env)
        unknown = [sys.executable, "-c", LISTEN.replace("audio:", "audio:no such card")]
        refusal = subprocess.run(unknown, env=server.env, capture_output=True, text=True)
    assert (listing.returncode, listing.stderr) == (0, "")
    assert "Serial ports:" in listing.stdout and "audio:0  default; ALSA" in listing.stdout
    assert "SourceError: audio:no such card does not name" in refusal.stderr


def test_the_names_that_the_window_lists_open_the_same_inputs():
    script = """
from emg_drivers.options import ReadOptions
from emg_drivers.ports.inventory import sound_devices, sound_names
from emg_drivers.ports.sound_input import SoundInput
for name, (number, _) in zip(sound_names("input"), sound_devices("input"), strict=True):
    print(name, number == f"audio:{SoundInput(name, ReadOptions())._device}")
"""
    with SoundServer() as server:
        lines = subprocess.check_output([sys.executable, "-c", script], env=server.env, text=True)
    assert "audio:default, ALSA True" in lines and "False" not in lines


def test_a_port_is_described_with_what_stands_in_its_way():
    port = ListPortInfo("/dev/no-such-adc")
    port.vid, port.pid, port.description = 0x0403, 0x6015, "Muscle SpikerBox"
    for fact in ("0403:6015", "--protocol spikerbox", "latency timer", "dialout"):
        assert fact in describe_port(port)
