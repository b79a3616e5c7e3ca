"""The sorter's compiled stages against plain NumPy, and what they do with any input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.compiled import sorting
from streamer.compiled.sorting import BEFORE, CORE, FAINT, HISTORY, LENGTH, REACH, UNKNOWN
from streamer.core.modes.sort import parameters
from streamer.core.modes.sort.parameters import Noise, Prices, Rhythm, Search

EVIDENCE = 0.75


def spike(period, size, width=12):
    t = np.arange(LENGTH) - BEFORE
    return (
        size * np.cos(2 * np.pi * t / period) * np.exp(-((t / width) ** 2)) * (abs(t) < 3 * width)
    )


SHAPES = [spike(14, -60), spike(22, 40, 20), spike(10, 25, 8)]


def delayed(values, fraction):
    taps = np.arange(-3, 5) - (1 - fraction)
    kernel = np.sinc(taps) * np.sinc(taps / 4)
    return np.correlate(np.pad(values, 4), kernel / kernel.sum())[: len(values)]


def placed(length, firings, shapes=SHAPES):
    signal = np.zeros(length + LENGTH)
    for time, label in firings:
        whole, phase = divmod(round(time * 8), 8)
        if label >= 0:
            signal[whole - BEFORE :][:LENGTH] += delayed(shapes[label], phase / 8)
    return signal[:length]


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def decomposition(shapes=SHAPES, signal=()):
    made = sorting.Decomposition(0, parameters)
    made.weigh_evidence(EVIDENCE)
    for label, shape in enumerate(shapes):
        made.add_template()
        made.set_shape_of(label, shape)
    for start in range(0, len(signal), 20_000):
        made.label(signal[start : start + 20_000], 0.0)
    return made


def regular(label, interval, length):
    return [(time, label) for time in np.arange(2500.3 + 170 * label, length - 500, interval)]


def firings_of(made):
    return list(zip(made.times, made.labels, strict=True))


def test_templates_are_compared_at_every_lag():
    spans = [(0, LENGTH), (0, 7), (LENGTH - 5, LENGTH), (141, 263), (0, 0)]
    shapes = np.zeros((len(spans), LENGTH))
    for shape, (first, last) in zip(shapes, spans, strict=True):
        shape[first:last] = noise(last - first, last)
    distances, lags = decomposition(shapes).compare_templates()
    for a, b in zip(*np.tril_indices(len(spans), -1), strict=True):
        products = np.correlate(np.pad(shapes[a], REACH), shapes[b], "valid")
        best = 1 + products[1:-1].argmax()
        curve = np.polyfit([-1, 0, 1], products[best - 1 : best + 2], 2)
        x = -curve[1] / curve[0] / 2 if products.any() else 0
        expected = (shapes[[a, b]] ** 2).sum() - 2 * np.polyval(curve, x)
        assert distances[a, b] == distances[b, a] == pytest.approx(expected, abs=1e-3)
        assert not products.any() or lags[a, b] == pytest.approx(best + x - REACH, abs=1e-3)
        assert lags[a, b] == -lags[b, a]


def test_the_noise_is_that_of_the_quieter_quarter():
    signal = 3 * noise(20_000) * np.repeat([1, 1, 9, 1], 5000)
    powers = np.sort((signal.reshape(-1, Noise.BLOCK) ** 2).mean(axis=1))
    expected = Noise.QUARTILE_TO_SD * np.sqrt(powers[len(powers) // 4])
    assert decomposition([], signal).noise == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("count", range(4))
def test_the_cost_is_that_of_the_theory_of_operation(count):
    made, start = decomposition(signal=noise(20_000)), 15_000
    made.remove_firings(np.ones(len(made.times)))
    labels, lags = [2, 0, 1][:count], [0.4, 47.13, 89.9][:count]
    left = made.residual(start - BEFORE, start - BEFORE + 480)
    left = left - placed(480, zip(np.add(lags, BEFORE), labels, strict=True))
    cells = (left.reshape(-1, 10) ** 2).mean(axis=1)
    powers = (cells + np.r_[0, cells[:-1]]) / 2
    fit = EVIDENCE * np.log(1 + powers / (Search.FLOOR * made.noise**2)).sum()
    assert made.cost(start, 90, labels, lags) == pytest.approx(count * Prices.USUAL + fit, abs=0.01)


def test_a_price_follows_the_rhythm():
    made = decomposition(signal=noise(40_000) + placed(40_000, regular(0, 2000, 30_000)))
    made.refresh_template(0, False)
    last = made.train_of(0)[-1]
    assert made.describe(0)[3] == pytest.approx(2000, abs=1)
    made.set_shape_of(0, np.zeros(LENGTH))  # so that the price is all that it adds

    def price(after):
        start = round(last + after) - 20
        return made.cost(start, 40, [0], [20]) - made.cost(start, 40, [], [])

    for after in (900, 1700, 2000, 2600):
        sd = Rhythm.LEAST_SPREAD
        odds = np.exp(-0.5 * ((after / 2000 - 1) / sd) ** 2) / sd / np.sqrt(2 * np.pi)
        odds += 0.5 if after > 2010 else Prices.OFF_BEAT
        assert price(after - 1) == pytest.approx(Prices.USUAL - np.log(odds), abs=0.05)
    assert price(300) == pytest.approx(Prices.USUAL + Prices.DOUBLET, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_potentials_are_found_to_a_fraction_of_a_sample(seed):
    rng = np.random.default_rng(seed)
    truth = [(at + rng.uniform(0, 30), k) for at in range(4000, 19_000, 1500) for k in range(3)]
    made = decomposition(signal=0.3 * noise(20_000, seed) + placed(20_000, truth))
    errors = np.array([abs(made.train_of(label) - time).min() for time, label in truth])
    # Three potentials within 1.5 ms can cancel each other, and the search is not exhaustive.
    assert np.sum(errors < 1) >= len(truth) - 2 and np.median(errors) < 0.1
    assert np.sum(made.labels >= 0) <= len(truth)


def test_what_no_template_explains_is_marked_and_forms_a_cluster():
    truth = regular(1, 1900, 20_000)
    made = decomposition(SHAPES[2:], noise(20_000) + placed(20_000, truth))
    made.remove_template(0, certain=True)
    ((times, owners, centre),) = made.clusters()
    np.testing.assert_allclose(times, [time for time, _ in truth], atol=0.5)
    assert set(owners) == {UNKNOWN}
    np.testing.assert_allclose(centre, SHAPES[1][BEFORE - CORE : BEFORE + CORE : 2], atol=3.5)


def test_a_template_becomes_the_midmean_of_its_discharges():
    times = np.arange(1000, 19_000, 1500)
    signal = 0.01 * noise(20_000) + placed(20_000, [(time, 0) for time in times])
    signal[times[3]] += 500
    made = decomposition([], signal)
    made.remove_firings(np.ones(len(made.times)))
    made.add_template()
    made.add_firings_of(0, times)
    assert made.refresh_template(0, True) == 0
    ranked = np.sort(signal[times[:, None] + np.arange(LENGTH) - BEFORE], axis=0)
    strong = abs(SHAPES[0]) > 3
    np.testing.assert_allclose(
        made.shape_of(0)[strong], ranked[3:9].mean(axis=0)[strong], atol=1e-4
    )
    assert not made.shape_of(0)[: BEFORE // 2].any()
    rows = made.leftovers([5000.25])
    around = made.residual(5000 - CORE - 8, 5000 + CORE + 9)
    np.testing.assert_allclose(rows[0], delayed(around, 0.75)[9:-8], atol=1e-5)


def test_lags_are_counted_in_neighbouring_bins():
    rng, made = np.random.default_rng(1), decomposition(signal=np.zeros(40_000))
    trains = [np.sort(rng.uniform(3000, 39_000, 40)) for _ in range(2)]
    trains.append(trains[0][::2] + 217 + rng.uniform(0, 20, 20))
    for label, train in enumerate(trains):
        made.add_firings_of(label, train)
    for (a, b), most in np.ndenumerate(made.lags_between(600, 30)):
        counts = np.histogram(trains[b][:, None] - trains[a], np.arange(-600, 601, 30))[0]
        assert a == b or most == (counts[1:] + counts[:-1]).max()


@pytest.mark.parametrize("counts", [(1, 1), (2, 9), (50, 30), (0, 3)])
def test_clashes(counts):
    first, second = (np.sort(noise(count, count)) * 20_000 + n for n, count in enumerate(counts))
    seen, expected = sorting.nearer_than(first, second, 400, 0.45, 3000)
    if not len(first):
        assert (seen, expected) == (0, 0)
        return
    limit = max(400, 0.45 * min(3000, np.median(np.diff(np.sort(np.r_[first, second])))))
    edges, after = np.r_[-np.inf, first, np.inf], first.searchsorted(second)
    assert seen == np.sum(abs(second[:, None] - first).min(axis=1) < limit)
    assert expected == pytest.approx(np.minimum(1, 2 * limit / np.diff(edges)[after]).sum())


@pytest.mark.parametrize("length", [0, 39, 4000, 4040])
def test_the_usual_frequency_leaves_out_gaps(length):
    signal = noise(length).astype(np.float32)
    signal[100:300] = 0
    blocks = signal[: length // 40 * 40].reshape(-1, 40)
    blocks = blocks[blocks.all(axis=1)]
    ratios = (np.diff(blocks) ** 2).sum(axis=1) / (blocks**2).sum(axis=1)
    expected = np.sqrt(np.median(ratios)) * 20_000 / 2 / np.pi if len(ratios) else 0
    assert sorting.usual_frequency_hz(signal, 40) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("dtype", ["int16", ">f8", "float32", "object"])
def test_any_type_stride_and_block_gives_the_same_firings(dtype):
    signal = (10 * (noise(30_000) + placed(30_000, regular(0, 1700, 30_000)))).round()
    whole, cut = decomposition(signal=signal), decomposition()
    strided = np.repeat(signal.astype(dtype), 2)[::2]
    for block in np.split(strided, np.sort(np.random.default_rng(0).integers(0, 30_000, 40))):
        cut.label(block, 0.0)
    assert firings_of(cut) == firings_of(whole) != []


def test_what_cannot_be_right_is_an_error():
    made = decomposition(signal=noise(1000))
    for call in (
        lambda: made.label([1.0, np.nan], 0.0),
        lambda: made.label(np.zeros((2, 2)), 0.0),
        lambda: made.label(np.zeros(20_001), 0.0),
        lambda: made.skip_to(999),
        lambda: made.skip_to(2**60),
        lambda: sorting.Decomposition(2**60, parameters),
        lambda: made.sharp(0, 1001),
        lambda: made.residual(-HISTORY, 0),
        lambda: made.replace_signal(np.zeros(999)),
        lambda: made.leftovers([1e9]),
        lambda: made.leftovers([np.nan]),
        lambda: made.remove_firings(np.ones(len(made.times) + 1)),
        lambda: made.set_shape_of(0, np.zeros(LENGTH - 1)),
        lambda: made.set_shape_of(3, SHAPES[0]),
        lambda: made.add_firings_of(-1, [500.0]),
        lambda: made.cost(500, 40, [0], [40]),
        lambda: made.cost(5000, 40, [], []),
        lambda: made.lags_between(600, 0),
        lambda: [made.add_template() for _ in range(sorting.MOST_TEMPLATES)],
        lambda: sorting.Decomposition(-1, parameters),
        lambda: sorting.nearer_than([1, np.inf], [1], 1, 1, 1),
        lambda: sorting.usual_frequency_hz([np.nan] * 80, 40),
    ):
        with pytest.raises((ValueError, IndexError)):
            call()


def test_a_full_table_takes_no_more():
    made = decomposition(signal=np.zeros(20_000))
    made.add_firings_of(0, np.linspace(1000, 19_000, sorting.CAPACITY + 5))
    made.label(100 * noise(2000), 0.0)
    assert len(made.times) <= sorting.CAPACITY and (np.diff(made.times) >= 0).all()


STEPS = ["label", "loud", "gap", "end", "refresh", "remove", "drop", "review", "band", "cluster"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 2**16)), max_size=14))
def test_the_residual_is_always_the_signal_less_the_firings(steps):
    made = decomposition(signal=noise(3000))
    count = len(SHAPES)
    for step, seed in steps:
        length = 600 + seed % 15_000
        firings = [(time, seed % 3) for time in np.arange(200.5, length, 777)]
        if step in ("label", "loud"):
            made.label(
                (noise(length, seed) + placed(length, firings)) * (1 + 9 * (step == "loud")), 0
            )
        elif step == "gap":
            made.skip_to(made.end + seed % 3 * 100)
        elif step == "end":
            made.label_to_the_end()
        elif step == "refresh" and count:
            made.refresh_template(seed % count, True)
        elif step == "remove" and count:
            made.remove_template(seed % count, certain=bool(seed % 2))
            count -= 1
        elif step == "drop":
            made.remove_firings(noise(len(made.times), seed) > 0)
        elif step == "review":
            made.review_again()
            made.finish_review(made.end)
        elif step == "band":
            made.replace_signal(made.sharp(0, made.end) / 2)
        elif step == "cluster":
            made.clusters()
    shapes = [made.shape_of(label) for label in range(count)]
    expected = made.sharp(0, made.end) - placed(made.end, firings_of(made), shapes)
    np.testing.assert_allclose(made.residual(0, made.end), expected, atol=0.02)
    assert (np.diff(made.times) >= 0).all() and set(made.labels) <= set(range(FAINT, count))


@pytest.mark.parametrize("size", [1e-30, 1e-3, 1e14, 1e300])
def test_any_size_and_any_gap_is_survived(size):
    made = decomposition()
    for gap in (0, 5, HISTORY, 2 * HISTORY + 1, 2**40):
        made.label(size * (noise(6000) + placed(6000, regular(0, 900, 6000))), 0.0)
        made.label_to_the_end()
        made.skip_to(made.end + gap)
        made.refresh_template(0, True)
        made.clusters()
        made.review_again()
        made.finish_review(made.end)
        assert np.isfinite(made.residual(made.end - HISTORY, made.end)).all()
    assert not len(made.times)
