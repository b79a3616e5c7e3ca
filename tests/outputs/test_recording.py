import asyncio
import contextlib
import json
import resource
import signal
from pathlib import Path

import edfio
import numpy as np
import pytest
import soundfile
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from emg_drivers.ports.pseudo_terminal import PseudoTerminal
from emg_drivers.stream import Block, Cue, Mark, Notice, SourceError, StreamInfo
from emg_drivers.wire.framed import encode_info, encode_samples
from streamer import Settings, analyze
from streamer.core.cues import ChangeSettings, NewSite
from streamer.events import Health
from streamer.outputs.export import export
from streamer.outputs.recording.recorder import Recorder
from streamer.outputs.result_files import OutputError
from streamer.runtime.mailbox import Mailbox
from streamer.runtime.options import RunOptions
from streamer.runtime.session import Session
from streamer.runtime.sources import open_recording
from testkit.rig import REPLAYS, emulator, started, streamer
from testkit.signals import of_kind, plain
from testkit.soak import soak

NORMAL = REPLAYS / "normal.hea"
SAMPLES = Path(__file__).parents[1] / "samples"
QUIET = ["--headless", "--no-audio"]
COUNTS = np.random.default_rng(0).integers(-32768, 32768, 5000).astype(np.int16)
COUNTS[[10, 11, 4000]] = -32768  # WFDB's mark of a gap, but here real samples
TEXT = '=1+1 <b>"é"\n\x14'


def record(stem, items, rate_hz=23_437.5, uv_per_count=0.25):
    failures = []
    info = StreamInfo("adc", "device", rate_hz, uv_per_count)
    recorder = Recorder(stem, info, Settings(mains=60), failures.append)
    for item in items:
        (recorder.add if isinstance(item, Block) else recorder.note)(item)
    recorder.close()
    assert not failures
    return open_recording(f"{stem}.hea", Settings(mains=60))


def with_gap(stem, **options):
    return record(
        stem, [Block(0, COUNTS[:2000]), Mark(TEXT), Block(2300, COUNTS[2300:])], **options
    )


def samples_of(recording):
    blocks = of_kind(recording.read(), Block)
    samples = np.full(blocks[-1].end if blocks else 0, np.nan)
    for block in blocks:
        samples[block.start : block.end] = block.counts
    return samples


WITH_GAP = np.where((np.arange(5000) >= 2000) & (np.arange(5000) < 2300), np.nan, COUNTS)


def test_wfdb_reads_the_counts_and_sees_the_gap(tmp_path):
    recording = with_gap(tmp_path / "exam")
    theirs = wfdb.rdrecord(tmp_path / "exam", physical=False)
    assert (theirs.fs, theirs.adc_gain, theirs.units) == (23_437.5, [4000], ["mV"])
    np.testing.assert_array_equal(theirs.d_signal[:, 0], np.nan_to_num(WITH_GAP, nan=-32768))
    np.testing.assert_array_equal(samples_of(recording), WITH_GAP)
    assert of_kind(recording.read(), Mark | Notice) == [Mark(TEXT)]


@pytest.mark.parametrize("counts", [COUNTS.astype(np.int32) * 200, COUNTS / 8])
def test_wide_and_fractional_counts_are_kept(tmp_path, counts):
    np.testing.assert_array_equal(samples_of(record(tmp_path / "a", [Block(0, counts)])), counts)
    np.testing.assert_allclose(wfdb.rdrecord(tmp_path / "a").p_signal[:, 0], counts / 4000)


