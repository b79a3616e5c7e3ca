"""The emulator and the reader, over real pseudo-terminals and TCP."""

import asyncio
import contextlib
import errno
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import serial

from emg_drivers.options import ReadOptions
from emg_drivers.ports.emulator import emulate, open_line
from emg_drivers.ports.faults import Faults, parse_faults
from emg_drivers.ports.port import is_port, open_port
from emg_drivers.ports.serial_source import SerialSource
from emg_drivers.ports.transmitter import Transmitter
from emg_drivers.replay import Replay
from emg_drivers.stream import Block, Mark, Notice, SourceError, Status, StreamInfo
from test_wire_receiver import INFO, RATE, SOURCE, emg, frame, gaps, in_place, of, receive, values
from testkit.rig import PATIENCE_S, emulator, streamer

LINES = [None, "tcp://127.0.0.1:0"]


@dataclass
class Tape:
    items: list
    info: StreamInfo = SOURCE

    def read(self):
        return iter(self.items)


class Reader(contextlib.AbstractAsyncContextManager):
    def __init__(self, path, **options):
        self.stream, self.items = SerialSource(path, ReadOptions(**options)).stream(), []

    async def __aexit__(self, *_):
        await self.stream.aclose()

    async def until(self, wanted):
        """A state, or the index of a sample."""
        async with asyncio.timeout(PATIENCE_S):
            async for item in self.stream:
                self.items.append(item)
                if wanted in (getattr(item, "state", None), getattr(item, "end", None)):
                    return self.items
        raise AssertionError("the stream ended")


def play(tape, to, until, protocol="framed", faults=None, speed=10):
    async def scenario():
        with contextlib.closing(open_line(to, 921_600)) as line:

            async def serve():
                await emulate(Replay(tape, speed), line, print, protocol=protocol, faults=faults)
                await line.unplug()

            serving = asyncio.create_task(serve())
            async with Reader(line.path, protocol=protocol, rate_hz=RATE) as reader:
                await reader.until(until)
            await serving
            return reader.items

    return asyncio.run(scenario())


@pytest.mark.parametrize(
    ("protocol", "to"),
    [("framed", LINES[1]), ("raw", None), ("spikerbox", LINES[1]), ("text", None)],
)
def test_each_format_arrives_bit_for_bit_with_its_marks(protocol, to):
    sent = emg(6000)
    tape = Tape([Block(0, sent[:1234]), Mark("5 µA"), Block(1234, sent[1234:])])
    items = play(tape, to, 6000, protocol)
    assert (values(items), of(Notice, items)) == (sent.tolist(), [])
    marked = [(m.text, items[n + 1].start) for n, m in enumerate(items) if isinstance(m, Mark)]
    assert marked == ([] if protocol in ("raw", "text") else [("5 µA", 1234)])


def test_seeded_damage_on_a_terminal_costs_what_the_injector_counted():
    sent, faults = emg(2 * RATE), parse_faults("drop=9, flip=9, stall=2", 3)
    twin = Transmitter(SOURCE, faults=faults)
    twin.send(Block(0, sent))
    items = play(Tape([Block(0, sent)]), None, len(sent), faults=faults)
    assert in_place(items, sent)
    assert len(sent) - len(values(items)) == twin.destroyed_samples > 1000


def test_an_injected_disconnect_is_survived():
    async def scenario():
        tape, faults = (
            Tape([Block(0, np.arange(RATE, dtype=np.int16) % 8000)]),
            Faults(disconnect=0.5),
        )
        with contextlib.closing(open_line(None, 921_600)) as line:
            source = Replay(tape, speed=2, loop=True)
            serving = asyncio.create_task(emulate(source, line, print, faults=faults))
            async with Reader(line.path) as reader:
                for state in ("streaming", "disconnected", "streaming"):
                    await reader.until(state)
                reader.items.append(await anext(reader.stream))
            serving.cancel()
            return reader.items

    items = asyncio.run(scenario())
    assert gaps(items)[0][1] >= RATE / 2
    assert all(block.counts[0] == block.start % RATE % 8000 for block in of(Block, items))


