import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import swsa
from streamer.core.averaging import merit, rivals
from streamer.core.averaging.epoch_window import EpochWindow


def direct_swsa(epochs, window, eta):
    """The formula, one window at a time."""
    count, length = epochs.shape
    if count == 1:
        return epochs[0]
    total, covering = np.zeros(length), np.zeros(length)
    for start in range(length - window + 1):
        sections = epochs[:, start : start + window]
        distance = np.sqrt(np.mean((sections - np.median(sections, axis=0)) ** 2, axis=1))
        sigma = sections.std(axis=0, ddof=1).min()
        nearest = np.sort(distance)[math.ceil(count / 4) - 1]
        kept = (distance < eta * sigma) | (distance <= nearest * (1 + 1e-12))
        total[start : start + window] += sections[kept].mean(axis=0)
        covering[start : start + window] += 1
    return total / covering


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
    epochs, held = disturbed_epochs(1, 130, 1000), EpochWindow(100)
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
    estimate, span = np.array([1.0, 10, -10, 10, -10, 1]), slice(1, 5)
    assert merit.error_power(estimate, estimate + 2, span) == pytest.approx(0.04)
    assert merit.derivative_error_power(estimate, estimate + 2, span) == 0
    assert merit.derivative_error_power(estimate, estimate / 2, span) == pytest.approx(0.25)
    assert merit.baseline_power(estimate, span) == pytest.approx(0.01)
