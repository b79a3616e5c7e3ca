import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import swsa
from streamer.compiled.averaging import EpochWindow
from streamer.core.averaging import rivals
from testkit import merit
from testkit.signals import direct_swsa


def disturbed_epochs(seed, count, length):
    rng = np.random.default_rng(seed)
    epochs = 100 * np.sin(np.arange(length) / 5) + rng.normal(0, 5, (count, length))
    for row in np.flatnonzero(rng.random(count) < 0.4):
        epochs[row, rng.integers(length) :][:10] += rng.normal(0, 300)
    if seed % 3 == 0:
        epochs[rng.integers(count, size=count // 2)] = epochs[0]  # ties
    return epochs.astype(np.float32).astype(float)  # as an EpochWindow stores them


ETAS = st.sampled_from([0.0, 0.6, 1.0, 1.7, 50.0])


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 60), ETAS)
def test_swsa_equals_the_direct_formula(seed, count, window, eta):
    epochs = disturbed_epochs(seed, count, 60)
    np.testing.assert_allclose(
        swsa(epochs, window, eta), direct_swsa(epochs, window, eta), atol=1e-7
    )


@given(st.integers(0, 999), st.integers(1, 12), st.integers(2, 40), ETAS)
def test_incremental_swsa_equals_the_formula_as_old_epochs_leave(seed, capacity, window, eta):
    epochs, held = disturbed_epochs(seed, 25, 40), EpochWindow(capacity, 40)
    for count, epoch in enumerate(epochs, start=1):
        held.add(count, epoch)
        latest = epochs[max(0, count - capacity) : count]
        np.testing.assert_array_equal(held.epochs(), latest)
        np.testing.assert_allclose(
            held.swsa(window, eta), direct_swsa(latest, window, eta), atol=1e-7
        )


@given(st.integers(0, 999), st.lists(st.integers(0, 30), min_size=1, max_size=40))
def test_the_median_holds_as_epochs_are_added_and_removed(seed, keys):
    epochs, held = disturbed_epochs(seed, 31, 20), EpochWindow(8, 20)
    for key in keys:
        held.remove(key) if key in held.keys else held.add(key, epochs[key])
        if held.keys:
            np.testing.assert_array_equal(held.epochs(), epochs[sorted(held.keys)])
            np.testing.assert_array_equal(held.median(), np.median(epochs[held.keys], axis=0))


def test_full_size_after_a_huge_artefact_has_left():
    epochs, held = disturbed_epochs(1, 130, 1000), EpochWindow(100, 1000)
    epochs[3] *= 2**30
    for key, epoch in enumerate(epochs):
        held.add(key, epoch)
    np.testing.assert_allclose(held.swsa(250, 1), direct_swsa(epochs[30:], 250, 1), atol=1e-7)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros(1000),), "N, samples"),
        ((np.zeros((0, 1000)),), "N > 0"),
        ((np.full((3, 1000), np.nan),), "NaN"),
        ((np.zeros((3, 100)),), "window"),
        ((np.zeros((3, 1000)), 250, -1), "eta"),
    ],
)
def test_swsa_names_bad_input(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        swsa(*arguments)


def test_rivals():
    levels = np.array([50.0, 1, 2, -40, 3, 4, 5, 103])
    epochs = np.repeat(levels[:, None], 4, axis=1)
    assert rivals.ensemble(epochs)[0] == 16
    assert rivals.median(epochs)[0] == 3.5
    assert rivals.five_closest(epochs)[0] == 3
    assert rivals.five_closest(epochs[1:3])[0] == 1.5


def test_merit_figures():
    truth = np.sin(np.arange(1000) / 5)
    assert merit.errors_percent(1.1 * truth + 7, truth) == pytest.approx((1, 1), rel=0.01)
    assert merit.baseline_percent(np.r_[np.ones(300), np.full(260, 10), np.ones(440)]) == 1
