"""The loops of the measures against plain NumPy, and what they do with any input."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from streamer.compiled import measuring


def noises(*shape):
    """Whole numbers, so that there are ties."""
    return np.random.default_rng(shape).normal(0, 8, (10, *shape)).round()


def plain_turns(signal, least):
    wide = np.maximum.accumulate(signal) - np.minimum.accumulate(signal) > least
    if not wide.any():
        return []
    at, turns = int(wide.argmax()), []
    sign = 1 if signal[at] > signal[0] else -1
    while True:
        rest = sign * signal[at:]
        if not len(left := np.flatnonzero(np.maximum.accumulate(rest) - rest > least)):
            return turns
        turns.append(at + rest[: left[0]].argmax())
        at, sign = at + left[0], -sign


@pytest.mark.parametrize("count", [0, 1, 2, 3, 300])
@pytest.mark.parametrize("least", [0, 10, 25])
def test_turns(count, least):
    for signal in noises(count):
        assert measuring.find_turns(signal, least).tolist() == plain_turns(signal, least)


@pytest.mark.parametrize("length", [1, 2, 15, 40])
@pytest.mark.parametrize("ends", ["constant", "edge"])
def test_running_means(length, ends):
    for values in noises(40):
        padded = np.pad(values, (length // 2, (length - 1) // 2), ends)
        expected = sliding_window_view(padded, length).mean(axis=1)
        means = measuring.running_mean(values, length, ends == "edge")
        np.testing.assert_allclose(means, expected, atol=1e-12)


@pytest.mark.parametrize("count", [1, 2, 241])
def test_spreads(count):
    for values in noises(count):
        assert measuring.spread(values + 1e6) == pytest.approx(values.std())


@pytest.mark.parametrize("count", [1, 25, 400])
def test_the_reach_of_a_marker(count):
    quiets, faint, linger, span = (1, 20, 40), 6.0, 180.0, 2.5
    for activity in abs(noises(count)) * np.exp(-np.arange(count) / 50):
        ahead = [sliding_window_view(np.pad(activity, (0, n - 1)), n).max(axis=1) for n in quiets]
        levels = np.minimum.accumulate(ahead, axis=1)
        faint_for = np.cumsum(1 / (1 + (levels / faint) ** 2), axis=1)
        counted = np.clip(levels / (1 + (faint_for / linger) ** 2), 1 / span, span)
        beyond = (0.5 + np.log(counted) / np.log(span) / 2).mean(axis=0)
        mean, square = beyond.sum(), beyond @ (2 * np.arange(count) + 1)
        found, spread = measuring.marker_reach(activity, quiets, faint, linger, span)
        np.testing.assert_allclose([found, spread**2], [mean, square - mean**2], atol=1e-8)


@pytest.mark.parametrize("count", [1, 2, 100])
def test_outlines(count):
    for potential in noises(count):
        sides, peak = np.sign(potential[abs(potential) > 5]), potential.argmin()
        back = potential[peak::-1]
        fallen = np.maximum.accumulate(back) - back > 0.2 * np.ptp(potential)
        assert measuring.outline(potential, 5, 0.2) == (
            np.ptp(potential),
            abs(potential).sum(),
            abs(np.diff(potential)).sum(),
            np.count_nonzero(np.diff(sides, prepend=0)),
            peak,
            back[: fallen.argmax() if fallen.any() else None].argmax(),
            back.argmax() + potential[peak:].argmax(),
        )


@pytest.mark.parametrize("count", [1, 2, 3, 4, 15, 16, 200])
def test_rhythms(count):
    width = min(15, count)
    starts = np.clip(np.arange(count) - 7, 0, count - width)
    for intervals in np.ceil(20 * np.exp(noises(count) / 10)):
        usual = np.sort(sliding_window_view(intervals, width)[starts])[:, int(0.42 * width)]
        ratios = intervals / usual
        single = intervals[(ratios > 0.55) & (ratios < 1.5)]
        missed = np.where(ratios < 4.5, ratios.round() - 1, 1)[ratios >= 1.5].sum()
        found = measuring.rhythm(np.r_[0, intervals.cumsum()], 7, 0.42, 0.55, 4.5)
        if len(single) < 2:
            assert found is None
        else:
            expected = single.mean(), single.std(ddof=1), missed, np.sum(ratios <= 0.55)
            assert found == pytest.approx(expected)


def test_median_changes_of_every_count_of_rows():
    for count in range(2, 131):
        rows = noises(count, 30)[0]
        assert measuring.median_change(rows) == np.median(abs(np.diff(rows, axis=0)), axis=0).sum()


@pytest.mark.parametrize("count", [2, 3, 50])
def test_median_correlations(count):
    for rows in noises(count, 101):
        expected = np.median(np.corrcoef(rows).diagonal(1))
        assert measuring.median_correlation(rows + 1e4) == pytest.approx(expected)
    assert measuring.median_correlation(np.full((count, 101), 0.1)) == 0


@pytest.mark.parametrize("count", [3, 12, 13, 1000])
@pytest.mark.parametrize(("least", "share"), [(0, 0), (15, 0), (5, 0.6)])
def test_steepest_edges(count, least, share):
    for signal in noises(count):
        size = abs(signal[2:] - signal[:-2])
        expected = [
            n
            for n in range(5, len(size) - 5)
            if size[n] > max(least, share * size.max()) and size[n - 5 : n + 5].argmax() == 5
        ]
        assert measuring.steepest_edges(signal, 2, 5, least, share).tolist() == expected


ENTRIES = {
    "find_turns": ((60,), 5.0),
    "running_mean": ((60,), 3, True),
    "spread": ((60,),),
    "marker_reach": ((60,), (2, 3), 6.0, 9.0, 2.0),
    "outline": ((60,), 5.0, 0.1),
    "rhythm": ((60,), 7, 0.42, 0.55, 4.5),
    "median_change": ((6, 10),),
    "median_correlation": ((6, 10),),
    "steepest_edges": ((60,), 2, 5, 1.0, 0.1),
}


@pytest.mark.parametrize("name", ENTRIES)
def test_any_array_gives_the_same_or_an_error(name):
    (shape, *rest), kernel = ENTRIES[name], getattr(measuring, name)
    values = abs(noises(*shape)[0]).cumsum(axis=0) % 100
    unaligned = np.frombuffer(b"\0" + values.tobytes(), offset=1).reshape(shape)
    others = [values.astype(kind) for kind in ("u1", "i8", "f4", ">f8")]
    for other in [*others, values.repeat(2, axis=0)[::2], np.asfortranarray(values), unaligned]:
        np.testing.assert_array_equal(kernel(other, *rest), kernel(values, *rest))
    with pytest.raises(ValueError, match="shape"):
        kernel(values[None], *rest)
    for value in (np.nan, np.inf):
        values.flat[7] = value
        with pytest.raises(ValueError, match="NaN"):
            kernel(values, *rest)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("find_turns", ([1.0], np.nan)),
        ("running_mean", ([], 1, True)),
        ("running_mean", ([1.0], 0, True)),
        ("spread", ([],)),
        ("outline", ([], 1.0, 0.1)),
        ("rhythm", ([1.0], 16, 0.5, 0.5, 4.0)),
        ("rhythm", ([1.0], 7, 1.0, 0.5, 4.0)),
        ("median_change", (np.ones((1, 4)),)),
        ("median_correlation", (np.ones((4, 0)),)),
        ("steepest_edges", ([1.0], 0, 5, 1.0, 0.1)),
        ("steepest_edges", ([1.0], 2, 0, 1.0, 0.1)),
    ],
)
def test_bad_arguments_are_refused(name, arguments):
    with pytest.raises(ValueError, match=r"\w"):
        getattr(measuring, name)(*arguments)


def test_nothing_has_no_rhythm_no_edge_and_no_reach():
    assert measuring.rhythm([], 7, 0.42, 0.55, 4.5) is None
    assert not len(measuring.steepest_edges([], 2, 5, 0.0, 0.0))
    assert measuring.marker_reach([], (2,), 6.0, 9.0, 2.0) == (0, 0)
