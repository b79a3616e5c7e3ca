"""Text and CSV as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from emg_drivers import SourceError
from emg_drivers.files.text import lines as text_lines
from emg_drivers.files.text.table import TextTable
from test_files_common import COUNTS, RATE_HZ, read, record

UV = COUNTS[:300] * 2.5
ROWS = [f"{n / RATE_HZ:.5f},{value}" for n, value in enumerate(UV)]
HEADER = "time_s,emg_uv"


@pytest.fixture
def read_lines(tmp_path):
    def write_and_read(lines, encoding="utf-8", end="\n", **options):
        (tmp_path / "a.csv").write_bytes(end.join(lines).encode(encoding))
        return read(tmp_path / "a.csv", **options)

    return write_and_read


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
    decimal=st.sampled_from(".,"),
    time=st.sampled_from([("s", 1), ("ms", 1e3), ("µs", 1e6)]),
    volts=st.sampled_from([("µV", 1), ("uV", 1), ("mV", 1e3), ("V", 1e6)]),
    label=st.sampled_from(["{} ({})", "{}_{}", "{} [{}]", "{}/{}", None]),
    titles=st.sampled_from([[], ["Left biceps, site 2", ""], ["2024-05-01", "Gain;500", "sep=;"]]),
    quoted=st.booleans(),
    empty_rows=st.booleans(),
)
def test_every_form_reads_as_the_clean_file(
    read_lines, encoding, end, separator, decimal, time, volts, label, titles, quoted, empty_rows
):
    names, units = ["Time", "EMG"], [time[0], volts[0]]
    rows = [list(map(label.format, names, units))] if label else [names, units]
    for n, value in enumerate(UV):
        cells = f"{n / RATE_HZ * time[1]:.9g}", f"{value / volts[1]:.9g}"
        rows.append([cell.replace(".", decimal) for cell in cells])
    quote = '"' if quoted or decimal in separator else ""
    lines = [separator.join(quote + cell + quote for cell in row) for row in rows]
    if empty_rows:
        lines[50:50] = ["", separator]
    result = read_lines([*titles, *lines], encoding, end)
    assert_array_equal(result.uv, UV)
    assert (result.info.rate_hz, result.notices) == (RATE_HZ, [])


@pytest.mark.parametrize("encoding", ["cp437", "mac_roman", "shift_jis", "gbk"])
def test_the_micro_sign_of_other_code_pages(read_lines, encoding):
    micro = "µ" if encoding in ("cp437", "mac_roman") else "\u03bc"
    assert_array_equal(read_lines([f"t (s),EMG ({micro}V)", *ROWS], encoding).uv, UV)


@pytest.mark.parametrize(
    ("rate_hz", "form", "start_s"),
    [
        (4000, "g", 0),
        (4000, "g", 95),
        (20_000, ".3f", 0),
        (23_437.5, ".4f", 0),
        (23_437.5, ".6f", 0),
        (44_100, ".5f", -0.5),
        (42_661.5, ".9f", 0),
        (8000, ".4f", 0),
        (10_000, ".6f", 1.7e9),
    ],
)
def test_rounded_stamps_give_the_exact_rate_and_no_gaps(read_lines, rate_hz, form, start_s):
    rows = [f"{start_s + n / rate_hz:{form}} {n % 7}" for n in range(60_000)]
    result = read_lines(rows)
    assert (result.info.rate_hz, len(result.counts), result.notices) == (rate_hz, 60_000, [])
    assert (result.info.uv_per_count, result.kinds) == (None, {"i"})


@pytest.mark.parametrize("timed", [True, False])
@given(
    damage=st.dictionaries(
        st.integers(0, len(UV) - 1),
        st.sampled_from(["{},NaN", "{},inf", "{},#DIV/0!", "{},1.5+í0.03", '{},""', "{},1e99"]),
        max_size=12,
    ),
    batch=st.sampled_from([50, 333, 1 << 17]),
)
def test_a_bad_line_costs_its_own_sample_and_is_named(
    read_lines, monkeypatch, timed, damage, batch
):
    monkeypatch.setattr(text_lines, "BATCH_CHARS", batch)
    lines = [HEADER, *(damage.get(n, row).format(row.split(",")[0]) for n, row in enumerate(ROWS))]
    if not timed:
        lines = [line.split(",")[1] for line in lines]
    result = read_lines(lines, rate_hz=None if timed else RATE_HZ)
    assert_array_equal(result.uv, [np.nan if n in damage else x for n, x in enumerate(UV)])
    named = [int(notice.split()[1].strip(":")) for notice in result.notices]
    assert named == [n + 2 for n in sorted(damage) if n - 1 not in damage]


@pytest.mark.parametrize(("rate_hz", "form"), [(10_000, ".4f"), (23_437.5, ".9f"), (4000, "g")])
@given(st.dictionaries(st.integers(5, 990), st.sampled_from([1, 2, 77, 50_000]), max_size=5))
def test_left_out_rows_are_gaps_of_the_exact_length(read_lines, rate_hz, form, gaps):
    indexes = np.cumsum([1 + gaps.get(n, 0) for n in range(1000)]) - 1
    result = read_lines([HEADER, *(f"{n / rate_hz:{form}},1" for n in indexes)])
    assert result.info.rate_hz == rate_hz
    assert_array_equal(np.flatnonzero(result.uv == 1), indexes)
    assert [notice.split(":")[0] for notice in result.notices] == [
        f"Line {n + 2}" for n in sorted(gaps)
    ]


@pytest.mark.parametrize("line", ["9.00500,1", "0.00001,1", "x,1", "0.005,1,2", "\0" * 300])
def test_a_garbled_stamp_costs_one_sample(read_lines, line):
    result = read_lines([HEADER, *ROWS[:100], line, *ROWS[101:]])
    assert_array_equal(result.uv, [*UV[:100], np.nan, *UV[101:]])
    assert result.notices[0].startswith("Line 102")


@pytest.mark.parametrize("line", ["#VALUE!,1", "about 0,1", ",1", "0"])
def test_a_garbled_first_row_is_not_taken_for_a_title(read_lines, line):
    assert_array_equal(read_lines([HEADER, line, *ROWS[1:]]).uv, [np.nan, *UV[1:]])


def test_an_empty_first_cell_of_a_single_column_is_a_gap(read_lines):
    assert_array_equal(read_lines(["uV", '""', "1", "-2"], rate_hz=RATE_HZ).uv, [np.nan, 1, -2])


def test_extra_lines_cost_no_sample(read_lines):
    result = read_lines([HEADER, *ROWS[:100], "marker", *ROWS[100:200], *ROWS[199:]])
    assert_array_equal(result.uv, UV)
    assert result.codes == ["skipped-line", "repeated-row"]


def test_time_that_starts_again_is_a_gap(read_lines):
    result = read_lines([HEADER, *ROWS, *ROWS])
    assert_array_equal(result.uv, [*UV, np.nan, *UV])
    assert result.notices[0].startswith("Line 302")


@pytest.mark.parametrize("tail", ["0.0150", "\0" * 500_000, "\x01\x02junk"], ids=len)
def test_junk_at_the_end_is_reported_and_the_rest_is_read(read_lines, tail):
    result = read_lines([HEADER, *ROWS, tail])
    assert_array_equal(result.uv, [*UV, np.nan])
    assert result.notices[0].startswith("Line 302")


def test_notices_are_bounded(read_lines):
    result = read_lines(["emg", *["1", "2", "3", "nan"] * 100], rate_hz=RATE_HZ)
    assert (np.isnan(result.counts).sum(), len(result.notices)) == (100, 21)
    assert result.notices[-1].startswith("80 more")


def test_a_change_of_rate_is_reported(read_lines):
    stamps = np.cumsum([5e-5] * 200_000 + [6e-5] * 5000)
    assert read_lines([HEADER, *(f"{t:.5f},1" for t in stamps)]).codes == ["rate"]


def test_bunched_stamps_give_no_rate(read_lines):
    lines = [HEADER, *(f"{n // 100 * 0.005 + n % 100 * 2e-6:.6f},{n % 7}" for n in range(2000))]
    with pytest.raises(SourceError, match=r"evenly.*--rate"):
        read_lines(lines)
    result = read_lines(lines, rate_hz=RATE_HZ)
    assert (len(result.uv), result.codes) == (2000, ["rate"])


def test_flags_override_the_file(read_lines):
    result = read_lines(["time_s,emg_mV", *ROWS], rate_hz=10_000, uv_per_count=2)
    assert_array_equal(result.uv, UV * 2)
    assert (result.info.rate_hz, result.codes) == (10_000, ["rate"])


@pytest.mark.parametrize("label", ["emg", "emg_counts", "EMG (mV/div)", "V1", "EMG_mV (x10)"])
def test_an_unknown_unit_is_uncalibrated(read_lines, label):
    assert read_lines([f"time_s,{label}", *ROWS]).info.uv_per_count is None


def test_channels_are_the_columns_that_are_neither_time_nor_index(read_lines):
    lines = ["# simulated: x", ",time_s,EMG (µV),force"]
    lines += [f"{n},{row},{n % 3}" for n, row in enumerate(ROWS)]
    first = read_lines(lines)
    assert_array_equal(first.uv, UV)
    assert (first.codes, first.info.kind) == (["channel"], "simulated")
    assert read_lines(lines, channel="emg").codes == []
    for channel in (1, "Force"):
        assert read_lines(lines, channel=channel).counts[:4].tolist() == [0, 1, 2, 0]


def test_a_column_without_numbers_is_named(read_lines):
    result = read_lines(["time_s,force,EMG", *(f"{row},3 mV" for row in ROWS)])
    assert "'EMG'" in result.notices[0]


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        (["emg", "1,5", "2,25"], [1.5, 2.25]),
        (["0,05", "-0,5"], [0.05, -0.5]),
        (["a,b", "5,15", "2,25"], [5, 2]),
        (["5,-15", "2,25"], [5, 2]),
        (["a;b", "1.234,5;0", "-1 000,5;0"], [1234.5, -1000.5]),
    ],
)
def test_commas(read_lines, lines, values):
    assert read_lines(lines, rate_hz=RATE_HZ).counts.tolist() == values


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["emg", "1", "-2"], "no time column.*--rate"),
        (["time,emg", *(f"{n * 0.05:.2f},1" for n in range(9))], "unknown unit"),
        (["sample,emg", *(f"{n},1" for n in range(9))], "--rate"),
        (["time_s,emg", *(f"{n * 0.01:.2f},1" for n in range(9))], "100 Hz"),
        (["512,515", "498,500"], "one number or two"),
        (["a\tb", "1,234\t7", "999\t8"], "decimals or thousands"),
        (["time_s", "0", "0.001"], "no signal"),
        ([HEADER], "no row of numbers"),
        (["1.5," * 100_000], "64 KiB"),
        (["1.5," * 2000] * 3, "1024"),
        (["title"] * 3000 + ROWS, "2000 lines"),
    ],
)
def test_refusals_name_the_cause(read_lines, lines, cause):
    with pytest.raises(SourceError, match=cause):
        read_lines(lines)


def test_text_beside_a_record_of_the_same_name_is_read_as_text(tmp_path):
    record(tmp_path)
    (tmp_path / "r.txt").write_text("\n".join([HEADER, *ROWS]))
    assert_array_equal(read(tmp_path / "r.txt").uv, UV)


def test_the_public_text_record_equals_its_binary_twin_but_for_two_lines(data):
    result = read(data / "emgdb/emg_healthy.txt", uv_per_count=1000)
    expected = read(data / "emgdb/emg_healthy.hea").uv
    expected[[638, 41463]] = np.nan
    assert_allclose(result.uv, expected, atol=1e-6)
    assert result.info.rate_hz == 4000
    assert [notice.split(":")[0] for notice in result.notices] == ["Line 639", "Line 41464"]


def test_a_table_of_sweeps_is_a_table_but_no_recording(data):
    path = data / "m-waves/graded_10khz.csv"
    table = TextTable(path)
    assert [column.unit for column in table.columns] == ["", "", "V", "", "mV"]
    values = np.concatenate([rows.values for rows in table.rows()])
    assert_array_equal(values, np.loadtxt(path, delimiter=",", skiprows=1))
    with pytest.raises(SourceError, match="evenly"):
        read(path)
