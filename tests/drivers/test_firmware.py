import ctypes
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_drivers.wire import framed
from emg_drivers.wire.messages import Description, Marker
from test_wire_receiver import codes, gaps, in_place, receive, values

ROOT = Path(__file__).parents[2]
STRICT = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
VECTORS = [
    ("info", 20_000, 0.5),
    ("info", 10_000, 0),
    ("samples", 0, [0, 1, -1, 32767, -32768]),
    ("samples", 2**32 - 1, [23205, 10]),
    ("samples", 1000, []),
    ("marker", 1000, ""),
    ("marker", 1000, "5 µA"),
]

MOCK_ARDUINO = """
#include <stdint.h>
#include <stdio.h>
const int A0 = 0;
const uint32_t START_US = 0xFFFF0000;  // micros() soon wraps
uint32_t elapsed_us;
uint32_t micros() { return START_US + elapsed_us; }
int analogRead(int) { return elapsed_us / 250 % 1024; }
void noInterrupts() {}
void interrupts() {}
struct {
    void begin(uint32_t) {}
    void write(const uint8_t *data, size_t size) { fwrite(data, 1, size, stdout); }
} Serial;
#include "arduino/emg_arduino/emg_arduino.ino"
int main() {
    for (setup(); elapsed_us < 1000000; elapsed_us += elapsed_us == 500000 ? 10000 : 10) loop();
}
"""


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    built = tmp_path_factory.mktemp("firmware") / "emg_frame.so"
    source = ROOT / "drivers/firmware/emg_frame.c"
    subprocess.run(["cc", *STRICT, "-shared", "-fPIC", source, "-o", built], check=True)
    library = ctypes.CDLL(str(built))

    def encode(kind, first, second, capacity=2000):
        if kind == "info":
            values = [ctypes.c_float(first), ctypes.c_float(second)]
        elif kind == "marker":
            values = [ctypes.c_uint32(first), second.encode() or None]
        else:
            samples = (ctypes.c_int16 * len(second))(*second)
            values = [ctypes.c_uint32(first), samples, ctypes.c_size_t(len(second))]
        out, function = ctypes.create_string_buffer(2000), library[f"emg_encode_{kind}"]
        function.restype = ctypes.c_size_t
        size = function(out, ctypes.c_size_t(capacity), *values)
        assert not any(out.raw[size:])
        return out.raw[:size]

    return encode


def check(frame, kind, first, second):
    in_python = getattr(framed, f"encode_{kind}")
    assert frame == in_python(first, np.array(second) if kind == "samples" else second)
    [message] = framed.FrameDecoder().feed(frame)
    if kind == "samples":
        assert (message.counter, message.counts.tolist()) == (first, second)
    else:
        info = Description((first,), second or None)
        assert message == (info if kind == "info" else Marker(first, second))


def test_the_documented_vectors(in_c):
    page = (ROOT / "docs/devices.md").read_text(encoding="utf-8")
    frames = map(bytes.fromhex, re.findall(r"`(A5 5A [0-9A-F ]+)`", page))
    for frame, vector in zip(frames, VECTORS, strict=True):
        check(frame, *vector)
        assert in_c(*vector, capacity=len(frame)) == frame
        assert in_c(*vector, capacity=len(frame) - 1) == b""


@given(st.integers(0, 2**32 - 1), st.integers(0, 510))
def test_the_decoder_reads_what_c_writes(in_c, index, count):
    samples = np.random.default_rng(index).integers(-32768, 32768, count).tolist()
    check(in_c("samples", index, samples), "samples", index, samples)


def test_c_refuses_a_payload_over_the_limit(in_c):
    assert len(in_c("samples", 0, [1] * 510)) == len(in_c("marker", 0, "x" * 1020)) == 1033
    assert in_c("samples", 0, [1] * 511) == in_c("marker", 0, "x" * 1021) == b""


@pytest.mark.skipif(not shutil.which("c++"), reason="no C++ compiler")
def test_the_arduino_sketch_is_read_back_and_shows_where_it_was_held_up(tmp_path):
    firmware, built = ROOT / "drivers/firmware", tmp_path / "sketch"
    (mock := tmp_path / "mock.cpp").write_text(MOCK_ARDUINO)
    flags = ["-Wall", "-Wextra", "-Werror", "-I", firmware, "-o", built]
    subprocess.run(["c++", *flags, mock, "-x", "c", firmware / "emg_frame.c"], check=True)
    items = receive(subprocess.run([built], capture_output=True, check=True).stdout)
    ramp = np.arange(4000) % 1024
    assert in_place(items, np.where(ramp == 1023, 32767, (ramp - 512) * 64))
    assert (items[0].rate_hz, gaps(items), codes(items)) == (4000, [(2000, 40)], [])
    assert len(values(items)) == 3960
