"""Arrays, vendors' files, the rarer WFDB formats, damaged WAV, and what is refused by name."""

import gzip
import io
import pickle
import struct
import sys

import numpy as np
import pytest
import soundfile
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from emg_drivers import Block, SourceError
from emg_drivers.files import open_file
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Mark
from test_files_common import COUNTS, RATE_HZ, csv_bytes, edf_bytes, read, record, wav_bytes

TIMES_S = np.arange(len(COUNTS)) / RATE_HZ


def with_marks(path, **options):
    """The info, the stored values by sample, the marks by sample, and the notices' codes."""
    recording = open_file(path, ReadOptions(**options))
    values, marks, codes, end = {}, [], [], 0
    for item in recording.read():
        if isinstance(item, Block):
            values |= zip(range(item.start, end := item.end), item.counts.tolist(), strict=True)
        elif isinstance(item, Mark):
            marks.append((end, item.text))
        else:
            codes.append(item.code)
    return recording.info, values, marks, codes


@pytest.mark.parametrize("form", [8, 80, 160, 310, 311])
@pytest.mark.parametrize(("signals", "frames"), [(1, 20_002), (2, 20_002)])
def test_the_rarer_wfdb_formats_agree_with_the_wfdb_package(tmp_path, form, signals, frames):
    size = {160: 2 * frames * signals, 8: frames * signals, 80: frames * signals}
    data = np.random.default_rng(0).bytes(size.get(form, -(-frames * signals // 3) * 4))
    if form == 311:
        data = (np.frombuffer(data, "<u4") >> 2).tobytes()  # its top bits are unused
    lines = f"r.dat {form} 2(5)/uV 7 0 -40 0 0 a\n" * signals
    result = read(
        record(tmp_path, f"r {signals} 20000 {frames}\n{lines}", data), channel=signals - 1
    )
    assert_allclose(result.uv, wfdb.rdrecord(tmp_path / "r").p_signal[:, -1])
    assert set(result.codes) <= {"gap"}
    assert result.info.channel == signals - 1


@pytest.mark.parametrize(
    "array",
    [
        np.c_[-COUNTS, COUNTS],
        np.array([-COUNTS, COUNTS], ">f4"),
        np.asfortranarray(np.c_[-COUNTS, COUNTS], np.int64),
        np.rec.fromarrays([-COUNTS, COUNTS], names="force,emg"),
    ],
)
def test_npy_in_any_layout(tmp_path, array):
    np.save(path := tmp_path / "a.npy", array)
    assert_array_equal(read(path, rate_hz=RATE_HZ, channel=1).counts, COUNTS)
    with pytest.raises(SourceError, match="--rate"):
        read(path)


def test_a_column_of_seconds_gives_the_rate_only_if_it_is_even(tmp_path):
    np.save(path := tmp_path / "a.npy", np.c_[TIMES_S, COUNTS])
    result = read(path)
    assert_array_equal(result.counts, COUNTS)
    assert (result.info.rate_hz, result.codes) == (RATE_HZ, ["channel"])
    np.save(path, np.c_[TIMES_S + 0.01 * (TIMES_S > 0.1), COUNTS])
    with pytest.raises(SourceError, match="--rate"):
        read(path)


def test_a_cut_npy_file_is_read_as_far_as_it_goes(tmp_path):
    np.save(path := tmp_path / "a.npy", np.c_[COUNTS, COUNTS])
    path.write_bytes(path.read_bytes()[:-401])
    result = read(path, rate_hz=RATE_HZ, channel=1)
    assert_array_equal(result.counts, COUNTS[:-101])
    assert result.codes == ["truncated"]


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.array([{}, {}]), "pickle"), (np.ones((3, 3, 3)), "shape"), (COUNTS * 1j, "complex")],
)
def test_npy_refusals(tmp_path, array, cause):
    np.save(path := tmp_path / "a.npy", array)
    with pytest.raises(SourceError, match=cause):
        read(path, rate_hz=RATE_HZ)


