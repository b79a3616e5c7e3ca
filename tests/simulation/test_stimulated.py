import numpy as np
import pytest

from emg_drivers import SourceError
from streamer.simulation import parse_simulation

CLEAN = "sim:motor?seed=3&noise_uv=0&hum_uv=0&wander_uv=0"
TIMES_MS = np.arange(10_000) / 20


def sweeps(query, count=1):
    """Half a second from each half second on."""
    simulation = parse_simulation(f"{CLEAN}&{query}").lasting((count + 1) / 2)
    counts = np.concatenate([block.counts for block in simulation.read()])
    return counts.reshape(count + 1, -1)[1:] * simulation.info.uv_per_count


def sizes(traces):
    return np.ptp(traces[:, 65:], axis=1)


def test_a_tail_adds_to_the_sweep():
    (tail,) = sweeps("tail_uv=-4000&tail_ms=20") - sweeps("")
    assert tail[4:] == pytest.approx(-4000 * np.exp((0.2 - TIMES_MS[4:]) / 20), abs=1)


@pytest.mark.parametrize("share", [0.5, 1.4])
def test_a_second_hump_has_its_share(share):
    trace = -sweeps(f"hump={share}")[0, 65:]
    notch = np.flatnonzero((np.diff(trace)[:-1] < 0) & (np.diff(trace)[1:] >= 0))[0]
    assert trace[notch] > 0
    assert trace[notch:].max() / trace[:notch].max() == pytest.approx(share, rel=0.02)


def test_a_positivity_lies_between_the_two_onsets():
    simulation, (trace,) = parse_simulation(f"{CLEAN}&positivity=0.6"), sweeps("positivity=0.6")
    times_ms, trace = TIMES_MS[60:], trace[60:]
    assert trace.max() / -trace.min() == pytest.approx(
        0.6, rel=0.1
    )  # the units' scatter blunts the briefer phase
    assert times_ms[np.argmax(trace > 2)] == pytest.approx(simulation.onset_ms, abs=0.1)
    assert times_ms[np.argmax(trace < -2)] == pytest.approx(simulation.negative_onset_ms, abs=0.06)
    assert parse_simulation(CLEAN).negative_onset_ms == simulation.onset_ms


def test_late_responses_scatter_and_persist():
    plain = sweeps("")
    late = sweeps("late_ms=45&late_share=0.1&persistence=0.5", 40) - plain
    late = late[sizes(late) > 0]
    onsets_ms = TIMES_MS[np.argmax(late != 0, axis=1)]
    assert 12 <= len(late) <= 28
    assert 45 <= onsets_ms.min() < 45.5 < 47.5 < onsets_ms.max() <= 48.1
    assert sizes(late) == pytest.approx(0.1 * sizes(plain)[0], rel=0.01)


def test_a_graded_series_rises_from_nothing_and_stays():
    traces = sweeps("graded=9", 11)
    assert not traces[0].any()
    assert (np.diff(np.abs(traces[:9, 1])) > 0).all()
    assert not sizes(traces)[:3].any()
    assert (np.diff(sizes(traces)[2:8]) > 0).all()
    assert (traces[8:] == sweeps("")).all()


def test_a_decrement_levels_off_at_the_fourth_response():
    found = sizes(sweeps("decrement=0.3", 6))
    assert found[3:] / found[0] == pytest.approx(0.7, abs=0.001)


def test_sweeps_that_overlap_add_up():
    (single,), (train,) = sweeps("tail_uv=2000"), sweeps("tail_uv=2000&rate_hz=50")
    assert train[400:800] == pytest.approx(single[:400] + single[400:800], abs=1)


def test_only_stimulated_sources_take_the_options():
    assert "tail" not in parse_simulation("sim:motor").source
    text = "sim:sensory?tail_uv=-30&graded=5"
    assert parse_simulation(parse_simulation(text).source).info.name == text
    with pytest.raises(SourceError, match="rate_hz needs a stimulus"):
        parse_simulation("sim:normal?rate_hz=2")
