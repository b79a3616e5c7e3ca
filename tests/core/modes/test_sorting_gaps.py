"""The sorter where the signal breaks off, or a unit's life ends: nothing is lost or made up."""

import functools
import itertools

import numpy as np
import pytest

from streamer import Block, Pipeline, Settings
from streamer.core.delay_line import DelayLine
from streamer.core.modes.detector import SiteContext
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.published import PublishedUnits
from streamer.core.modes.sort.upkeep import _merge
from streamer.core.scoring import mean_accuracy
from streamer.events import SiteStarted, UnitEnded
from testkit.records import found_trains
from testkit.signals import as_told, of_kind, run, simulated, train


@functools.cache
def muscle(seed):
    return simulated(f"sim:normal?units=4&seed={seed}", 6)


def with_gap(before, gap, after, **settings):
    pipeline = Pipeline(Settings(**settings))
    events = pipeline.feed(before) + pipeline.feed(Block(len(before) + gap, after))
    events += pipeline.finish()
    results = pipeline.results()
    assert sorted(unit for _, unit in as_told(events)) == sorted(results.firing_units)
    return events, results


@pytest.mark.parametrize("gap", [100_000, 300_000, 10**7, 2**31 + 5000])
def test_an_unassigned_discharge_keeps_its_time_across_any_gap(gap):
    _, results = with_gap(train([0.3, 8.1], 9), gap, train([0.5], 1))
    expected = [0.3, 8.1, 9.5 + gap / 20_000]
    np.testing.assert_allclose(results.firing_times_s, expected, rtol=0, atol=2e-4)


@pytest.mark.parametrize(("before", "gap"), [(0, 2100), (0, 30_000), (40_000, 39_980)])
def test_noise_after_a_gap_is_no_discharge(before, gap):
    noise = train([], 2, noise_uv=10)
    assert not len(with_gap(noise[:before], gap, noise)[1].firing_times_s)


def test_a_site_that_starts_in_the_past_is_sorted_before_a_gap_too():
    (before, known), (after, later) = muscle(1), muscle(11)
    events, results = with_gap(np.r_[before, after[:40_000]], 10, after[40_010:])
    assert len(of_kind(events, SiteStarted)) == 1
    known = known | {unit + 10: times_s + 6 for unit, times_s in later.items()}
    assert mean_accuracy(known, found_trains(results)) >= 0.985


def test_a_window_of_one_takes_the_latest_complete_epoch():
    (unit,) = run(train(0.069 * np.arange(1, 8), 0.5), epochs=1)[1].units
    assert unit.discharges == 7


def test_a_merge_doubles_no_firing():
    model, times = Model(0), np.arange(1000.0, 19_000, 1000)
    model.label(train(times / 20_000, 1), 0.0)
    model.remove_firings(np.ones(len(model.times)))
    model.add(times[:10])
    model.add(times[9:] + 3)
    _merge(model, *model.templates, 0.0)
    assert len(model.times) == len(times)


def test_a_unit_left_without_an_epoch_is_withdrawn():
    with_gap(muscle(1)[0], 10**6, muscle(11)[0], epochs=2)


def test_units_outlast_a_needle_that_moves_in_a_long_gap():
    before, after = muscle(1)[0], simulated("sim:normal?units=14&seed=4", 6)[0]
    alone, (_, results) = run(before)[1], with_gap(before, 10**6, after)
    assert {unit.id for unit in alone.units} <= {unit.id for unit in results.units}


BEATS = np.arange(1000.0, 90_000, 2000)


@pytest.mark.parametrize(
    ("old_firings", "reason", "kept"),
    [
        (BEATS + 100_300, "withdrawn", BEATS + 100_000),
        (BEATS * 1.07 + 100_000, "closed", BEATS + 100_000),
        (BEATS, "merged", np.r_[BEATS, BEATS + 100_000]),
    ],
)
def test_a_unit_that_becomes_a_satellite_accounts_for_its_old_firings(old_firings, reason, kept):
    model, context = Model(0), SiteContext(1, itertools.count(1), True, 0)
    published = PublishedUnits(DelayLine(1000), model, Settings(), context)
    for number, centres in enumerate([BEATS + 100_000, old_firings], start=1):
        model.add(np.empty(0))
        unit = published._publish(model.templates[-1], 0)
        unit.id, unit.proven = number, True
        unit.retired.extend(centres.tolist())
        unit.average.add(0.0, train([0.02], 0.05))
    model.templates[1].parent = model.templates[0]
    merged_into = 1 if reason == "merged" else None
    assert published.follow_templates(admit=False) == [UnitEnded(2, reason, merged_into)]
    assert list(published.units[0].retired) == kept.tolist()
    held = [published.unassigned, *(unit.retired for unit in published.units + published.ended)]
    assert sum(map(len, held)) == 2 * len(BEATS)
