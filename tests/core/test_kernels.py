"""Compiled loops against the plain NumPy that says the same."""

import numpy as np
import pytest

from streamer.core.averaging.levelling import _KERNEL, HALF_TAPS, band_limited
from streamer.core.modes.sort.bank import LENGTH, REACH, RUN, build_bank
from streamer.core.modes.sort.firings import CAPACITY, RecentFirings, insert, replace
from streamer.core.modes.sort.sweep import NEAR
from streamer.core.order import median


@pytest.mark.parametrize("count", [1, 2, 3, 4, 15, 16, 200])
def test_medians_with_ties(count):
    for values in np.random.default_rng(count).normal(size=(20, count)).round(1):
        assert median(values) == np.median(values)


def test_overlaps_are_the_products_at_every_lag():
    spans = [(0, LENGTH), (0, 7), (LENGTH - 5, LENGTH), (141, 263), (0, 0)]
    shapes = np.zeros((len(spans), LENGTH), np.float32)
    for shape, (first, last) in zip(shapes, spans, strict=True):
        shape[first:last] = np.random.default_rng(last).normal(size=last - first)
    bank = build_bank(list(shapes), [0.0] * len(spans), [(0.0, 0.0)] * len(spans), 1.0)
    for a, b in np.ndindex(len(spans), len(spans)):
        products = np.correlate(np.pad(shapes[a], REACH), shapes[b], "valid")
        np.testing.assert_allclose(bank.overlaps[a, b], products, atol=1e-3)


def test_one_run_of_lags_holds_a_whole_search():
    assert 2 * NEAR <= RUN


def test_band_limiting_mirrors_the_ends():
    epoch = np.random.default_rng(0).normal(size=1000)
    expected = np.convolve(np.pad(epoch, HALF_TAPS, "reflect"), _KERNEL, "valid")
    np.testing.assert_allclose(band_limited(epoch), expected, atol=1e-12)


@pytest.mark.parametrize("count", range(5))
def test_replaced_firings_stay_in_order(count):
    firings, new = RecentFirings(), np.array([25.0, 15.0, 35.0, 22.0])
    firings.assign(np.arange(10.0, 70.0, 10), np.arange(10, 70, 10))
    replace(firings.table, 1, 3, new, new.astype(np.int64), count)
    insert(firings.table, 45.0, 45)
    expected = sorted([10, 40, 45, 50, 60, *new[:count]])
    assert firings.times.tolist() == firings.labels.tolist() == expected


def test_a_full_table_takes_no_more():
    firings = RecentFirings()
    firings.assign(np.arange(float(CAPACITY)), np.zeros(CAPACITY, np.int64))
    replace(firings.table, 1, 2, np.array([1.0, 1.5]), np.zeros(2, np.int64), 2)
    insert(firings.table, 2.5, 0)
    np.testing.assert_array_equal(firings.times, np.arange(CAPACITY))
