"""What hobby boards send: lines of text, and raw samples of every type."""

import asyncio
import contextlib
import errno
import os
import select
from pathlib import Path

import numpy as np
import pytest
import serial

from emg_drivers.options import ReadOptions
from emg_drivers.ports import probe
from emg_drivers.ports.emulator import open_line
from emg_drivers.ports.port import open_port
from emg_drivers.stream import Block, Notice, SourceError
from emg_drivers.wire.receiver import Receiver
from emg_drivers.wire.spikerbox import encode_frames
from streamer.cli import devices
from streamer.cli.parser import build_parser
from streamer.core.settings import Settings
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime import sources
from streamer.runtime.options import RunOptions
from test_serial_emulator import Reader
from test_wire_receiver import INFO, RATE, RAW, codes, emg, frame, gaps, in_place, of, receive
from test_wire_receiver import values as values_of

TEXT = {"protocol": "text", "rate_hz": RATE}
WIDE = emg(4000).astype(int)
SMALL = np.rint(WIDE / 40).astype(int)
INTEGERS = [f"{u}int{n}{be}" for u in ("", "u") for n in (16, 24, 32) for be in ("", "be")]
DTYPES = ["int8", "uint8", *INTEGERS, "float32", "float32be", "float64", "float64be"]


def packed(values, dtype):
    bits, big = int(dtype.strip("uintfloabe")), dtype.endswith("be")
    if dtype.startswith("float"):
        return values.astype(f"{'<>'[big]}f{bits // 8}").tobytes()
    low = values.astype("<i8").view(np.uint8).reshape(-1, 8)[:, : bits // 8]
    return (low[:, ::-1] if big else low).tobytes()


def signal_for(dtype):
    bits = int(dtype.strip("uintfloabe"))
    if dtype.startswith("float"):
        return WIDE / 4
    return (SMALL if bits == 8 else WIDE) + 2 ** (bits - 1) * dtype.startswith("u")


def printed(form, values=SMALL + 512):
    lines = (form.format(v=v, n=n, ms=n // 20, other=n % 7) for n, v in enumerate(values))
    return "".join(lines).encode()


def told(items):
    return " ".join(notice.message for notice in of(Notice, items))


BOARDS = [
    (b"\xff" + printed("{v}\r\n"), TEXT, SMALL + 512),
    (packed(SMALL + 472, "int16be"), RAW | {"dtype": "int16be"}, SMALL + 472),
    (packed(WIDE + 31268, "uint16"), RAW | {"dtype": "uint16"}, WIDE + 31268),
    (packed(SMALL + 128, "uint8"), RAW | {"dtype": "uint8"}, SMALL + 128),
    (packed((WIDE + 2048).clip(0, 4095), "int16"), RAW, (WIDE + 2048).clip(0, 4095)),
    (
        encode_frames(np.c_[SMALL[::-1], SMALL].astype(np.int16) + 512),
        {"protocol": "spikerbox", "rate_hz": RATE, "channel": 1},
        SMALL,
    ),
]


def test_boards_pass_a_terminal_at_20_khz_to_their_last_sample_with_the_port_still_open():
    async def board(data, options, sent):
        with contextlib.closing(open_line(None, 921_600)) as line:
            async with Reader(line.path, **options) as reader:
                await reader.until("waiting")
                reading = asyncio.create_task(reader.until(len(sent)))
                size = -(-len(data) * 200 // len(sent))
                for start in range(0, len(data), size):
                    await line.write(data[start : start + size])
                    await asyncio.sleep(200 / RATE)
                assert values_of(await reading) == sent.tolist()
                assert not {"wrong-format", "gap-estimated"} & {*codes(reader.items)}

    async def all_boards():
        await asyncio.gather(*(board(*each) for each in BOARDS))

    asyncio.run(all_boards())


@pytest.mark.parametrize("start", [b"", b"\xff\x00", b"EMG v1.2\r\nrate: 2000\r\n2000\n", b"12\n"])
@pytest.mark.parametrize("form", ["{v}\r\n", "{v}.00\n", "{v}\r", "EMG: {v} µV\n"])
def test_text_is_read_after_junk_a_banner_or_half_a_line(start, form):
    items = receive(start + printed(form, SMALL[:300] + 512) + b"5", size=37, **TEXT)
    assert (values_of(items), codes(items)) == ((SMALL[:300] + 512).tolist(), [])


@pytest.mark.parametrize(
    ("form", "channel"),
    [
        ("{ms},{v}\n", None),
        ("0 1023 {n} {v}\n", None),
        ("{other}\t{v}\n", 1),
        ("A0:{other},A1:{v}\r\n", "a1"),
        (">force:{other}\n>emg:{v}\n", "emg"),
        ('{{"t": {n}, "emg": {v}}}\n', None),
    ],
)
def test_text_columns_are_chosen_by_name_or_number_and_a_clock_is_passed_over(form, channel):
    items = receive(printed(form, SMALL[:600]), size=99, channel=channel, **TEXT)
    assert values_of(items) == SMALL[:600].tolist()
    assert codes(items) == ["channel"] * (channel is None)


def test_text_names_its_columns_when_the_one_asked_for_is_missing():
    assert "0 a, 1 b" in told(receive(printed("a:1 b:{v}\n"), channel="c", **TEXT))


@pytest.mark.parametrize("line", [b"5\xb12", b"51 2", b"nan", b"ovf", b"1e999", b"9" * 20])
def test_a_damaged_line_is_a_gap_and_a_remark_is_not(line):
    lines = printed("{v}\n", SMALL[:300]).splitlines()
    lines[100:101] = [line, b"button pressed", b""]
    items = receive(b"\n".join(lines) + b"\n", size=50, **TEXT)
    assert in_place(items, SMALL) and gaps(items) == [(100, 1)]


@pytest.mark.filterwarnings("error")
def test_absurd_numbers_in_the_first_lines_overflow_nothing():
    assert not values_of(receive(b"1e308\n-1e308\n" * 9, **TEXT))


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_sample_type_is_read_realigned_and_recognised(dtype):
    sent = signal_for(dtype)
    data = packed(sent, dtype)
    items = receive(data, dtype=dtype, **RAW)
    assert (values_of(items), codes(items)) == (sent.tolist(), [])
    assert f"--protocol raw --dtype {dtype}, " in told(receive((data + data)[:4200]))
    if len(data) > len(sent):
        items = receive(data[:3001] + data[3002:6000], size=999, dtype=dtype, **RAW)
        assert in_place(items, sent) and codes(items) == ["gap-estimated"]


def test_samples_at_the_top_of_a_wider_word_are_not_shifted_down():
    sent = (WIDE + 50_000) * 256
    data = packed(sent, "int32")
    items = receive(data[:3001] + data[3002:], dtype="int32", **RAW)
    assert in_place(items, sent) and len(values_of(items)) == len(sent) - 64


@pytest.mark.parametrize(
    ("sent", "dtype", "flags"),
    [
        (SMALL + 512, "int16be", "--dtype int16be"),
        (np.r_[SMALL.clip(-9, 9), SMALL] + 472, "int16be", "--dtype int16be"),  # quiet at first
        (WIDE + 32768, "uint16", "--dtype uint16"),
        (np.r_[SMALL, WIDE] + 31268, "uint16", "--dtype uint16"),
        (np.r_[SMALL, SMALL] + 128, "uint8", "--dtype uint8"),
        (WIDE, "int32", "--dtype int32"),
        (WIDE / 3, "float32", "--dtype float32"),
        (np.c_[SMALL + 512, SMALL[::-1] + 300].ravel(), "int16", "--dtype int16 --channels 2"),
    ],
)
def test_raw_samples_of_another_type_draw_the_right_flags_and_no_blame_on_baud(sent, dtype, flags):
    message = told(receive(packed(sent, dtype), size=500, **RAW))
    assert f"try {flags}." in message and "baud" not in message


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("adc", b"Sensor not found\r\n" * 300, "no lines of numbers"),
        ("adc", (frame(0) * 30).replace(b"\n", b"\r\n"), "CRLF"),
        ("socket://127.0.0.1:1", np.random.default_rng(0).bytes(5000), "no known format"),
    ],
    ids=["words", "rewritten", "socket"],
)
def test_the_baud_rate_is_not_blamed_for_other_faults(name, data, cause):
    message = told(Receiver(name, ReadOptions()).feed(data, 0))
    assert cause in message and "baud" not in message


def test_raw_goes_on_in_step_after_a_pause_within_a_sample():
    receiver, data = Receiver("adc", ReadOptions(**RAW)), packed(WIDE, "int16")
    items = receiver.feed(data[:1001], 0) + receiver.idle(0.3)
    assert of(Block, items)[-1].end == 500
    items += receiver.feed(data[1001:], 0.4) + receiver.idle(0.7)
    assert (values_of(items), codes(items)) == (WIDE.tolist(), [])


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        (INFO + b"".join(frame(100 * n) for n in range(40)), ""),
        (BOARDS[0][0], " --protocol text --rate 2000"),
        (BOARDS[2][0], " --protocol raw --dtype uint16 --rate 2000"),
        (BOARDS[5][0], " --protocol spikerbox --rate 2000"),
    ],
    ids=["framed", "text", "raw", "spikerbox"],
)
def test_the_probe_prints_the_command(data, flags, monkeypatch, capsys):
    size = len(data) // 100
    arrivals = [(2 * n / len(data), data[n : n + size]) for n in range(0, len(data), size)]
    monkeypatch.setattr(probe, "listen", lambda *_: arrivals)
    assert devices.main(build_parser().parse_args(["devices", "--probe", "COM3"])) == 0
    assert capsys.readouterr().out == f"streamer run COM3{flags}\n"