def test_a_replay_gives_the_live_results_with_gaps_changes_and_marks(tmp_path):
    actions = {2: Mark(TEXT), 3: ChangeSettings(Settings(highpass_hz=20, epochs=30)), 5: NewSite()}

    async def examine(port):
        options = RunOptions(record=tmp_path / "exam", duration_s=8, out=tmp_path / "live")
        session = Session(port, Settings(highpass_hz=10), options)
        session.listeners.append(
            lambda events: [
                session.send(actions.pop(round(health.time_s)))
                for health in of_kind(events, Health)
                if round(health.time_s) in actions
            ]
        )
        return await session.run()

    with emulator(NORMAL, "--speed", 3, "--faults", "drop=1,flip=1") as port:
        live = asyncio.run(examine(port))
    assert live.gaps
    assert live.units
    assert [mark.text for mark in live.marks] == [TEXT]
    again = analyze(tmp_path / "exam.dat")
    for name in ("settings", "health", "gaps", "marks", "units", "firing_times_s", "firing_units"):
        assert plain(getattr(again, name)) == plain(getattr(live, name)), name

    result = streamer("run", tmp_path / "exam.hea", *QUIET, "--speed", 50, "--out", tmp_path / "b")
    assert result.returncode == 0
    assert (tmp_path / "b/firings.csv").read_text() == (tmp_path / "live/firings.csv").read_text()


def test_a_flag_outlasts_the_recorded_changes(tmp_path):
    changed = Settings(mains=50, eta=2.0)
    record(tmp_path / "a", [Block(0, COUNTS), ChangeSettings(changed), Block(5000, COUNTS)])
    settings = analyze(tmp_path / "a.hea", Settings(mains="off")).settings
    assert (settings.mains, settings.eta) == ("off", 2)


def test_after_sigkill_at_most_250_ms_is_missing(tmp_path):
    counts, stem = np.tile(COUNTS // 16, 40), tmp_path / "exam"

    async def send_then_kill(line, process):
        await line.wait_for_reader()
        await line.write(encode_info(20_000, 0.5))
        for frame in Block(0, counts).pieces(100):
            await line.write(encode_samples(frame.start, frame.counts))
            await asyncio.sleep(0.005)
            if frame.end >= 30_000:
                process.send_signal(signal.SIGKILL)
                break
        return frame.end

    line = PseudoTerminal()
    with contextlib.closing(line), started("run", line.path, *QUIET, "--record", stem) as process:
        sent = asyncio.run(send_then_kill(line, process))
    kept = wfdb.rdrecord(stem, physical=False).d_signal[:, 0]
    assert sent - 5000 <= len(kept) <= sent
    np.testing.assert_array_equal(kept, counts[: len(kept)])
    assert "unfinished" in {notice.code for notice in analyze(stem).notices}


def test_a_full_disk_stops_the_recording_loudly_and_the_run_goes_on(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_001, 50_001))

    analyze(NORMAL, duration_s=6)  # the limit would also hit the cache of compiled code
    flags = [*QUIET, "--speed", 10, "--duration", 5, "--record", tmp_path / "exam"]
    result = streamer("run", NORMAL, *flags, preexec_fn=limit_files)
    assert result.returncode == 1
    assert result.stderr.count("RECORDING HAS STOPPED") == 1
    assert "5.0 s" in result.stdout
    kept = samples_of(open_recording(str(tmp_path / "exam"), Settings()))
    np.testing.assert_array_equal(
        kept, samples_of(open_recording(str(NORMAL), Settings()))[:25_000]
    )


