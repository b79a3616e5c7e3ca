import functools
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer import Block, Pipeline, Settings, StreamInfo, events
from streamer.events import Discharge, Gap, Signal, Unit, UnitEnded
from streamer.simulation import parse_simulation
from testkit.signals import of_kind, plain, potential, run, simulated, train

PEAKS_S = 0.1 + np.cumsum(np.random.default_rng(0).normal(0.1, 0.01, 25))
MODES = [{}, {"mode": "trigger"}, {"trigger_uv": -100}]
SIZES = st.lists(st.integers(0, 3) | st.integers(0, 700) | st.integers(0, 50_000), max_size=80)


@functools.cache
def muscle_with_gaps():
    samples, _ = simulated("sim:normal?seed=2&units=5&hum_uv=40", 4)
    samples[[30_000, 30_150]] = samples[50_000:57_000] = np.nan
    return samples


@functools.cache
def outcome(sizes, rate_hz, trigger_uv):
    events, results = run(muscle_with_gaps(), sizes, rate_hz=rate_hz, trigger_uv=trigger_uv)
    assert results.units
    signal = np.concatenate([event.samples for event in of_kind(events, Signal)])
    return plain([signal, results, [event for event in events if not isinstance(event, Signal)]])


@settings(max_examples=25)
@given(SIZES, st.sampled_from([20_000, 23_437.5, 10_000]), st.sampled_from([None, -150]))
def test_events_and_results_do_not_depend_on_the_blocks(sizes, rate_hz, trigger_uv):
    assert outcome(tuple(sizes), rate_hz, trigger_uv) == outcome((), rate_hz, trigger_uv)


@pytest.mark.parametrize("mode", [*MODES, {"trigger_uv": 80}])
def test_each_potential_is_found_at_its_negative_peak(mode):
    _, results = run(train(PEAKS_S, 3), **mode)
    np.testing.assert_allclose(results.firing_times_s, PEAKS_S, atol=1e-4)
    (unit,) = results.units
    assert len(unit.waveform) == 1000
    assert np.argmin(unit.waveform) == 400
    truth = potential(np.arange(-400, 600) / 20)
    assert unit.measures.amplitude_uv == pytest.approx(np.ptp(truth), rel=0.02)


@pytest.mark.parametrize("mode", MODES)
def test_a_polyphasic_potential_counts_once(mode):
    def polyphasic(time_ms):
        parts = [(-5, 250), (-2.5, 390), (0, 400), (3, 300), (8, 200)]
        return sum(potential(time_ms - delay, 0.3, size) for delay, size in parts)

    _, results = run(train(PEAKS_S, 3, polyphasic, noise_uv=8), **mode)
    assert len(results.firing_times_s) == len(PEAKS_S)
    assert np.ptp(results.firing_times_s - PEAKS_S) < 1e-4


def test_a_window_skips_larger_potentials():
    large = train(PEAKS_S + 0.05, 3, functools.partial(potential, amplitude_uv=900), noise_uv=0)
    _, results = run(train(PEAKS_S, 3) + large, trigger_uv=-200, trigger_max_uv=-600)
    np.testing.assert_allclose(results.firing_times_s, PEAKS_S, atol=1e-4)


@pytest.mark.parametrize("noise_uv", [0, 2, 40])
@pytest.mark.parametrize("mode", MODES[:2])
def test_noise_alone_gives_nothing(noise_uv, mode):
    _, results = run(train([], 5, noise_uv=noise_uv), **mode)
    assert not results.units
    assert not len(results.firing_times_s)


@pytest.mark.parametrize("trigger_uv", [None, -200])
def test_a_gap_keeps_its_place_and_no_epoch_spans_it(trigger_uv):
    samples, pipeline = train(PEAKS_S, 3), Pipeline(Settings(trigger_uv=trigger_uv))
    cut = round((PEAKS_S[10] + 0.02) * 20_000)
    events = pipeline.feed(samples[:cut]) + pipeline.feed(Block(cut + 7, samples[cut + 7 :]))
    events += pipeline.finish()
    assert of_kind(events, Gap) == [Gap(cut / 20_000, 7 / 20_000, 7)]
    times_s = [found.time_s for found in of_kind(events, Discharge) if found.epoch is not None]
    np.testing.assert_allclose(times_s, np.delete(PEAKS_S, 10), atol=2e-4)
    health = pipeline.results().health
    assert (health.samples, health.lost_samples, health.gaps) == (59_993, 7, 1)


@pytest.mark.parametrize("trigger_uv", [None, -200])
def test_a_discharge_is_sent_as_soon_as_its_epoch_is_complete(trigger_uv):
    pipeline, waits = Pipeline(Settings(trigger_uv=trigger_uv)), []
    for block in Block(0, train(PEAKS_S, 3)).pieces(100):
        found = of_kind(pipeline.feed(block), Discharge)
        waits += [block.end / 20_000 - discharge.time_s for discharge in found]
    assert len(waits) == len(PEAKS_S)
    assert 0.030 <= min(waits) <= max(waits) <= 0.036


def test_a_new_site_keeps_the_old_unit_and_starts_another():
    pipeline = Pipeline()
    pipeline.feed(train(PEAKS_S, 3))
    assert of_kind(pipeline.new_site(), UnitEnded)[0].id == 1
    pipeline.feed(train(PEAKS_S, 3))
    pipeline.finish()
    assert [(unit.id, unit.discharges) for unit in pipeline.results().units] == [(1, 25), (2, 25)]


@pytest.mark.parametrize(("sign", "invert"), [(1, False), (-1, False), (1, True), (-1, True)])
def test_polarity_is_warned_of_and_never_flipped(sign, invert):
    events, results = run(sign * train(PEAKS_S, 3), invert=invert)
    inverted = (sign < 0) != invert
    assert [notice.code for notice in results.notices] == ["polarity"] * inverted
    signal = np.concatenate([event.samples for event in of_kind(events, Signal)])
    assert (signal.max() > -signal.min()) == inverted


def test_an_uncalibrated_source_claims_no_microvolts_and_clipping_is_counted():
    pipeline = Pipeline(source=StreamInfo("adc", "device", 20_000, None, (-300, 300)))
    samples = train(PEAKS_S, 3).clip(-300, 300)
    pipeline.feed(samples)
    pipeline.finish()
    results = pipeline.results()
    assert {notice.code for notice in results.notices} == {"uncalibrated", "clipping"}
    assert results.health.clipped_samples == np.sum(samples == -300)
    assert results.health.noise_uv is None
    assert results.units[0].measures.amplitude_uv is None
    assert results.units[0].measures.amplitude_counts > 400


def test_sorted_units_take_turns_to_be_sent():
    simulation = parse_simulation("sim:normal?units=6").lasting(6)
    pipeline, sent = Pipeline(source=simulation.info, update_interval_s=0.1), []
    for block in simulation.read():
        for piece in block.pieces(100):
            sent.append([event.id for event in pipeline.feed(piece) if isinstance(event, Unit)])
    ids = sorted(unit.id for unit in pipeline.results().units)
    assert len(ids) >= 6
    assert max(map(len, sent)) == 1
    assert sorted([id for each in sent for id in each][-len(ids) :]) == ids


def test_every_kind_of_event_is_public():
    assert {kind.__name__ for kind in get_args(events.Event)} == set(events.__all__) - {
        "Event",
        "Firings",
    }
