"""What holds for every format: damage never crashes a reader, and memory stays flat."""

import io
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from emg_drivers import Block, SourceError
from emg_drivers.files import open_file
from emg_drivers.options import ReadOptions

RATE_HZ = 20_000
COUNTS = np.random.default_rng(0).normal(0, 500, 3000).astype("<i2")


def read(path, **options):
    """The whole file, with NaN in its gaps."""
    recording = open_file(path, ReadOptions(**options))
    items = list(recording.read())
    blocks = [item for item in items if isinstance(item, Block)]
    notices = [item for item in items if not isinstance(item, Block)]
    counts, end = np.full(blocks[-1].end, np.nan), 0
    for block in blocks:
        assert block.start >= end
        counts[block.start : (end := block.end)] = block.counts
    return SimpleNamespace(
        info=recording.info,
        counts=counts,
        uv=counts * (recording.info.uv_per_count or np.nan),
        kinds={block.counts.dtype.kind for block in blocks if len(block.counts)},
        notices=[notice.message for notice in notices],
        codes=[notice.code for notice in notices],
    )


def record(folder, header="r 1 20000\nr.dat 16 1/uV\n", data=None, encoding="utf-8"):
    (folder / "r.dat").write_bytes(COUNTS.tobytes() if data is None else data)
    (folder / "r.hea").write_bytes(header.encode(encoding))
    return folder / "r.hea"


def edf_bytes(onsets, records=None):
    """EDF+D with 1000 samples a record, which edfio cannot write."""
    fields = [(0, 8), ("X X X X", 80), ("Startdate X", 80), ("01.01.8500.00.00", 16), (768, 8)]
    fields += [("EDF+D", 44), (records or len(onsets), 8), (0.05, 8), (2, 4)]
    notes = ["EDF Annotations", "", "", -1, 1, -32768, 32767, "", 10, ""]
    emg = ["EMG", "", "µV", -32768, 32767, -32768, 32767, "", 1000, ""]
    for *pair, width in zip(notes, emg, [16, 80, 8, 8, 8, 8, 8, 80, 8, 32], strict=True):
        fields += [(value, width) for value in pair]
    header = "".join(str(value).ljust(width) for value, width in fields).encode("latin-1")
    return header + b"".join(
        f"{onset}\x14\x14".encode().ljust(20, b"\0") + COUNTS[n % 3 * 1000 :][:1000].tobytes()
        for n, onset in enumerate(onsets)
    )


def wav_bytes(counts, subtype="PCM_16"):
    soundfile.write(file := io.BytesIO(), counts, RATE_HZ, subtype, format="WAV")
    return file.getvalue()


def csv_bytes(counts):
    rows = (f"{n / RATE_HZ:.5f},{count}\n" for n, count in enumerate(counts.tolist()))
    return ("time_s,emg_uv\n" + "".join(rows)).encode()


WHOLE = {
    "r.hea": b"r 2 20000 1500\nr.dat 212+4 200(3)/mV 12 0 0 0 0 a\nr.dat 212 1/uV\n",
    "16.hea": b"r 1 20000 3000\nr.dat 16 200/mV 16 0 0 0 0 EMG\n",
    "a.edf": edf_bytes(["+0", "+0.05\x150.01\x14gap", "+0.2"]),
    "a.wav": wav_bytes(COUNTS[:100]),
    "float.wav": wav_bytes(COUNTS[:100] / 32768, "FLOAT"),
    "a.bin": COUNTS[:100].astype("<f4").tobytes(),
    "a.csv": csv_bytes(COUNTS[:30]),
    "short.csv": csv_bytes(COUNTS[:3]),
    "a.txt": 'Title\r\n"t";"EMG"\r\nms;µV\r\n0;1,5\r\n0,1;-2\r\n0,2;3\r\n0,3;1\r\n'.encode(
        "utf-16"
    ),
    "blanks.txt": b"# t (s)  EMG (mV)\n0 1.5\n0.001 -2\n0.002 3\n0.003 1\n",
}
JUNK = st.binary(max_size=6) | st.sampled_from(
    [*(bytes([byte]) for byte in b'0-.,;"# \t\n\0'), b"nan", b"1e308", b"1e-320", b"9" * 12]
)
DAMAGE = st.lists(
    st.tuples(st.integers(0, 800), JUNK, st.sampled_from([0, 1, 9, None, None, 10**6])),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", WHOLE)
@settings(max_examples=100)
@given(DAMAGE)
def test_a_damaged_file_gives_ordered_finite_samples_or_one_line(tmp_path, name, damage):
    data = bytearray(WHOLE[name])
    for place, junk, removed in damage:
        at = place % (len(data) + 1)
        data[at : at + (len(junk) if removed is None else removed)] = junk
    COUNTS.tofile(tmp_path / "r.dat")
    (tmp_path / name).write_bytes(data)
    options = ReadOptions(dtype="float32", rate_hz=RATE_HZ) if name == "a.bin" else ReadOptions()
    try:
        recording = open_file(tmp_path / name, options)
        items = list(recording.read())
    except SourceError as error:
        assert str(error).isprintable() and name in str(error)
        return
    assert 0 < (recording.info.uv_per_count or 1) < np.inf
    end = 0
    for item in items:
        if isinstance(item, Block):
            assert item.start >= end and np.isfinite(item.counts).all()
            end = item.end
        else:
            assert item.message.isprintable()


LONG = {
    "r.dat": lambda repeats: np.tile(COUNTS, repeats).tobytes(),
    "a.wav": lambda repeats: wav_bytes(np.tile(COUNTS, repeats)),
    "a.edf": lambda repeats: edf_bytes([f"+{n * 0.05:.2f}" for n in range(3 * repeats)]),
    "a.csv": lambda repeats: csv_bytes(np.tile(COUNTS, repeats)),
}


@pytest.mark.parametrize("name", LONG)
def test_a_longer_file_takes_no_more_memory(tmp_path, name):
    record(tmp_path)
    peaks = []
    for repeats in (20, 100):
        (tmp_path / name).write_bytes(LONG[name](repeats))
        recording = open_file(tmp_path / name, ReadOptions())
        tracemalloc.start()
        samples = sum(len(block.counts) for block in recording.read())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert samples == repeats * len(COUNTS)
    assert peaks[1] < 1.1 * peaks[0] + 50_000


def test_a_file_that_goes_missing_is_explained(tmp_path):
    recording = open_file(record(tmp_path), ReadOptions())
    (tmp_path / "r.dat").unlink()
    with pytest.raises(SourceError, match=r"cannot read .*r\.dat"):
        list(recording.read())