@pytest.mark.parametrize("existing", ["exam.hea", "exam.dat", "exam.jsonl"])
def test_a_recording_never_overwrites(tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    with pytest.raises(OutputError, match="never overwritten"):
        Session("sim:normal", Settings(), RunOptions(record=tmp_path / "exam"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@given(st.integers(0, 10_000), st.integers(0, 1200), st.binary(max_size=3))
def test_a_damaged_recording_is_read_as_far_as_it_goes(tmp_path_factory, cut, place, junk):
    stem = tmp_path_factory.mktemp("damaged") / "exam"
    with_gap(stem)
    samples, log = stem.with_suffix(".dat"), stem.with_suffix(".jsonl")
    samples.write_bytes(samples.read_bytes()[:cut])
    log.write_bytes(log.read_bytes()[:place] + junk)
    with contextlib.suppress(SourceError):
        read = samples_of(open_recording(str(stem), Settings()))
        known = ~np.isnan(WITH_GAP[: len(read)]) & (COUNTS[: len(read)] != -32768)
        assert len(read) == cut // 2
        np.testing.assert_array_equal(read[known], COUNTS[: len(read)][known])


def test_a_recording_of_schema_1_opens_whole():
    recording = open_recording(str(SAMPLES / "recording-1/exam.hea"), Settings(mains=60))
    assert (recording.info.rate_hz, recording.info.uv_per_count) == (20_000, 0.25)
    expected = np.r_[np.arange(100), np.full(20, np.nan), -np.arange(80)]
    np.testing.assert_array_equal(samples_of(recording), expected)
    assert of_kind(recording.read(), Mark | Cue | Notice) == [
        Mark("left biceps"),
        Cue(ChangeSettings(Settings(mains=60, trigger_uv=-100.0))),
        Cue(NewSite()),
        Notice("reset", "The device restarted."),
    ]


def test_a_recording_of_schema_2_opens_whole():
    stem = SAMPLES / "recording-2/exam"
    expected = np.r_[np.full(5, np.nan), np.arange(100) / 3e6, np.nan, -np.arange(20) / 7e6]
    recording = open_recording(f"{stem}.hea", Settings(mains=60))
    np.testing.assert_array_equal(samples_of(recording), expected)
    assert (recording.info.uv_per_count, of_kind(recording.read(), Mark)) == (1e6, [Mark("a")])
    np.testing.assert_allclose(wfdb.rdrecord(stem).p_signal[:, 0], expected * 1000, atol=1e-6)


@pytest.mark.parametrize("uv_per_count", [1e6, None])
@pytest.mark.parametrize("first", [0, 1e-300, 1e-9, 1e-4, 1e-3])
def test_any_floats_are_kept_exactly_and_wfdb_reads_them_to_scale(tmp_path, first, uv_per_count):
    values = np.r_[np.full(100, first), COUNTS / 3e7]
    values[[500, 700, -1]] = np.nan, 3e38, np.nan
    blocks = Block(0, values).pieces(100)
    recording = record(tmp_path / "a", blocks, uv_per_count=uv_per_count)
    np.testing.assert_array_equal(samples_of(recording), values)
    values[700] = np.nan
    theirs = wfdb.rdrecord(tmp_path / "a").p_signal[:, 0] / (1000 if uv_per_count else 1)
    np.testing.assert_allclose(theirs, values, atol=1e-8)


@pytest.mark.parametrize("scale", [1e-10, 1 / 3e7, 1, 70_001])
@pytest.mark.parametrize(("suffix", "error"), [(".edf", 2e-5), (".wav", 0), (".csv", 1e-14)])
def test_export_keeps_any_scale(tmp_path, scale, suffix, error):
    values = COUNTS * float(scale)
    export(record(tmp_path / "a", [Block(0, values)], 20_000, None), tmp_path / f"b{suffix}")
    if suffix == ".edf":
        back = edfio.read_edf(tmp_path / "b.edf").signals[0].data[:5000]
    else:
        back = samples_of(open_recording(str(tmp_path / f"b{suffix}"), Settings()))
    np.testing.assert_allclose(back, values, rtol=0, atol=error * abs(values).max())


def test_duration_ends_a_run_whose_device_has_gone(tmp_path):
    with emulator(NORMAL, "--duration", 1) as port:
        result = streamer("run", port, *QUIET, "--duration", 2, "--out", tmp_path)
    assert "silent when --duration" in result.stderr
    assert json.loads((tmp_path / "units.json").read_text())["health"]["samples"] == 20_000


def test_export_to_edf(tmp_path):
    warnings = export(with_gap(tmp_path / "exam"), tmp_path / "out.edf")
    edf = edfio.read_edf(tmp_path / "out.edf")
    (emg,) = edf.signals
    assert (emg.sampling_frequency, emg.physical_dimension) == (pytest.approx(23_437.5), "uV")
    np.testing.assert_allclose(emg.data[:5000], np.nan_to_num(WITH_GAP) / 4, atol=0.01)
    notes = {(round(note.onset * 23_437.5), note.text) for note in edf.annotations}
    assert notes == {(2000, "gap"), (2000, TEXT[:-2] + "  "), (5000, "gap")}
    assert "gaps hold zeros" in warnings[0]
    ours = open_recording(str(tmp_path / "out.edf"), Settings())
    np.testing.assert_allclose(
        samples_of(ours)[:5000] * ours.info.uv_per_count, WITH_GAP / 4, atol=0.01
    )


def test_export_to_wav_says_what_is_lost(tmp_path):
    warnings = export(with_gap(tmp_path / "exam"), tmp_path / "out.wav")
    counts, _ = soundfile.read(tmp_path / "out.wav", dtype="int16")
    np.testing.assert_array_equal(counts, np.nan_to_num(WITH_GAP))
    for loss in ("--uv-per-count 0.25", "--rate 23437.5", "no gaps", "no marks"):
        assert loss in " ".join(warnings)


@pytest.mark.parametrize("uv_per_count", [0.25, None])
def test_export_to_csv_reads_back(tmp_path, uv_per_count):
    export(with_gap(tmp_path / "exam", uv_per_count=uv_per_count), tmp_path / "out.csv")
    back = open_recording(str(tmp_path / "out.csv"), Settings())
    assert (back.info.rate_hz, back.info.calibrated) == (23_437.5, bool(uv_per_count))
    np.testing.assert_array_equal(samples_of(back), WITH_GAP * (uv_per_count or 1))
    with pytest.raises(OutputError, match="never overwritten"):
        export(back, tmp_path / "out.csv")


def test_losses_on_a_faulty_line_are_counted_exactly(tmp_path):
    destroyed, results, missing, _ = soak(30, tmp_path)
    assert destroyed == results.health.lost_samples == missing > 0


def test_a_loss_at_the_very_end_is_counted(tmp_path):
    record(tmp_path / "a", [Block(0, COUNTS), Block(5100, COUNTS[:0])])
    assert analyze(tmp_path / "a").health.lost_samples == 100


@pytest.mark.parametrize("suffix", [".edf", ".wav", ".csv"])
def test_an_exported_simulation_is_still_labelled(tmp_path, suffix):
    export(open_recording("sim:normal?duration_s=1", Settings()), tmp_path / f"a{suffix}")
    assert open_recording(str(tmp_path / f"a{suffix}"), Settings()).info.kind == "simulated"


def test_values_that_do_not_fit_stop_the_recording_and_are_not_bent(tmp_path):
    failures = []
    recorder = Recorder(
        tmp_path / "a", StreamInfo("a", "replay", 20_000, None), Settings(), failures.append
    )
    recorder.add(Block(0, COUNTS))
    assert recorder.add(Block(5000, np.array([0.5]))).counts == [0.5]
    recorder.close()
    assert "no longer fit" in failures[0]
    assert (tmp_path / "a.dat").read_bytes() == COUNTS.tobytes()


def test_recording_goes_on_under_a_trigger_view_that_falls_behind(tmp_path):
    options = RunOptions(record=tmp_path / "exam", speed=20, duration_s=10)
    session, view = Session(str(NORMAL), Settings(trigger_uv=-200), options), Mailbox(capacity=20)
    session.listeners.append(view.put)
    results = asyncio.run(session.run())
    assert view.dropped > 0
    assert results.units[0].discharges > 50
    assert (tmp_path / "exam.dat").read_bytes() == NORMAL.with_suffix(".dat").read_bytes()[:400_000]
