import numpy as np
import pytest

from emg_drivers import SourceError
from streamer import analyze
from streamer.core.modes.conduction.f_wave import f_waves
from streamer.core.modes.conduction.h_reflex import h_reflex
from streamer.core.modes.conduction.response import measure_response
from streamer.simulation import parse_simulation
from streamer.simulation.nerve.study import simulate_study
from testkit.nerves import settings_of


def responses(lesion, seed, test="motor"):
    study = simulate_study("ulnar", test, seed, lesion)
    return [measure_response(p.sweeps[0], settings_of(test)) for p in study.points.values()]


@pytest.mark.parametrize("seed", range(3))
def test_each_lesion_shows_where_it_lies(seed):
    wrist, below, above = responses(None, seed)
    assert above.amplitude_uv > 0.85 * wrist.amplitude_uv
    _, near, far = responses("block", seed)
    assert near.amplitude_uv == pytest.approx(below.amplitude_uv, rel=0.01)
    assert far.amplitude_uv < near.amplitude_uv / 2 and far.duration_ms < 1.15 * near.duration_ms
    assert responses("dispersion", seed)[2].duration_ms > 1.5 * below.duration_ms
    _, near, far = responses("focal slowing", seed)
    assert far.onset_ms - near.onset_ms > 1.6 * (above.onset_ms - below.onset_ms)
    few = responses("axon loss", seed)[0]
    assert few.amplitude_uv < 1500 and few.onset_ms < wrist.onset_ms + 0.4
    before, after = responses("increment", seed, "repetitive")
    assert after.amplitude_uv > 2 * before.amplitude_uv


def test_a_seed_gives_the_same_sweeps_and_bad_names_are_refused():
    one, other = (simulate_study("sural", "sensory", 4).points["calf"] for _ in range(2))
    assert np.array_equal(one.sweeps[-1].samples, other.sweeps[-1].samples)
    with pytest.raises(ValueError, match="no motor test of the sural"):
        simulate_study("sural", "motor", 0)
    with pytest.raises(ValueError, match="no lesion is named"):
        simulate_study("median", "motor", 0, "bruise")
    with pytest.raises(SourceError, match="from_mm must be less"):
        parse_simulation("sim:motor?from_mm=300")


def test_late_responses_of_a_live_source():
    def traces(query, test):
        results = analyze(f"sim:motor?rate_hz=2&{query}", settings_of(test), duration_s=6.4)
        return [sweep.trace for sweep in results.sweeps], settings_of(test)

    late = f_waves(*traces("f_waves=2&cord_mm=1000&a_wave_mm=550", "f-wave"))
    assert late.shortest_ms == pytest.approx(3 + 1920 / 55, abs=0.7)
    assert late.a_wave_ms == pytest.approx(2 + 470 / 55 + 550 / 25, abs=0.5)
    reflex = h_reflex(*traces("h_reflex=0.6&graded=12", "h-reflex"))
    assert reflex.latency_ms == pytest.approx(3 + 620 / 66 + 700 / 55, abs=1.2)
    assert 0 < reflex.largest_sweep < np.argmax(reflex.m_uv) and not reflex.h_uv[-1]
