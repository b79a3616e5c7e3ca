"""WFDB, WAV, EDF and raw files, against independent readers and writers."""

import subprocess
import sys

import edfio
import numpy as np
import pytest
import soundfile
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from emg_drivers import SourceError
from test_files_common import COUNTS, RATE_HZ, edf_bytes, read, record


@pytest.mark.parametrize("form", ["16", "212", "24", "32"])
@pytest.mark.parametrize("channel", [0, "1", "Needle"])
def test_wfdb_gives_the_microvolts_that_the_wfdb_package_gives(tmp_path, form, channel):
    stored = np.random.default_rng(0).integers(-2047, 2048, (40_001, 3))
    stored[16_380:16_390] = -(2 ** ({"212": 12}.get(form, int(form)) - 1))
    stored[[16_379, 16_390]] = 0
    wfdb.wrsamp(
        "r",
        RATE_HZ,
        ["mV", "uV", "V"],
        ["force", "skin", "needle"],
        d_signal=stored,
        fmt=[form] * 3,
        adc_gain=[200.0, 0.5, 1e6],
        baseline=[0, 17, -300],
        write_dir=str(tmp_path),
    )
    column = 2 if channel == "Needle" else int(channel)
    expected = wfdb.rdrecord(tmp_path / "r").p_signal[:, column] * [1e3, 1, 1e6][column]
    result = read(tmp_path / "r.hea", channel=channel)
    assert_allclose(result.uv, expected)
    assert result.codes == ["gap"]
    assert result.kinds == {"i"}


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_wfdb_needs_no_length_and_takes_any_line_end_and_either_name(tmp_path, name, end):
    data = bytes(20) + COUNTS.astype(">i2").tobytes()
    record(tmp_path, f"# note{end}r 1 23437.5{end}r.dat 61+20 500/mV{end}", data)
    result = read(tmp_path / name)
    assert_array_equal(result.uv, COUNTS * 2.0)
    assert (result.info.rate_hz, result.notices) == (23437.5, [])


@pytest.mark.parametrize(
    ("gain", "encoding", "scale"),
    [
        ("4/µV", "utf-8", 0.25),
        ("4/µV", "latin-1", 0.25),
        ("4/\u03bcV", "utf-16", 0.25),
        ("4/microvolts", "utf-8-sig", 0.25),
        ("4000/mv", "ascii", 0.25),
        ("4000", "ascii", 0.25),
        ("4e6/V", "ascii", 0.25),
        ("4/adu", "ascii", None),
        ("0/mV", "ascii", None),
        ("", "ascii", None),
    ],
)
def test_wfdb_units(tmp_path, gain, encoding, scale):
    path = record(tmp_path, f"r 1 20000\nr.dat 16 {gain}\n", encoding=encoding)
    assert read(path).info.uv_per_count == scale


def test_wfdb_limits_follow_the_converter_its_baseline_and_a_negative_gain(tmp_path):
    header = "r 1 20000\nr.dat 16 -1(500)/uV 10 512\n# simulated: x\n"
    result = read(record(tmp_path, header, np.array([0, 500, 1023], "<i2").tobytes()))
    assert result.uv.tolist() == [500, 0, -523]
    assert (result.info.limits, result.info.kind) == ((-523, 500), "simulated")


def test_wfdb_signals_may_have_several_samples_a_frame(tmp_path):
    header = "r 2 5000\nr.dat 16 1/uV\nr.dat 16x4 1/uV\n"
    result = read(record(tmp_path, header, np.arange(10, dtype="<i2").tobytes()), channel=1)
    assert (result.info.rate_hz, result.uv.tolist()) == (20_000, [1, 2, 3, 4, 6, 7, 8, 9])


def test_the_invalid_value_is_clipping_beside_the_rail_and_a_gap_elsewhere(tmp_path):
    rail = [-32768] * 20_000
    stored = [*rail, 5, -9000, -30000, *rail, -25000, 7, *rail, 9, *rail]
    result = read(record(tmp_path, data=np.array(stored, "<i2").tobytes()))
    gap = [np.nan] * 20_000
    assert_array_equal(result.counts, [*gap, 5, -9000, -30000, *rail, -25000, 7, *gap, 9, *gap])
    assert result.codes == ["gap"] * 3


