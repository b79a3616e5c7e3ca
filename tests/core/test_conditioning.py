import numpy as np
import pytest
from scipy import signal as scipy_signal

from streamer.core.conditioning.band import BandFilter
from streamer.events import Health
from testkit.records import true_waveforms
from testkit.signals import conditioned, of_kind, potential, run, train


def sine(frequency_hz, duration_s, rate_hz=20_000, amplitude=100.0):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return amplitude * np.sin(2 * np.pi * frequency_hz * time_s + 1)


def gain_db(out, given):
    return 10 * np.log10(np.mean(out**2) / np.mean(given**2))


@pytest.mark.parametrize("rate_hz", [4000, 10_000, 23_437.5, 42_661.5, 44_100, 192_000])
def test_resampling_keeps_shape_and_time(rate_hz):
    out = conditioned(sine(1234, 2, rate_hz), rate_hz=rate_hz, mains="off", highpass_hz=0)
    assert len(out) == 40_000
    assert abs(out - sine(1234, 2))[200:-200].max() < 0.1


def test_resampling_does_not_alias():
    given = sine(11_000, 1, 44_100)
    assert gain_db(conditioned(given, rate_hz=44_100, mains="off")[8000:-200], given) < -60


def test_band_edges_equal_scipys_butterworth():
    noise = np.random.default_rng(0).normal(size=5000)
    edges = [("highpass", 20), ("lowpass", 3000)]
    sos = np.vstack([scipy_signal.butter(2, hz, k, fs=20_000, output="sos") for k, hz in edges])
    band = BandFilter(20, 3000)
    out = np.concatenate([band(piece) for piece in np.array_split(noise, 37)])
    np.testing.assert_allclose(out, scipy_signal.sosfilt(sos, noise), atol=1e-9)


@pytest.mark.parametrize("rate_hz", [20_000, 44_100])
def test_an_offset_gives_no_transient(rate_hz):
    assert abs(conditioned(np.full(rate_hz, 5000.0), rate_hz=rate_hz)).max() < 0.01


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("off_hz", [-0.2, -0.1, 0, 0.07, 0.2])
@pytest.mark.parametrize("harmonics", [(1,), (1, 2, 3, 5), (3,)])
def test_hum_is_30_db_down_after_two_seconds(mains, off_hz, harmonics):
    hum = sum(sine(h * (mains + off_hz), 3) / h for h in harmonics)
    assert gain_db(conditioned(hum, mains=mains)[40_000:], hum) < -30


def test_hum_is_followed_as_it_wanders_under_potentials():
    time_s = np.arange(400_000) / 20_000
    frequency_hz = 50 + 0.2 * np.sin(2 * np.pi * time_s / 200)
    hum = 200 * np.sin(2 * np.pi * np.cumsum(frequency_hz) / 20_000)
    muscle = train(np.arange(0.1, 20, 0.093), 20)
    left = conditioned(muscle + hum) - conditioned(muscle)
    assert gain_db(left[40_000:], hum) < -30
    health = of_kind(run(muscle + hum, trigger_uv=-1e9)[0], Health)[-1]
    assert health.mains_hz == pytest.approx(frequency_hz[-1], abs=0.02)
    assert health.hum_uv == pytest.approx(200, rel=0.02)


def test_hum_that_starts_late_is_cancelled():
    hum = np.r_[np.zeros(60_000), sine(50.2, 8)]
    assert gain_db(conditioned(hum)[-20_000:], hum[-20_000:]) < -30


def bending(shape, hum=0.0):
    quiet = train([], 4) + hum * sine(50.1, 4)
    alone = train(np.arange(2, 3.9, 0.1), 4, shape, noise_uv=0)
    with_potentials = conditioned(quiet + alone, highpass_hz=0)
    return abs(with_potentials - conditioned(quiet, highpass_hz=0) - alone).max() / np.ptp(alone)


@pytest.mark.parametrize("hum", [0, 1])
@pytest.mark.parametrize("width_ms", [0.2, 0.5, 1.5])
def test_the_mains_filter_bends_potentials_under_one_percent(width_ms, hum):
    assert bending(lambda time_ms: potential(time_ms, width_ms), hum) < 0.01


def test_the_mains_filter_bends_real_potentials_under_one_percent(data):
    for record in sorted(data.glob("hybrid/*_12.hea")):
        for waveform in true_waveforms(record).values():
            time_ms = np.arange(-400, 600) / 20
            assert bending(lambda t, x=time_ms, w=waveform: np.interp(t, x, w, 0, 0)) < 0.01


def test_mains_off_leaves_hum():
    assert gain_db(conditioned(sine(50, 2), mains="off"), sine(50, 2)) > -0.1
