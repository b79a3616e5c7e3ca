"""Signals from other rigs and clinics: right numbers, or a notice that says why not."""

import numpy as np
import pytest

from benchmarks.records import true_waveforms
from emg_drivers.stream import Block, StreamInfo
from signals import of_kind, plain, run, train
from streamer import Settings
from streamer.core.events import Health, Notice, Signal
from streamer.core.intake import Intake
from streamer.core.pipeline import MICROVOLT_SAMPLES
from streamer.runtime.sources import open_recording

PEAKS_S = 0.1 + np.cumsum(np.random.default_rng(0).normal(0.1, 0.01, 28))
MUSCLE = train(PEAKS_S, 3)


def taken_in(samples, source: StreamInfo = MICROVOLT_SAMPLES, size=10**9, **settings):
    """The conditioned signal, the codes of the notices and the last health."""
    intake = Intake(source, Settings(**settings))
    events = [event for block in Block(0, samples).pieces(size) for event in intake.feed(block)]
    events += intake.finish()
    signal = np.concatenate([event.samples for event in of_kind(events, Signal)])
    return signal, codes(of_kind(events, Notice)), of_kind(events, Health)[-1]


def codes(notices):
    return [notice.code for notice in notices]


def read(path):
    recording = open_recording(str(path), Settings())
    counts = np.concatenate([block.counts for block in of_kind(recording.read(), Block)])
    return counts, recording.info


def hum(frequency_hz, amplitude=50.0, length=60_000):
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(length) / 20_000 + 1)


def hum_left(added, since_s=1.0, **settings):
    muscle = np.resize(MUSCLE, len(added))
    left = taken_in(muscle + added, **settings)[0] - taken_in(muscle, **settings)[0]
    return left[round(since_s * 20_000) :].std()


def test_hum_at_60_hz_leaves_the_durations_of_a_record_alone(data):
    counts, info = read(data / "hybrid/C01_04.hea")
    samples = counts * info.uv_per_count
    clean, humming = run(samples)[1], run(samples + hum(60, length=len(samples)))[1]
    assert (codes(clean.notices), codes(humming.notices)) == ([], ["mains"])
    assert humming.health.hum_uv == pytest.approx(50, rel=0.15)
    durations = [[unit.measures.duration_ms for unit in r.units] for r in (clean, humming)]
    assert np.median(abs(np.subtract(*durations))) < 0.5


@pytest.mark.parametrize(
    "added",
    [hum(60.1), hum(59.9 * 3), hum(60, 5000), hum(50, 500) + hum(60), hum(50) + hum(550, 9)],
)
def test_auto_cancels_whichever_mains_is_there(added):
    assert hum_left(added, since_s=1.5) < max(2, added.std() / 300)


@pytest.mark.parametrize(
    ("mains", "hum_hz", "told", "cancelled"),
    [
        ("auto", 50, [], True),
        ("auto", 60, ["mains"], True),
        (50, 60, ["wrong-mains"], False),
        (60, 50, ["wrong-mains"], False),
        (60, 60, [], True),
        ("off", 60, [], False),
    ],
)
def test_a_given_mains_is_obeyed_and_the_other_is_told_of(mains, hum_hz, told, cancelled):
    _, notices, health = taken_in(MUSCLE + hum(hum_hz), mains=mains)
    assert notices == told
    assert health.mains_hz == (pytest.approx(hum_hz, abs=0.05) if cancelled else None)
    assert (hum_left(hum(hum_hz), mains=mains) < 2) == cancelled


@pytest.mark.parametrize(("before_hz", "after_hz"), [(50, 60), (60, 50)])
def test_a_change_of_mains_is_followed(before_hz, after_hz):
    added = np.r_[hum(before_hz), hum(after_hz, length=80_000)]
    assert hum_left(added, since_s=6) < 3
    assert taken_in(np.resize(MUSCLE, len(added)) + added)[2].mains_hz == pytest.approx(
        after_hz, abs=0.05
    )


def test_hum_that_jumps_is_soon_learnt_afresh():
    assert hum_left(np.r_[hum(50, 500, 30_000), -hum(50, 500, 30_000)], since_s=1.9) < 10


@pytest.mark.parametrize("rate_hz", [10, 12])
def test_an_exactly_regular_unit_is_no_mains(data, rate_hz):
    for waveform in true_waveforms(data / "hybrid/C01_12.hea").values():
        samples = train([], 4)
        for start in np.arange(0, 78_000, 20_000 / rate_hz).round().astype(int):
            samples[start : start + 1000] += waveform
        assert taken_in(samples)[1] == []


def test_following_the_mains_does_not_depend_on_the_blocks():
    samples = MUSCLE + hum(60) + hum(50, 20)
    assert plain(taken_in(samples, size=37)) == plain(taken_in(samples))