@pytest.mark.parametrize(
    ("variables", "scale"),
    [
        ({"force": np.ones(5000), "emg": COUNTS, "Fs": RATE_HZ}, None),
        ({"t": TIMES_S, "x": COUNTS[:, None]}, None),
        ({"trial": {"data": COUNTS, "sampling_rate": RATE_HZ}, "band": [20, 500]}, None),
        ({"Ch1": {"values": COUNTS * 1.0, "interval": 1 / RATE_HZ, "units": "uV"}}, 1),
        (
            {"data": np.c_[-COUNTS, COUNTS] * 1.0, "isi": 0.05, "isi_units": "ms"}
            | {"labels": ["ECG", "EMG"], "units": ["V ", "mV"]},
            1000,
        ),
    ],
)
def test_mat_files_give_their_signal_rate_and_unit(tmp_path, variables, scale):
    savemat(path := tmp_path / "a.mat", variables, do_compression=True)
    result = read(path)
    assert_array_equal(result.counts, COUNTS)
    assert (result.info.rate_hz, result.info.uv_per_count) == (RATE_HZ, scale)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"note": "none"}, "no vector"),
        ({"emg": COUNTS, "fs": 2000, "rate": 4000}, "--rate"),
        ({"data": COUNTS, "datastart": 1, "dataend": 9, "samplerate": 2000}, "LabChart"),
    ],
)
def test_mat_refusals(tmp_path, variables, cause):
    savemat(path := tmp_path / "a.mat", variables)
    with pytest.raises(SourceError, match=cause):
        read(path)


def smr_bytes():
    """Ticks of 50 µs. A waveform with a pause, a key and a text mark."""

    def text(value, size):
        return (bytes([len(value)]) + value).ljust(size, b"\0")

    wave = [
        (100, 1099, 1000, COUNTS[:1000].tobytes()),
        (1600, 2599, 1000, COUNTS[-1000:].tobytes()),
    ]
    channels = [
        (b"EMG", 1, 0, wave),
        (b"Keyboard", 5, 0, [(300, 300, 1, struct.pack("<ii", 300, ord("a")))]),
        (b"Notes", 8, 8, [(1700, 1700, 1, struct.pack("<ii8s", 1700, 0, b"rest\0xy"))]),
    ]
    head = struct.pack("<h10s8shhhih12xd", 6, b"(C) CED 87", b"", 50, 1, 0, 0, 3, 1e-6)
    head, body = head.ljust(512, b"\0"), b""
    for title, kind, extra, blocks in channels:
        head += struct.pack("<6xi4xhh84xi2x", 1024 + len(body), len(blocks), extra, 1)
        head += text(title, 10) + struct.pack("<4xBxff", kind, 6553.6 / 4, 2) + text(b"mV", 8)
        for first, last, items, data in blocks:
            following = 1024 + len(body) + 20 + len(data)
            body += struct.pack("<4xiii2xh", following, first, last, items) + data
    return head.ljust(1024, b"\0") + body


def test_spike2_keeps_its_scale_pauses_and_marks(tmp_path):
    pytest.importorskip("neo")
    (path := tmp_path / "a.smr").write_bytes(smr_bytes())
    info, values, marks, codes = with_marks(path)
    assert (info.rate_hz, info.uv_per_count) == (RATE_HZ, pytest.approx(250))
    assert (len(values), values[0], values[1500]) == (2000, COUNTS[0] + 8, COUNTS[2000] + 8)
    assert (marks, codes) == ([(200, "Keyboard a"), (1600, "rest")], ["gap"])
    path.write_bytes(smr_bytes()[:600])
    with pytest.raises(SourceError, match="not a readable Spike2"):
        read(path)


def test_real_vendor_files_open_at_their_emg(data, tmp_path):
    bioread = pytest.importorskip("bioread")
    info = open_file(data / "vendors/ramp.smr", ReadOptions()).info
    assert (info.channel, info.rate_hz) == (1, 20_000)
    assert info.uv_per_count == pytest.approx(152.588, 1e-5)
    info, values, marks, codes = with_marks(path := data / "vendors/biopac.acq")
    expected_uv = bioread.read(str(path)).channels[1].data * 1000
    assert_allclose(np.array([*values.values()]) * info.uv_per_count, expected_uv)
    assert (marks, codes) == ([(0, "Segment 1"), (3881, "Segment 2")], ["channel"])
    (tmp_path / "cut.acq").write_bytes(path.read_bytes()[:-20_000])
    _, kept, _, codes = with_marks(tmp_path / "cut.acq", channel=1)
    assert kept.items() < values.items() and codes == ["truncated"]


