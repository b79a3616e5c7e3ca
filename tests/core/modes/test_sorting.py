import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer import Block, Pipeline, Settings, StreamInfo, analyze
from streamer.core.measures.firing import describe_firing
from streamer.core.scoring import compare, mean_accuracy
from streamer.events import SiteStarted, SortingState, UnitEnded
from testkit import sorting as scores
from testkit.records import found_trains
from testkit.signals import as_told, of_kind, potential, run, simulated, train


def firings(rate_hz, start_s, stop_s, seed):
    times_s = start_s + np.cumsum(np.random.default_rng(seed).normal(1, 0.12, 2000)) / rate_hz
    return times_s[times_s < stop_s]


def shape(width_ms, amplitude_uv, *extra_parts):
    parts = [(0, 1.0), *extra_parts]
    return lambda t: sum(potential(t - at, width_ms, size * amplitude_uv) for at, size in parts)


def mixed(units, duration_s):
    """The signal and the known trains of (shape, firings) pairs."""
    signal = train([], duration_s) + sum(train(f, duration_s, s, noise_uv=0) for s, f in units)
    return signal, {number: times for number, (_, times) in enumerate(units, start=1)}


def near(results):
    """Without the simulator's far units, of which some pass 50 µV."""
    return [unit for unit in results.units if unit.measures.amplitude_uv > 100]


def full_effort(duration_s):
    return sum(simulated(f"sim:normal?effort=1&seed={seed}", duration_s)[0] for seed in range(4))


def assert_sorted(units, duration_s, least=0.99):
    signal, known = mixed(units, duration_s)
    events, results = run(signal)
    assert len(results.units) == len(units)
    assert mean_accuracy(known, found_trains(results)) >= least
    return events, results


def test_public_records(data):
    for name, least in [("r00108/R00108", 0.99), ("hybrid/C03_08", 0.995), ("hybrid/M02_12", 0.99)]:
        _, rows, _ = scores.scored(data / f"{name}.hea")
        assert rows[:, 0].mean() >= least


def test_waveforms_of_eight_units(data):
    rows = np.vstack([scores.scored(record)[1] for record in data.glob("hybrid/*_08.hea")])
    assert np.median(rows[:, 1]) <= 0.19
    assert np.median(rows[:, 2]) <= 2.1


def test_regular_trains_in_real_muscles(data):
    records = [scores.unreferenced(r) for r in sorted(data.glob("n2001/*/*.hea"))[::10]]
    regular, short = np.array([row for record in records for row in record]).T
    assert regular.sum() / len(records) >= 3.9
    assert short.mean() <= 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_twelve_simulated_units_in_either_polarity(sign):
    signal, known = simulated("sim:normal?units=12&seed=31", 10)
    _, results = run(sign * signal)
    assert mean_accuracy(known, found_trains(results)) >= 0.975


@pytest.mark.parametrize(
    "options", ["noise_uv=30", "hum_uv=500", "hum_uv=2000&mains_hz=60", "wander_uv=500"]
)
def test_noise_or_hum_alone_gives_no_unit(options):
    signal, _ = simulated(f"sim:normal?units=0&{options}", 8)
    assert not run(signal)[1].units


def test_a_late_unit_is_found_from_its_first_discharge():
    late = firings(8, 12, 16, 2)
    _, results = assert_sorted(
        [(shape(0.3, 400), firings(10, 0, 16, 1)), (shape(0.5, 300), late)], 16
    )
    assert found_trains(results)[2][0] == pytest.approx(late[0], abs=2e-4)


@pytest.mark.parametrize("parts", [[(-4, 0.5), (3, 0.8), (7, 0.6)], [(18, 0.5)], [(-14, 0.4)]])
def test_a_long_potential_or_one_with_a_satellite_is_one_unit(parts):
    assert_sorted(
        [(shape(0.25, 400, *parts), firings(9, 0, 6, 1)), (shape(0.5, 500), firings(11, 0, 6, 2))],
        6,
    )


def test_a_sum_of_two_units_does_not_become_a_third():
    first, second = firings(10, 0, 8, 1), firings(10, 0, 8, 2)
    for n in range(3, len(second) - 1, 6):  # far more often than chance, and always alike
        second[n] = first[np.argmin(abs(first - second[n]))] + 0.0004
    assert_sorted([(shape(0.3, 400), first), (shape(0.5, 350), second)], 8)


def test_two_similar_units_are_told_apart():
    assert_sorted(
        [(shape(0.3, 400), firings(9, 0, 8, 1)), (shape(0.3, 460), firings(11, 0, 8, 2))], 8, 0.95
    )


def test_a_drifting_unit_keeps_its_id_and_its_old_labels():
    times_s = firings(10, 0, 24, 1)
    signal = train(times_s, 24, noise_uv=0) * np.linspace(1, 2.5, 480_000)
    late = firings(8, 14, 24, 2)  # sets off a review of the drifted past
    _, results = run(signal + train(late, 24, shape(0.2, 250)))
    assert [unit.id for unit in results.units] == [1, 2]
    assert mean_accuracy({1: times_s, 2: late}, found_trains(results)) >= 0.99