def test_the_probe_listens_on_a_terminal_and_explains_silence(monkeypatch):
    async def scenario(line):
        listening = asyncio.create_task(asyncio.to_thread(probe.listen, line.path, 9600))
        await line.wait_for_reader()
        await line.write(BOARDS[0][0][:2000])
        return await listening

    monkeypatch.setattr(probe, "LISTEN_S", 0.1)
    with contextlib.closing(open_line(None, 9600)) as line:
        flags, _ = probe.flags_for(line.path, 9600, asyncio.run(scenario(line)))
    assert flags.startswith("--protocol text --baud 9600 --rate ")
    with pytest.raises(SourceError, match="0 bytes"):
        probe.flags_for("COM3", 9600, [])


@pytest.mark.parametrize(
    ("name", "settings", "flags"),
    [
        ("COM3", {"dtype": "uint16", "channels": 2, "baud": 9600}, "--dtype, --channels"),
        ("socket://127.0.0.1:1", RAW | {"dtype": "uint16", "baud": 9600}, "--baud"),
        ("audio:", {"protocol": "raw", "rate_hz": 48_000}, "--protocol"),
        ("mqtt://127.0.0.1:1/emg", {"uv_per_count": 2, "channel": 1}, "--channel, --uv-per-count"),
        ("sim:normal", {"rate_hz": 5000}, "--rate"),
        ("sim:normal", {"baud": 9600}, "--baud"),
    ],
)
def test_a_flag_that_does_not_apply_is_told_first(name, settings, flags, monkeypatch):
    async def first(source):
        async with contextlib.aclosing(source.stream()) as items:
            return await anext(item async for item in items if isinstance(item, Notice))

    monkeypatch.setattr(sources, "SoundInput", lambda *_: None)
    notice = asyncio.run(first(sources.open_source(name, Settings(**settings), RunOptions())))
    assert notice.message.startswith(f"Ignoring {flags}, which")


@pytest.mark.parametrize("name", ["COM3", r"\\.\com12", "audio:", "socket://127.0.0.1:1"])
def test_no_file_is_opened_beside_a_live_source(name, monkeypatch):
    """Windows is imitated: there, COM3.jsonl is the port, and reading it hangs."""
    with monkeypatch.context() as windows:
        windows.setattr(Path, "open", lambda path, *_: pytest.fail(f"{path} was opened"))
        assert recorded_settings(name) == Settings()


def test_a_terminal_works_where_it_cannot_be_polled_or_given_any_speed(monkeypatch):
    """macOS is imitated: it also tells of no reader by an end of file."""

    def set_speed(port, *_, **__):
        if port.baudrate > 230_400:
            raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")

    def read(descriptor, size, read=os.read):
        try:
            return read(descriptor, size)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            return b""

    monkeypatch.delattr(select, "poll")
    monkeypatch.setattr(os, "read", read)
    monkeypatch.setattr(serial.Serial, "_reconfigure_port", set_speed)
    with contextlib.closing(open_line(None, 921_600)) as line:
        asyncio.run(line.write(b"lost"))
        with open_port(line.path, 921_600) as port:
            asyncio.run(line.write(b"kept"))
            assert port.read(4) == b"kept"