@pytest.mark.parametrize(("name", "module"), [("a.smr", "neo.rawio"), ("a.acq", "bioread")])
def test_without_its_library_a_format_names_the_extra(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(bytes(100))
    with pytest.raises(SourceError, match=r"emg-streamer\[formats\]"):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "start", "called"),
    [
        ("a.dat", b"PK\x03\x04", "zip"),
        ("a.xlsx", b"PK\x03\x04", "workbook"),
        ("a.edf", gzip.compress(b"0", mtime=0), "gzip"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "v7.3"),
        ("a.mat", b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("a.npy", pickle.dumps([1.0, 2.0]), "pickle"),
        ("a", b"TDSm\x0e\0\0\0", "TDMS"),
        ("a", b"ABF2\0", "ABF"),
        ("a", b"XDF:", "XDF"),
        ("a", b"\x89PNG\r\n", "PNG"),
        ("a.smrx", b"", "smrx"),
        ("a.ADICHT", b"", "LabChart"),
        ("a.c3d", b"", "C3D"),
    ],
)
def test_a_known_container_is_refused_by_its_name(tmp_path, name, start, called):
    (tmp_path / name).write_bytes(start + bytes(2000))
    with pytest.raises(SourceError) as refusal:
        read(tmp_path / name)
    message = str(refusal.value).removeprefix(str(tmp_path / name))
    assert called in message and "--dtype" not in message


def test_dtype_reads_what_only_looks_like_a_container_or_lacks_its_header(tmp_path):
    for name, start in [("a.bin", b"\x1f\x8b\x08\0"), ("a.wav", bytes(4))]:
        (tmp_path / name).write_bytes(start + COUNTS.tobytes())
        assert_array_equal(read(tmp_path / name, dtype="int16", rate_hz=RATE_HZ).counts[2:], COUNTS)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("r.hea", {"dtype": "uint8"}),
        ("r.hea", {"channels": 2}),
        ("a.wav", {"dtype": "uint8"}),
        ("a.edf", {"protocol": "raw"}),
        ("a.csv", {"channels": 2}),
        ("a.csv", {"baud": 9600}),
    ],
)
def test_a_flag_that_does_not_apply_is_told(tmp_path, name, options):
    record(tmp_path)
    files = {
        "a.wav": wav_bytes(COUNTS),
        "a.edf": edf_bytes(["+0"]),
        "a.csv": csv_bytes(COUNTS[:99]),
    }
    for each, content in files.items():
        (tmp_path / each).write_bytes(content)
    (notice,) = read(tmp_path / name, **options).notices
    assert notice.startswith(f"--{next(iter(options))} does not apply")


@pytest.mark.parametrize("form", ["RIFF", "RIFX", "RF64"])
@pytest.mark.parametrize(
    ("declared", "cut", "trailer", "codes"),
    [
        (1200, 0, b"", ["truncated"]),
        (1200, 0, b"LIST", ["truncated"]),
        (0, 0, b"", ["truncated"]),
        (6000, 1000, b"", ["truncated"]),
        (6000, 0, b"LIST", []),
        (6000, 0, b"TAG", []),
    ],
)
def test_wav_is_read_by_what_it_holds(tmp_path, form, declared, cut, trailer, codes):
    order, container = "big" if form == "RIFX" else "little", form if form == "RF64" else "WAV"
    soundfile.write(file := io.BytesIO(), COUNTS, RATE_HZ, endian=order, format=container)
    data = bytearray(file.getvalue())
    start = data.index(b"data") + 8
    whole = start - 8 + declared if declared else 0
    if form == "RF64":
        data[20:44] = struct.pack("<3Q", whole, declared, declared // 2)
    else:
        data[4:8], data[start - 4 : start] = whole.to_bytes(4, order), declared.to_bytes(4, order)
    trailers = {b"LIST": b"LIST" + (4).to_bytes(4, order) + b"INFO", b"TAG": b"TAG".ljust(128)}
    (tmp_path / "a.wav").write_bytes(data[: len(data) - cut] + trailers.get(trailer, b""))
    result = read(tmp_path / "a.wav")
    assert_array_equal(result.counts, COUNTS[: 3000 - cut // 2])
    assert result.codes == codes