@pytest.mark.parametrize("to", LINES)
def test_a_stall_an_unplug_and_a_reset_are_seen_and_the_run_goes_on(to):
    async def scenario():
        with contextlib.closing(open_line(to, 921_600)) as line:
            async with Reader(line.path) as reader:
                await reader.until("waiting")
                await line.write(INFO + frame(0))
                await reader.until("stalled")
                await line.write(frame(100))
                await reader.until(200)
                await line.unplug()
                await reader.until("disconnected")
                assert is_port(line.path) and not Path(line.path).exists()
                line.plug_in()
                sending = asyncio.create_task(repeat(line, frame(7000) + INFO))
                await reader.until(7100)
                sending.cancel()
                await line.write(INFO + frame(0, 7))
                while len(getattr(reader.items[-1], "counts", "")) != 7:
                    reader.items.append(await anext(reader.stream))
                return reader.items

    async def repeat(line, data):
        while True:  # until the reader is back, since opening discards what came before
            await line.wait_for_reader()
            await line.write(data)

    items = asyncio.run(scenario())
    states = [status.state for status in of(Status, items)]
    assert states[:5] == ["waiting", "streaming", "stalled", "streaming", "disconnected"]
    assert states[-1] == "streaming"
    assert gaps(items)[0] == (200, 6800)
    assert "reset" in of(Notice, items)[-1].message


def test_a_spikerbox_is_asked_for_its_model_and_nothing_else():
    async def scenario(path):
        async with Reader(path, protocol="spikerbox") as reader:
            await reader.until("waiting")
            return await asyncio.to_thread(os.read, device, 99)

    device, port = os.openpty()
    asked = asyncio.run(scenario(os.ttyname(port)))
    os.close(device), os.close(port)
    assert set(asked.splitlines(keepends=True)) == {b"b:;\n"}


def test_the_emulator_writes_to_a_port_that_exists():
    device, port = os.openpty()
    with contextlib.closing(open_line(os.ttyname(port), 115_200)) as line:
        asyncio.run(emulate(Replay(Tape([Block(0, emg(500))])), line, print, invert=True))
        data = b""
        while len(values(receive(data))) < 500:
            data += os.read(device, 9999)
    os.close(device), os.close(port)
    assert values(receive(data)) == (-emg(500)).tolist()


def test_a_port_that_cannot_be_opened_is_explained(monkeypatch):
    with pytest.raises(SourceError, match="no such port"):
        asyncio.run(Reader("/dev/no-such-adc").until("waiting"))
    with contextlib.closing(open_line(None, 9600)) as line:
        with open_port(line.path, 9600), pytest.raises(SourceError, match=r"busy.*ModemManager"):
            open_port(line.path, 9600)
        with pytest.raises(SourceError, match="bootloader"):
            open_port(line.path, 1200)

    def refuse(*_, **__):  # no file mode stops root
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(SourceError, match=r"dialout.*udev"):
        open_port("/dev/no-such-adc", 9600)


@pytest.mark.parametrize(
    ("counts", "scale", "limits"),
    [
        (emg(900) / 32768.0, 10_000.0, (-1.0, 1.0)),
        (emg(900).astype(np.int32) * 256, 0.001, (-(2**23), 2**23 - 1)),
        (emg(900) / 777.0, 1000.0, None),
    ],
)
def test_a_source_that_does_not_fit_int16_keeps_its_microvolts(counts, scale, limits):
    transmitter = Transmitter(StreamInfo("x", "replay", RATE, scale, limits))
    items = receive(*transmitter.send(Block(0, counts)))
    np.testing.assert_allclose(
        np.array(values(items)) * items[0].uv_per_count, counts * scale, atol=0.26
    )
    assert transmitter.clipped_samples == 0


@pytest.mark.parametrize("text", ["drip=1", "drop", "drop=-1", "flip=nan", "drop=1,drop=2"])
def test_bad_faults_are_refused(text):
    with pytest.raises(SourceError, match="--faults"):
        parse_faults(text, 0)


def test_the_command():
    async def read(path):
        async with Reader(path) as reader:
            return await reader.until(4000)

    flags = ["--to", LINES[1], "--duration", 0.2, "--faults", "flip=30,clock_ppm=80"]
    with emulator("sim:normal", *flags) as path:
        assert path.startswith("socket://127.0.0.1:")
        assert 0 < len(values(asyncio.run(read(path)))) < 4000
    result = streamer("emulate", "sim:normal", "--to", "tcp://127.0.0.1")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