@pytest.mark.parametrize(
    ("length", "size", "samples", "codes"),
    [
        ("3000", 2001, 1000, ["truncated"]),
        ("", 2001, 1000, ["truncated"]),
        ("2990", 6000, 2990, []),
        ("1000", 6000, 1000, ["excess"]),
    ],
)
def test_wfdb_length_and_file_size_may_disagree(tmp_path, length, size, samples, codes):
    result = read(record(tmp_path, f"r 1 20000 {length}\nr.dat 16\n", COUNTS.tobytes()[:size]))
    assert_array_equal(result.counts, COUNTS[:samples])
    assert result.codes == codes


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1\nr.dat 16", "--rate"),
        ("r 1 250\nr.dat 16", "250 Hz"),
        ("r 9999 20000\nr.dat 16", "1024"),
        ("r 2 20000\nr.dat 16", "1 of 2"),
        ("r 1 20000\nr.dat 516", "format 516"),
        ("r 1 20000\nr.dat 16:3", "skew"),
        ("r/2 1 20000\na 10\nb 10", "segments"),
        ("r 1 20000\nr.dat 16 13,1/uV", "line 2"),
        ("r 1 20000\nother.dat 16", "other.dat"),
        ("r 1 20000\nr.dat 16+9000", "no samples"),
        pytest.param("r 1 20000\nr.dat 16\n" + "#\n" * 600_000, "1 MiB", id="huge"),
    ],
)
def test_wfdb_refusals_name_the_cause(tmp_path, header, cause):
    with pytest.raises(SourceError, match=cause):
        read(record(tmp_path, header))


def test_wrap_around_is_told_once_and_clipping_is_not_taken_for_it(tmp_path):
    wave = 40_000 * np.sin(np.arange(40_000) / 20)
    wrapped = read(record(tmp_path, data=wave.astype(int).astype("<i2").tobytes()))
    assert wrapped.codes == ["wrap-around"]
    square = np.clip(wave * 1000, -32768, 32767).astype("<i2")
    assert read(record(tmp_path, data=square.tobytes())).codes == []


def test_public_records(data):
    assert read(data / "emgdb/emg_neuropathy.dat").codes == ["wrap-around"]
    myopathy = read(data / "emgdb/emg_myopathy.hea")
    assert (myopathy.info.uv_per_count, myopathy.codes) == (0.1, [])
    assert len(read(data / "r00108/R00108.dat").counts) == 100_000
    assert read(data / "spikerbox/amp_on_baseline.wav").codes == []
    for name in ("A03/N2001A03BB55", "C05/N2001C05BB80", "M02/N2001M02BB61"):
        clipped = read(data / f"n2001/{name}.bin")
        assert (clipped.counts.min(), len(clipped.counts), clipped.codes) == (-32768, 262_124, [])


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize(
    ("subtype", "bits"), [("PCM_U8", 8), ("PCM_16", 16), ("PCM_24", 24), ("PCM_32", 32)]
)
def test_integer_wav_gives_its_own_counts(tmp_path, container, subtype, bits):
    limits = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    counts = np.array([*limits, 0, 5, -7])
    frames = np.column_stack([counts * 0, counts << 32 - bits]).astype(np.int32)
    soundfile.write(tmp_path / "a.WAV", frames, 44_100, subtype, format=container)
    result = read(tmp_path / "a.WAV", channel=1)
    assert_array_equal(result.counts, counts)
    assert (result.info.limits, result.info.uv_per_count) == (limits, None)
    assert (result.kinds, result.codes) == ({"i"}, [])


def test_float_wav_has_a_full_scale_of_32768_and_gaps_at_nan(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, np.nan, -1, np.inf], RATE_HZ, "FLOAT")
    result = read(tmp_path / "a.wav")
    assert_array_equal(result.counts, [16384, np.nan, -32768, np.nan])
    assert (result.codes, result.info.limits) == (["gap", "gap"], (-32768, 32767))
    soundfile.write(tmp_path / "a.wav", [250.0, -80.0], RATE_HZ, "FLOAT")
    assert read(tmp_path / "a.wav").info.limits is None


