import numpy as np
import pytest

from streamer import Settings, analyze
from streamer.core.scoring import mean_accuracy
from streamer.runtime.rig.check import known_trains
from testkit.merit import errors_percent
from testkit.records import found_trains, true_waveforms


def codes(results):
    return {notice.code for notice in results.notices}


def test_single_unit_records(data):
    errors = []
    for record in sorted(data.glob("hybrid/*_01.hea")):
        results = analyze(record)
        (unit,) = results.units
        assert mean_accuracy(known_trains(record), found_trains(results)) >= 0.99
        assert np.argmin(unit.waveform) == 400
        assert not results.notices
        errors.append(errors_percent(unit.waveform, true_waveforms(record)[1])[0])
    assert len(errors) == 4
    assert np.median(errors) <= 0.18


@pytest.mark.parametrize(
    "name", ["r00108/R00108.hea", "n2001/C01/N2001C01BB51.hea", "n2001/A01/N2001A01BB01.bin"]
)
def test_inverted_sets_draw_the_warning(data, name):
    assert "polarity" in codes(analyze(data / name))
    assert "polarity" not in codes(analyze(data / name, Settings(invert=True)))


@pytest.mark.parametrize(
    ("name", "samples", "rate_hz", "uv_per_count"),
    [
        ("r00108/R00108", 100_000, 10_000, 2),
        ("n2001/M02/N2001M02BB01.hea", 262_124, 23_437.5, 1 / 13.107),
        ("emgdb/emg_myopathy.hea", 110_337, 4000, 0.1),
        ("spikerbox/amp_on_baseline.wav", 60_928, 44_100, None),
        ("spikerbox/pulse_1.wav", 94_208, 44_100, None),
    ],
)
def test_each_set_is_read_whole_and_to_scale(data, name, samples, rate_hz, uv_per_count):
    results = analyze(data / name)
    assert results.health.samples == samples
    assert results.source.rate_hz == rate_hz
    assert results.source.uv_per_count == pytest.approx(uv_per_count)
