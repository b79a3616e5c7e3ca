import contextlib

import numpy as np
import pytest

from emg_drivers import SourceError
from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.options import ReadOptions

TIMES_MS = np.arange(-20, 200) / 10


def traces(times_ms=TIMES_MS, artefact_uv=3000, early_ms=0.0):
    """No stimulus, a weak one and a strong one, in µV."""
    u = np.maximum(0, times_ms - 4) / 1.6
    pulse = (times_ms >= -early_ms - 1e-9) & (times_ms < 0.25)
    sweep = artefact_uv * pulse - 6000 * u * u * (3 - u) * np.exp(-u)
    noise = np.random.default_rng(0).normal(0, 4, (3, len(times_ms)))
    return np.round(np.outer([0, 0.4, 1], sweep) + noise, 1)


def table(header, *columns, separator=","):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "\n".join([header, *(separator.join(f"{x:.10g}" for x in row) for row in rows)]) + "\n"


def cadwell(length_ms=100, before_ms=10, item="Right TA", **shape):
    step = length_ms / 640
    found = traces(np.arange(640) * step - before_ms, **shape)
    rows = "\n,".join(",".join(map(str, row)) for row in found.T)
    return (
        f"Test Name,Motor\nTest Item,{item}\nPatient Name,Roe Jane\n"
        'Trace Label,"Tr 1 : 0 mA : 100 µs",Tr 2 : 100 µs : 12.5 mA,Tr 3 : 80 mA\n'
        f"ms/Sample{f',{step:.4f}' * 3}\nSamples,640,640,640\nTrace Data (µV),{rows}\n"
    )


def labchart(titles="EMG", ranges="20.00 mV", times=lambda n: [TIMES_MS / 1000], others=()):
    return "".join(
        table(
            f"Interval=\t0.0001 s\nExcelDateTime=\t{45000 + n / 43200:.12f}\t03/15/23\n"
            f"TimeFormat=\tStartOfBlock\nChannelTitle=\t{titles}\nRange=\t{ranges}",
            *times(n),
            *others,
            trace / 1000,
            separator="\t",
        )
        for n, trace in enumerate(traces())
    )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_text(text, encoding, "replace")
        return read_sweeps(tmp_path / "a.csv", ReadOptions(**options))

    return read


def assert_traces(sweeps):
    assert np.array([x.samples_uv for x in sweeps]) == pytest.approx(traces())
    assert [(x.start_ms, x.rate_hz) for x in sweeps] == [pytest.approx((-2, 10_000))] * 3
    assert {type(value) for x in sweeps for value in (x.start_ms, x.rate_hz)} == {float}


@pytest.mark.parametrize(
    ("length_ms", "before_ms", "early_ms"),
    [(100, 10, 0), (100, 10, 0.4), (50, 0, 0.3), (30, 6, 0.3), (200, 20, 0.4), (100, 5, 0)],
)
def test_cadwell_has_its_true_rate_and_stimulus(read, length_ms, before_ms, early_ms):
    sweeps = read(cadwell(length_ms, before_ms, early_ms=early_ms))
    assert [x.strength_ma for x in sweeps] == [0, 12.5, 80]
    assert {(x.start_ms, x.rate_hz) for x in sweeps} == {(-before_ms, round(64e4 / length_ms, 3))}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig", "ascii"])
def test_cadwell_in_other_encodings_and_with_decimal_commas(read, encoding):
    last = read(cadwell().replace(",", ";").replace(".", ","), encoding)[-1]
    assert (last.samples_uv == read(cadwell())[-1].samples_uv).all()


def test_one_of_several_cadwell_tests_is_chosen(read):
    text = cadwell() + "\n" + cadwell(50, 0, "Left TA")
    assert [x.rate_hz for x in read(text, channel="left ta")] == [12_800] * 3
    with pytest.raises(SourceError, match=r"2 tests.*0 'Right TA', 1 'Left TA'"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cadwell(artefact_uv=0), "no sweep has a stimulus artefact"),
        (cadwell()[:5000], "'Samples' says 640"),
        (cadwell()[:60], "no row 'Trace Data'"),
        (cadwell().replace("ms/Sample", "Step"), "no 'ms/Sample'"),
        (cadwell().replace("640,640,640", "1e99"), "'Samples'"),
    ],
    ids=range(5),
)
def test_a_cadwell_refusal_names_the_cause_and_not_the_patient(read, text, cause):
    with pytest.raises(SourceError, match=cause) as refusal:
        read(text)
    assert "Jane" not in str(refusal.value)


def test_labchart_blocks_are_sweeps_with_their_times(read):
    text = labchart().replace("\n0.0001\t", "\t#* Stimulus 1\n0.0001\t")
    for sweeps in (read(text), read(text.replace(".", ","), "utf-16")):
        assert_traces(sweeps)
        assert [x.time_s for x in sweeps] == [0, 2, 4]
    assert_traces(read(labchart(ranges="10.000 V\nUnitName=\tmV")))


