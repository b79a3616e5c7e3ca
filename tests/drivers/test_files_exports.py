"""Text that other programs export is read by what its header says."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from emg_drivers.files import open_file
from emg_drivers.files.text import lines as text_lines
from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block, Mark, SourceError

UV = np.round(np.random.default_rng(0).normal(0, 80, 200), 1)
ROWS = list(enumerate(UV))


def labchart(step="0.0005 s", unit="mV", scale=1e3, row="{t:g}\t1.5\t{x:g}"):
    return [
        f"Interval=\t{step}",
        "ChannelTitle=\tForce\tEMG",
        "Range=\t10.000 V\t10.000 V",
        f"UnitName=\t*\t{unit}",
        "TopValue=\t*\t10",
        *(row.format(t=n / 2000, x=x / scale) for n, x in ROWS),
    ]


def biopac(time="min\t", counts="\t200\t200\t"):
    header = ["a.acq", "0.5 msec/sample", "2 channels", "Force", "kg", "EMG", "Volts"]
    rows = [f"{n / 120_000:g}\t" * bool(time) + f"1.5\t{x / 1e6:g}\t" for n, x in ROWS]
    return [*header, f"{time}CH1\tCH2\t", counts, *rows]


def emgworks(padding=","):
    label = (
        "Label: {} Sampling frequency: {:e} Number of points: {} X start: 0 Unit: V Domain Unit: s"
    )
    return [
        label.format("EMG 1", 2000, 200),
        label.format("EMG 2", 4000, 400),
        'X[s],"EMG 1",X[s],"EMG 2"',
        *(f"{n / 2000},{x / 1e6:g},{n / 4000},0.5" for n, x in ROWS),
        *(f"{padding},{n / 4000},0.5" for n in range(200, 400)),
    ]


def discover():
    return [
        "Application:, Trigno Discover (2.0.1.3)",
        "Collection Length (seconds):, 0.1",
        "Left (101), , Right (102)",
        "sensor mode: 65, , sensor mode: 40",
        "ACC X Time Series (s), ACC X (G), EMG 1 Time Series (s), EMG 1 (mV)",
        ", 100 Hz, , 2000 Hz",
        ", 0.01 s, , 0.0005 s, , Type, Name, Label, Time (s)",
        *(
            (f"{n / 100}, 1" if n < 10 else ", ")
            + f", {n / 2000}, {x / 1e3:g}"
            + ", , General, lift, E1, 0.05" * (not n)
            for n, x in ROWS
        ),
    ]


def noraxon():
    return [
        '"type","name","time_units","begin_time","frequency","count","units"',
        '"signal","","s",0.0000,2000.0000,200,"uV"',
        "",
        '"time","Activity","Marker","value"',
        *(f"{n / 2000},,{'lift' * (n == 100)},{x}" for n, x in ROWS),
    ]


def vicon():
    return [
        *("Events", "100", "Subject,Context,Name,Time (s),Description", "A,Left,lift,0.09,", ""),
        *("Devices", "2000", ",,Plate - Force,Myon - Voltage", "Frame,Sub Frame,Fx,1", ",,N,V"),
        *(f"{5 + n // 20},{n % 20},3,{x / 1e6:g}" for n, x in ROWS),
        *("", "Trajectories", "100", ",,A:Toe,", "Frame,Sub Frame,X,Y", ",,mm,mm"),
        *(f"{n},0,7,8" for n in range(5, 15)),
    ]


def labview(timed=True):
    lines = ["LabVIEW Measurement\t", "Separator\tTab", "***End_of_Header***\t"]
    for start in (0, 100):
        lines += ["\t", "Channels\t1\t", "Samples\t100\t", "Y_Unit_Label\tVolts\t"]
        lines += [f"X0\t{start / 2000:E}\t", "Delta_X\t0.000500\t", "***End_of_Header***\t\t"]
        lines += ["X_Value\tVoltage\tComment"]
        lines += [
            f"{n / 2000:f}" * timed + f"\t{x / 1e6:g}" + "\tlift" * (n == 100)
            for n, x in ROWS[start : start + 100]
        ]
    return lines


def opensignals(converted=1):
    device = {"sampling rate": 2000, "convertedValues": converted, "sensor": ["ECG", "EMGBITREV"]}
    device["column"] = ["nSeq", "I1", "A1", "A2"]
    header = ["# OpenSignals Text File Format", f"# {json.dumps({'00:01': device})}"]
    return [*header, "# EndOfHeader", *(f"{n % 16}\t0\t3\t{x / 1e3:g}\t" for n, x in ROWS)]


EXPORTS = {
    "labchart": labchart(),
    "labchart, no time": labchart("500 µs", row="1.5\t{x:g}"),
    "labchart, date": labchart(row="3/15/23\t{t:g}\t1.5\t{x:g}"),
    "labchart, time of day": labchart(row="12:00:0{t:f}\t1.5\t{x:g}"),
    "biopac": biopac(),
    "biopac, no time": biopac("", "200 samples\t200 samples"),
    "biopac, from a spreadsheet": biopac(counts="\t200.0\t200.0"),
    "biopac, no counts": biopac(counts=""),
    "emgworks": emgworks(),
    "emgworks, padded": emgworks("0,0"),
    "discover": discover(),
    "noraxon": noraxon(),
    "noraxon, keys": [
        "Frequency\t2000",
        "Time,s\tRT TA,uV",
        *(f"{n / 2000}\t{x}" for n, x in ROWS),
    ],
    "vicon": vicon(),
    "vicon, empty rows": [line + "\n" for line in vicon()],
    "labview": labview(),
    "labview, no time": labview(timed=False),
    "opensignals": opensignals(),
}


@pytest.fixture
def read(tmp_path):
    def read(lines, encoding="utf-8", **options):
        (path := tmp_path / "a.txt").write_text("\n".join(lines), encoding)
        recording = open_file(path, ReadOptions(**options))
        values, marks, codes = [], [], []
        for item in recording.read():
            if isinstance(item, Block):
                assert item.start >= len(values)
                values += [np.nan] * (item.start - len(values)) + item.counts.tolist()
            elif isinstance(item, Mark):
                marks.append((len(values), item.text))
            elif item.code != "channel":
                codes.append(item.code)
        scale = recording.info.uv_per_count
        return SimpleNamespace(
            path=path,
            rate_hz=recording.info.rate_hz,
            scale=scale,
            values=np.array(values) * (scale or 1),
            marks=marks,
            codes=codes,
        )

    return read


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_needs_no_flags(read, monkeypatch, name):
    lines = EXPORTS[name]
    european = [x if "{" in x else x.replace(",", ";").replace(".", ",") for x in lines]
    forms = [(lines, "utf-8", 1 << 17), (lines, "cp1252", 300), (european, "utf-16", 999)]
    for text, encoding, batch in forms[: 2 if "keys" in name else 3]:
        monkeypatch.setattr(text_lines, "BATCH_CHARS", batch)
        result = read(text, encoding)
        assert_allclose(result.values, UV)
        assert (result.rate_hz, result.scale, result.codes) == (2000, 1, [])
        marked = name.startswith(("discover", "vicon", "labview")) or name == "noraxon"
        assert [(at, text[-4:]) for at, text in result.marks] == [(100, "lift")] * marked


@pytest.mark.parametrize("name", ["labchart", "biopac", "emgworks", "vicon", "opensignals"])
def test_lost_and_garbled_rows_keep_their_place(read, name):
    lines = EXPORTS[name].copy()
    first = next(
        n for n, x in enumerate(lines) if "," not in x[-3:] and x.startswith(("0\t", "0.0,", "5,0"))
    )
    lines[first + 70] = "junk"
    del lines[first + 30 : first + 33]
    expected = UV.copy()
    expected[[30, 31, 32, 70]] = np.nan
    result = read(lines)
    assert_allclose(result.values, expected)
    assert result.codes == ["gap", "gap"]


def test_each_channel_has_its_own_rate_and_names(read):
    second = read(emgworks(), channel="emg 2")
    assert (second.rate_hz, len(second.values), second.codes) == (4000, 400, [])
    for lines, name in [(discover(), "Right"), (biopac(), "CH2"), (opensignals(0), "A2")]:
        assert_allclose(read(lines, channel=name).values, read(lines).values)
    assert read(opensignals(0)).scale is None
    with pytest.raises(SourceError, match="100 Hz"):
        read(discover(), channel="Left")


def test_labchart_comments_are_marks(read):
    lines = labchart()
    lines[5] += "\t#* start "
    lines[55] = "junk\t#2 lift #* hold"
    assert read(lines).marks == [(0, "start"), (51, "lift; hold")]


def test_labchart_blocks_have_their_own_units_and_rates(read):
    result = read([*labchart(), *labchart("0.001 s"), *labchart(unit="µV", scale=1)])
    assert_allclose(result.values, [*UV, np.nan, *UV])
    assert sorted(result.codes) == ["gap", "skipped-block"]
    assert read(labchart(row="1\t{x}") * 2).codes == ["gap"]
    assert read([*labchart(), "Range=\t1 V", *labchart()[5:]]).codes == ["skipped-block"]


@pytest.mark.parametrize(
    ("step", "rate_hz"), [("0.000333 s", 3000), ("0.000128 s", 7812.5), ("0.3 ms", 1e4 / 3)]
)
def test_a_rounded_step_gives_the_round_rate(read, step, rate_hz):
    assert read(labchart(step, row="1\t{x}")).rate_hz == pytest.approx(rate_hz)


def test_what_does_not_fit_the_header_is_reported(read):
    stale = read(labchart("0.00025 s"))
    assert (stale.rate_hz, stale.codes) == (2000, ["rate"])
    assert read(labchart(row="1\t{x}"), rate_hz=4000).codes == ["rate"]
    assert read(biopac()[:-50]).codes == ["truncated"]
    with pytest.raises(SourceError, match="1024"):
        read(["Devices", "2000", "Frame,Sub Frame" + ",a" * 30_000, "1,0,1"])
    with pytest.raises(SourceError, match="no signal below"):
        read(labchart()[:5])
    with pytest.raises(SourceError, match="no number for 'EMG'"):
        read(labchart(row="{t}\t1\tNaN"))


@pytest.mark.parametrize(
    "row",
    ["EMG:{x},Level:3", "n:{n}\tEMG: {x}", "9:00:00.1 -> EMG:{x} b:1", ">EMG:{x}\n>Level:3"],
)
def test_the_plotters_pairs(read, row):
    result = read(["Ready", "Gain: 5", *(row.format(n=n, x=x) for n, x in ROWS)], rate_hz=2000)
    assert_allclose(result.values, UV)
    assert (result.scale, result.codes) == (None, [])
    assert read_sweeps(result.path, ReadOptions()) == []


@pytest.mark.parametrize("row", ["{ms},{x}", "{ms},{part},{x}", "{ms},{us},{x}"])
def test_a_counter_is_not_the_default_channel(read, row):
    counts = np.rint(UV + 512).astype(int)
    lines = [row.format(ms=n // 5, part=n % 5, us=n * 200, x=x) for n, x in enumerate(counts)]
    assert_allclose(read(lines, rate_hz=5000).values, counts)
    with pytest.raises(SourceError, match="--rate"):
        read(lines)