def test_rhythm_does_not_invent_a_missing_discharge():
    times_s = np.arange(0.1, 6, 0.1)
    kept = np.delete(times_s, [20, 33, 34, 50])
    _, results = run(train(kept, 6.1, noise_uv=10))
    agreement = compare({1: kept}, found_trains(results))[1]
    assert (agreement.missed, agreement.false) == (0, 0)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_moved_needle_closes_the_units_and_starts_new_ones(seed):
    before, known = simulated(f"sim:normal?units=4&seed={seed}", 6)
    after, later = simulated(f"sim:normal?units=4&seed={seed + 10}", 6)
    events, results = run(np.r_[before, after])
    (moved,) = of_kind(events, SiteStarted)
    assert (moved.reason, moved.site) == ("moved", 2)
    assert moved.time_s == pytest.approx(6, abs=0.4)
    assert [unit.site for unit in near(results)] == [1] * 4 + [2] * 4
    known |= {unit + 10: times_s + 6 for unit, times_s in later.items()}
    assert mean_accuracy(known, found_trains(results)) >= 0.965


@pytest.mark.parametrize("pause_s", [3, 14])
def test_units_return_with_their_ids_after_a_rest(pause_s):
    signal, _ = simulated("sim:normal?units=3&seed=5", 8)
    rest = train([], pause_s, noise_uv=2.5)
    events, results = run(np.r_[signal[:80_000], rest, signal[80_000:]])
    assert not of_kind(events, SiteStarted)
    assert len(results.units) == 3
    assert all(times[0] < 1 and times[-1] > 7 + pause_s for times in found_trains(results).values())


def test_a_unit_with_two_shapes_is_one_unit():
    times_s = firings(10, 0, 14, 1)
    changed = np.random.default_rng(0).random(len(times_s)) < 0.5  # as if a fibre blocked
    units = [(shape(0.3, 400), times_s[~changed]), (shape(0.3, 400, (1.2, 0.55)), times_s[changed])]
    assert [unit.discharges for unit in run(mixed(units, 14)[0])[1].units] == [len(times_s)]


def test_every_id_is_kept_or_its_end_is_announced():
    reasons = set()
    for seed in range(4, 10):
        events, results = run(neurogenic(seed))
        gone = {end.id: end for end in of_kind(events, UnitEnded) if end.reason != "closed"}
        assert set(range(1, max(results.firing_units) + 1)) - set(gone) == {
            u.id for u in results.units
        }
        assert all(end.merged_into < end.id for end in gone.values() if end.reason == "merged")
        reasons |= {end.reason for end in gone.values()}
    assert reasons


def test_full_effort_is_too_dense_until_it_ends():
    dense = full_effort(4)
    calm, _ = simulated("sim:normal", 4)
    events, results = run(np.r_[dense, calm])
    assert of_kind(events, SortingState) == [SortingState(True), SortingState(False)]
    assert "too-dense" in {notice.code for notice in results.notices}
    sound = [unit.id for unit in results.units if not unit.doubt]
    assert len(sound) >= 4
    # The dense part is searched too, and a few of its potentials match the later units by chance.
    assert np.mean(results.firing_times_s[np.isin(results.firing_units, sound)] < 3.9) < 0.05


@pytest.mark.parametrize("spread", [0.1, 0.6])
def test_a_large_slow_unit_comes_out_of_a_dense_background(spread):
    times_s = np.cumsum(np.random.default_rng(1).lognormal(-0.8, spread, 12))
    times_s = times_s[times_s < 5.9]
    _, results = run(full_effort(6) + train(times_s, 6, shape(0.3, 9000), noise_uv=0))
    agreement = compare({1: times_s}, found_trains(results))[1]
    assert agreement.accuracy == 1
    assert not any(unit.doubt for unit in results.units if unit.id == agreement.found_as)


def test_potentials_of_one_shape_at_random_times_are_no_sound_unit():
    steady, chance = firings(10, 0, 8, 1), np.random.default_rng(0).uniform(0, 8, 80)
    _, results = run(mixed([(shape(0.3, 900), steady), (shape(0.5, 200), chance)], 8)[0])
    assert [unit.discharges for unit in results.units if not unit.doubt] == [len(steady)]


@pytest.mark.parametrize("source", ["sim:normal?units=5&seed=3", "sim:neurogenic?units=4"])
def test_an_uncalibrated_signal_gives_the_same_firings_at_any_scale(source):
    signal, known = simulated(source, 4)
    found = {}
    for scale in (1.0, 2.0**-20, 2.0**8, 1e-6, 1e-3):
        pipeline = Pipeline(source=StreamInfo("x", "replay", 20_000, None, None))
        pipeline.feed(signal * scale)
        pipeline.finish()
        found[scale] = found_trains(pipeline.results())
    assert all(len(trains) == len(found[1]) for trains in found.values())
    assert all(mean_accuracy(known, trains) > 0.98 for trains in found.values())
    # Other factors round the samples differently, which can tip a firing of a faint unit.
    assert mean_accuracy(found[1], found[2.0**-20]) == mean_accuracy(found[1], found[2.0**8]) == 1