def test_a_wav_file_that_is_cut_or_was_never_closed_is_read_as_far_as_it_goes(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", COUNTS, RATE_HZ)
    whole = path.read_bytes()
    for damaged, samples in [(whole[:2045], 1000), (whole[:40] + bytes(4) + whole[44:], 3000)]:
        path.write_bytes(damaged)
        result = read(path)
        assert_array_equal(result.counts, COUNTS[:samples])
        assert result.codes == ["truncated"]


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize(("unit", "to_uv"), [("uV", 1), ("mV", 1e3)])
def test_edf_and_bdf_give_the_microvolts_that_edfio_gives(tmp_path, bdf, unit, to_uv):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    emg = np.tile(COUNTS, 20) / 100 + 3
    signals = [
        signal(np.zeros(300), 100, label="Force"),
        signal(emg, RATE_HZ, label="EMG 1", physical_dimension=unit, physical_range=(-40, 70)),
    ]
    notes = [edfio.EdfAnnotation(0.5, None, "needle in"), edfio.EdfAnnotation(0.9, 0.25, "gap")]
    file(signals, annotations=notes).write(path := tmp_path / "a.rec")
    expected = (edfio.read_bdf if bdf else edfio.read_edf)(path).signals[1].data * to_uv
    expected[18_000:23_000] = np.nan
    result = read(path, channel="emg 1")
    assert_allclose(result.uv, expected, atol=result.info.uv_per_count * 0.51, rtol=0)
    assert (result.info.rate_hz, result.codes, result.kinds) == (RATE_HZ, ["gap"], {"i"})
    assert np.diff(result.info.limits) == 2 ** (24 if bdf else 16) - 1
    with pytest.raises(SourceError, match=r"100 Hz.*--channel"):
        read(path)


def test_discontinuous_edf_keeps_its_records_in_their_place(tmp_path):
    (path := tmp_path / "a.edf").write_bytes(edf_bytes(["+0.25", "+0.3", "+1.25"]))
    result = read(path)
    assert_array_equal(result.uv, [*COUNTS[:2000], *[np.nan] * 18_000, *COUNTS[2000:]])
    assert result.codes == ["gap"]
    path.write_bytes(edf_bytes(["+0", "junk", "+0.1"]))
    assert_array_equal(read(path).uv, [*COUNTS[:1000], *[np.nan] * 1000, *COUNTS[2000:]])


@pytest.mark.parametrize("records", [3, -1])
def test_a_cut_edf_file_is_read_as_far_as_it_goes(tmp_path, records):
    (path := tmp_path / "a.edf").write_bytes(edf_bytes(["+0", "+0.05", "+0.1"], records)[:-501])
    result = read(path)
    assert_array_equal(result.uv, COUNTS[:2749])
    assert result.codes == ["truncated"]


@pytest.mark.parametrize(
    ("dtype", "stored"),
    [("int16", "<i2"), ("int16be", ">i2"), ("uint16", "<u2"), ("float32be", ">f4"), ("int8", "i1")],
)
def test_raw_binary(tmp_path, dtype, stored):
    counts = np.abs(COUNTS) % 100
    path = tmp_path / "a.bin"
    path.write_bytes(np.column_stack([counts * 0, counts]).astype(stored).tobytes() + b"\1")
    result = read(path, dtype=dtype, rate_hz=RATE_HZ, channels=2, channel=1)
    assert_array_equal(result.counts, counts)
    assert (result.info.uv_per_count, result.codes) == (None, ["truncated"])


def test_raw_24_bit_samples_keep_their_sign(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(bytes.fromhex("fffffe 010203"))
    assert read(path, dtype="int24be", rate_hz=RATE_HZ).counts.tolist() == [-2, 0x010203]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "--dtype"),
        ({"dtype": "int16"}, "--rate"),
        ({"dtype": "short", "rate_hz": RATE_HZ}, "float32"),
        ({"dtype": "int16", "rate_hz": RATE_HZ, "channels": 10**9}, "1024"),
        ({"dtype": "int16", "rate_hz": RATE_HZ, "channel": 1}, "--channel"),
    ],
)
def test_nothing_about_raw_binary_is_guessed(tmp_path, options, cause):
    COUNTS.tofile(path := tmp_path / "a.dat")
    with pytest.raises(SourceError, match=cause):
        read(path, **options)


def test_the_sound_library_is_imported_only_for_wav():
    check = "import sys, emg_drivers.files; sys.exit('soundfile' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