def test_labchart_channels_and_stimuli(read):
    two = labchart("ADM\tAPB", "2 mV\t2 mV", others=[0.0])
    assert_traces(read(two, channel="APB"))
    with pytest.raises(SourceError, match="--channel"):
        read(two)
    from_0, pulse = (TIMES_MS + 2) / 1000, 5.0 * (abs(TIMES_MS - 0.1) < 0.15)
    assert_traces(read(labchart("Trigger\tEMG", "10 V\t2 mV", lambda n: [from_0], [pulse])))
    assert_traces(read(labchart(times=lambda n: [])))
    assert_traces(read(labchart(times=lambda n: [from_0 + n])))


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("", np.arange(220)),
        ("Sample", np.arange(220) + 1),
        ("Trigger (V)", 0),
        ("Ch4 (V)", 5.0 * (TIMES_MS == 0) + traces()[0] / 1000),
        ("aux", 1.0 * (TIMES_MS >= 0)),
        ("Stimulus (mA)", 40),
        ("clock (s)", 100 + TIMES_MS / 1000),
    ],
)
def test_other_columns_are_no_sweeps(read, label, values):
    assert_traces(read(table(f"{label},t (ms),a (uV),b (uV),c (uV)", values, TIMES_MS, *traces())))
    assert_traces(read(table(f"{label},t (ms),a,b,c", values, TIMES_MS, *traces()), uv_per_count=1))


def test_strengths_and_times_are_read(read):
    number = np.repeat([0, 1, 2], 220)
    columns = number / 2, number * 20, np.tile(TIMES_MS, 3), traces().ravel()
    sweeps = read(table("sweep_time_s,stim_mA,time_ms,emg_uV", *columns))
    assert_traces(sweeps)
    assert [(x.time_s, x.strength_ma) for x in sweeps] == [(0, 0), (0.5, 20), (1, 40)]
    wide = read(table("time_ms,0 mA (uV),7.5 mA (uV),stim_20mA_uV", TIMES_MS, *traces()))
    assert [(x.time_s, x.strength_ma) for x in wide] == [(None, 0), (None, 7.5), (None, 20)]


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", ".")])
def test_units_in_cells_are_read_if_they_agree(read, separator, mark):
    rows = [
        f"{time} ms{separator}{value} µV".replace(".", mark)
        for trace in traces()
        for time, value in zip(TIMES_MS, trace, strict=True)
    ]
    assert_traces(read("\n".join([f"time{separator}emg", *rows])))
    rows[300] = rows[300].replace("µV", "mV")
    with pytest.raises(SourceError, match="line 302: column 2 is in µV, but this cell is in mV"):
        read("\n".join([f"time{separator}emg", *rows]))


def test_a_continuous_signal_is_no_sweep(read):
    times_s, signal = np.arange(2000) / 2000, np.random.default_rng(0).normal(0, 50, 2000)
    garbled = np.where(np.arange(2000) == 600, 0, times_s)
    for times in (times_s, times_s + 60, garbled, np.round(times_s, 3)):
        assert read(table("time_s,emg_uV", times, signal)) == []
    assert read(table("time,left,right", times_s, signal, signal)) == []
    header = "Interval=\t0.0005 s\nChannelTitle=\tEMG\nRange=\t2 mV"
    assert read(table(header, times_s, signal, separator="\t")) == []
    assert len(read(table("time_s,emg_uV", times_s[:1000], signal[:1000]))) == 1
    assert len(read(table("time_s,sweep1_uV,sweep2_uV", times_s, signal, signal))) == 2


def test_rounded_times_and_a_lost_row(read):
    times_ms = np.round(np.arange(640) / 6.4, 2)
    text = table("time_ms,emg_uV", np.delete(times_ms, 100), np.delete(traces(times_ms)[2], 100))
    (sweep,) = read(text)
    assert sweep.rate_hz == pytest.approx(6400, rel=1e-4)
    assert (len(sweep.samples_uv), sweep.damaged_line) == (640, 102)


@pytest.mark.parametrize("text", [cadwell(), labchart()], ids=["cadwell", "labchart"])
def test_a_damaged_export_is_read_or_refused(read, text):
    rng = np.random.default_rng(1)
    for place in rng.integers(0, 260, 40):
        junk = rng.choice(["", "\n", ",", "\t", '"', "1e999", "-", "\0"])
        with contextlib.suppress(SourceError):
            read(text[:place] + junk + text[place + rng.integers(12) :])


@pytest.mark.parametrize("row", [0, 219, 220, 659])
def test_an_unreadable_time_at_a_sweeps_edge_is_damage(read, row):
    long = table("time_ms,emg_uV", np.tile(TIMES_MS, 3), traces().ravel())
    cases = [(long, ",", row + 1), (labchart(), "\t", row + 5 * (1 + row // 220))]
    if not row:
        cases.append((table("time_ms,emg_uV", TIMES_MS, traces()[2]), ",", 1))
    for text, separator, at in cases[: 1 if row in (219, 659) else 3]:
        lines = text.split("\n")
        lines[at] = "?" + separator + lines[at].split(separator)[1]
        sweeps = read("\n".join(lines))
        assert {(round(x.start_ms, 6), len(x.samples_uv)) for x in sweeps} == {(-2, 220)}
        assert [x.damaged_line for x in sweeps if x.damaged_line] == [at + 1]