@pytest.mark.parametrize("scale", [1e-7, 1.0, 3e4])
def test_uncalibrated_noise_is_neither_dense_nor_a_discharge(scale):
    pipeline = Pipeline(source=StreamInfo("x", "replay", 20_000, None, None))
    events = pipeline.feed(train([], 4) * scale) + pipeline.finish()
    assert not of_kind(events, SortingState)
    assert not len(pipeline.results().firing_times_s)


@pytest.mark.parametrize("fault", ["rail", "flapping", "slip", "slip and return"])
def test_units_keep_their_identity_through_saturation_or_a_slip(fault):
    signal, _ = simulated("sim:normal?units=4&seed=2", 9)
    hit = slice(80_000, 120_000)
    if fault == "rail":
        signal[hit] = 5000
    elif fault == "flapping":
        signal[hit] = np.clip(signal[hit] + 4e4 * np.sin(np.arange(40_000) / 900), -5000, 5000)
    elif fault == "slip":
        signal[hit.start :] *= 0.7
    else:
        signal[80_000:100_000] = simulated("sim:normal?units=4&seed=12", 1)[0]
    events, results = run(signal)
    assert not of_kind(events, SiteStarted)
    assert sum(t[0] < 1 and t[-1] > 8.5 for t in found_trains(results).values()) >= 4


@pytest.mark.parametrize("record", ["BB01", "BB04", "BB06"])
def test_a_real_slip_starts_no_site(data, record):
    results = analyze(data / f"n2001/M02/N2001M02{record}.hea", Settings(invert=True))
    assert {unit.site for unit in results.units} == {1}


def test_the_second_clinic_and_sums_of_records(data):
    records = sorted(data.glob("algiers/*/*/*.hea"))[::5]
    assert np.mean([scores.trains_in(record)[2] for record in records]) >= 4.7
    assert scores.sum_accuracy(scores.sums()[13])[0] >= 0.945


def test_labels_as_first_sent(data):
    assert scores.first_sent(data / "r00108/R00108.hea", Settings(invert=True))[1] >= 0.98


@functools.cache
def neurogenic(seed):
    return simulated(f"sim:neurogenic?units=5&seed={seed}", 13)[0]


@settings(max_examples=8)
@given(
    st.integers(0, 3),
    st.lists(
        st.tuples(st.integers(0, 259_000), st.integers(1, 3000) | st.just(300_000)), max_size=4
    ),
)
def test_discharges_and_revisions_add_up_to_the_results(seed, gaps):
    signal, pipeline, events, start, lost = neurogenic(seed), Pipeline(), [], 0, 0
    for cut, length in [*sorted(gaps), (len(signal), 0)]:
        events += pipeline.feed(Block(start + lost, signal[start:cut]))
        start, lost = cut, lost + length
    events += pipeline.finish()
    results, told = pipeline.results(), as_told(events)
    assert len(told) == len(results.firing_times_s) == results.health.discharges
    assert sorted(unit for _, unit in told) == sorted(results.firing_units)
    for unit in results.units:
        assert unit.discharges == np.sum(results.firing_units == unit.id)


def test_nothing_older_than_ten_seconds_is_revised():
    pipeline, ages_s = Pipeline(), []
    for block in Block(0, neurogenic(0)).pieces(2000):
        revisions = [event for event in pipeline.feed(block) if hasattr(event, "start_s")]
        ages_s += [block.end / 20_000 - revision.start_s for revision in revisions]
    assert 1 < max(ages_s) <= 10.1


def test_firing_statistics():
    times_s = np.cumsum(np.tile([0.09, 0.1, 0.11], 40))
    whole = describe_firing(times_s)
    assert whole.firing_rate_hz == pytest.approx(10, rel=0.01)
    assert whole.interval_cv == pytest.approx(0.082, abs=0.002)
    assert whole.quality > 0.99
    holed = describe_firing(np.delete(times_s, np.s_[2::5]))
    assert holed.firing_rate_hz == pytest.approx(10, rel=0.02)
    assert holed.quality == pytest.approx(0.8, abs=0.02)
    assert describe_firing(times_s[:3]).quality is None


@pytest.mark.parametrize(("loud_s", "gaps"), [(0.3, True), (3, True), (3, False)])
def test_a_loud_or_broken_stretch_does_not_undo_what_came_before(loud_s, gaps):
    signal, known = simulated("sim:normal?units=4&seed=7", 6)
    junk = train([], loud_s, noise_uv=1500)
    junk[::300] = np.nan if gaps else 0
    _, results = run(np.r_[signal, junk])
    assert mean_accuracy(known, found_trains(results)) >= 0.98
