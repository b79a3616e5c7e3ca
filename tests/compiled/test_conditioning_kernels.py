"""The loops of conditioning against plain NumPy, and what they do with any input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import sosfilt, sosfilt_zi

from streamer.compiled.conditioning import Mains, Resampler, Screen, Sections, Stages
from streamer.core.conditioning.band import BandFilter, butterworth
from streamer.core.conditioning.resample import CUTOFF, resampler_from

RATE = 20_000
NOISE = np.random.default_rng(0).normal(0, 10, 30_000).round()


def stages(rate_hz=RATE, band=(), mains=None, start=0, scale=1.0):
    made = Stages(scale, False, resampler_from(rate_hz), Sections(band), mains)
    made.resume(start)
    return made


def through(made, pieces):
    return np.concatenate([*map(made, pieces), made.flush()])


def hum(frequency_hz, count, rate_hz=RATE):
    angle = 2 * np.pi * frequency_hz * np.arange(count) / rate_hz
    return 200 * np.sin(angle + 1) + 60 * np.cos(3 * angle) + 10 * np.sin(11 * angle)


def usable(screen, pieces):
    masks = [np.zeros(len(piece), bool) for piece in pieces]
    for piece, mask in zip(pieces, masks, strict=True):
        end = 0
        while end < len(piece):
            begin, end = screen.next_run(piece, end)
            mask[begin:end] = True
    return np.concatenate(masks)


@pytest.mark.parametrize("pieces", [1, 7, 1000])
def test_screening_leaves_out_faults_and_finds_the_step(pieces):
    counts = 0.25 * NOISE[:1000]
    counts[[0, 100, 101, 300, 500, 501, 999]] = np.nan, np.inf, -np.inf, 1e9, -1e8, 1e30, np.nan
    screen = Screen(1e12)
    expected = abs(counts) < 1000
    np.testing.assert_array_equal(usable(screen, np.array_split(counts, pieces)), expected)
    assert screen.absurd_samples == 3
    assert screen.step == np.diff(np.unique(counts[expected])).min()


def test_a_level_that_lasts_is_real():
    counts = NOISE[:200] + 1e9 * (np.arange(200) >= 100)
    assert np.flatnonzero(~usable(Screen(1e12), [counts])).tolist() == list(range(100, 116))


@pytest.mark.parametrize("rate_hz", [1000, 4000, 23_437.5, 44_100, 1e6])
@pytest.mark.parametrize("start", [0, 12_345, 2**33 + 1])
def test_resampling_is_a_windowed_sinc(rate_hz, start):
    counts, step = NOISE[: int(rate_hz / 100)], rate_hz / RATE
    half = int(np.ceil(24 * max(1, step)))
    places = np.arange(np.ceil(start / step), np.ceil((start + len(counts)) / step)) * step - start
    near = np.floor(places).astype(int)[:, None] + np.arange(1 - half, half + 1)
    lags = near - places[:, None]
    taps = np.sinc(2 * CUTOFF * lags / max(1, step)) * np.i0(7 * np.sqrt(1 - (lags / half) ** 2))
    expected = (taps * counts[near.clip(0, len(counts) - 1)]).sum(axis=1) / taps.sum(axis=1)
    out = through(stages(rate_hz, start=start, scale=-2.0), [counts])
    np.testing.assert_allclose(out, -2 * expected, atol=2e-3)


@pytest.mark.parametrize("count", [1, 399, 400, 5001])
def test_the_band_starts_from_the_median_of_the_first_samples(count):
    band, counts = [butterworth(20, True), butterworth(3000, False)], NOISE[:count] + 500
    sections = np.insert(band, 3, 1.0, axis=1)
    expected, _ = sosfilt(sections, counts, zi=sosfilt_zi(sections) * np.median(counts[:400]))
    np.testing.assert_allclose(through(stages(band=band), [counts]), expected, atol=1e-7)


def test_one_high_pass_is_turned_into_another():
    moved = BandFilter.moving(500, 20)(BandFilter(500, RATE)(NOISE))
    np.testing.assert_allclose(moved, BandFilter(20, RATE)(NOISE), atol=1e-7)


@pytest.mark.parametrize("frequency_hz", [49.83, 60.11])
def test_the_hum_that_is_subtracted_is_the_least_squares_fit(frequency_hz):
    counts, mains = hum(frequency_hz, 30_000) + NOISE / 5, Mains(False, True)
    subtracted = (counts - through(stages(mains=mains), [counts]))[-4000:]
    angles = np.outer(np.arange(4000), 2 * np.pi * frequency_hz / RATE * np.array([1, 3, 11]))
    waves = np.c_[np.cos(angles), np.sin(angles)]
    weights = np.linalg.lstsq(waves, counts[-4000:], rcond=None)[0]
    assert np.std(subtracted - waves @ weights) < 0.02 * np.std(subtracted)
    amplitude, found_hz = max(mains.cancelled(), key=lambda each: each[0])
    assert amplitude == pytest.approx(np.linalg.norm(weights), rel=0.01)
    assert found_hz == pytest.approx(frequency_hz, abs=0.01)
    assert mains.heard == (frequency_hz > 55)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from([RATE, 4000, 23_437.5]),
    st.sampled_from([50, 60]),
    st.lists(st.integers(0, 700) | st.integers(0, 25_000), max_size=40).map(sorted),
    st.sampled_from([1, 30, 9000]),
)
def test_blocks_change_no_bit(rate_hz, mains_hz, cuts, gap):
    counts, outs = NOISE[:25_000] + hum(mains_hz, 25_000, rate_hz), []
    for pieces in ([counts], np.split(counts, cuts)):
        made = stages(rate_hz, [butterworth(3, True), butterworth(5000, False)], Mains(False, True))
        first = through(made, pieces)
        made.resume(len(counts) + gap)
        outs.append(np.r_[first, through(made, pieces)])
    np.testing.assert_array_equal(*outs)


ENTRIES = {
    "screen": lambda counts: Screen(1e12).next_run(counts, 0),
    "band": lambda counts: BandFilter(20, 3000)(counts),
    "stages": lambda counts: through(stages(mains=Mains(False, True)), [counts]),
    "resampling": lambda counts: through(stages(44_100), [counts]),
}


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
@pytest.mark.parametrize("count", [0, 1, 2, 900])
def test_any_type_stride_or_length_gives_the_same(entry, count):
    counts = NOISE[:count].copy()
    unaligned = np.frombuffer(b"\0" + counts.tobytes(), offset=1)
    others = [counts.astype(kind) for kind in ("i1", "i8", "f4", ">f8")]
    for other in [*others, counts.repeat(2)[::2], counts[::-1].copy()[::-1], unaligned]:
        np.testing.assert_array_equal(entry(other), entry(counts))
    np.testing.assert_array_equal(counts, NOISE[:count])
    with pytest.raises(ValueError, match="shape"):
        entry(np.zeros((3, 2)))


@pytest.mark.parametrize("name", ["band", "stages", "resampling"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_what_is_no_number_is_refused(name, value):
    with pytest.raises(ValueError, match="NaN"):
        ENTRIES[name]([1.0, value, 2.0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: Screen(1.0).next_run(NOISE, -1),
        lambda: Screen(1.0).next_run(NOISE[:3], 4),
        lambda: Sections([[1.0] * 4]),
        lambda: Sections([[1.0] * 5] * 3),
        lambda: Sections([]).settle(np.nan),
        lambda: Resampler(np.nan),
        lambda: Resampler(44_100),
        lambda: Resampler(44_100, np.ones((1, 48))),
        lambda: Resampler(44_100, np.ones((2, 2))),
        lambda: Resampler(44_100, np.ones((2, 5000))),
        lambda: stages(start=-1),
        lambda: stages(start=2**62),
        lambda: stages(scale=np.inf),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ValueError, match=r"\w"):
        call()
