"""Scoring each kind of nerve test against the simulator's truth."""

from dataclasses import replace

import numpy as np

from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.options import ReadOptions
from streamer import Settings
from streamer.core.modes.conduction.f_wave import f_waves
from streamer.core.modes.conduction.h_reflex import h_reflex
from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.simulation.nerve.people import HEALTHY
from streamer.simulation.nerve.study import simulate_study

RATES_HZ = (5000, 12_800, 20_000, 50_000)


def settings_of(test):
    return Settings().changed(test=test)


def traces_in(path):
    return [Trace(s.samples_uv, s.start_ms, s.rate_hz) for s in read_sweeps(path, ReadOptions())]


def mean_of(traces):
    return replace(traces[0], samples=np.mean([trace.samples for trace in traces], axis=0))


def errors(test, seed, lesion=None):
    """At the last point: the latency's error in ms, the size's in % and whether it is doubted.

    The seed also picks the nerve and the rate. For F-waves the size is the persistence, in points.
    Both errors are 0 if a response is rightly absent, and infinite if it is missed or invented.
    """
    nerve = list(HEALTHY[test])[seed // len(RATES_HZ) % len(HEALTHY[test])]
    study = simulate_study(nerve, test, seed, lesion, rate_hz=RATES_HZ[seed % len(RATES_HZ)])
    point, settings = list(study.points.values())[-1], settings_of(test)
    truth = point.truth
    if test == "f-wave":
        found, true = f_waves(point.sweeps, settings), [ms for ms in truth.f_latencies_ms if ms]
        found_ms, true_ms = found.shortest_ms, min(true, default=None)
        size = found.persistence_percent - 100 * len(true) / len(point.sweeps)
    elif test == "h-reflex":
        found = h_reflex(point.sweeps, settings)
        found_ms, true_ms = found.latency_ms, truth.h_latency_ms
        size = found_ms and true_ms and 100 * (found.largest_uv / truth.h_uv - 1)
    else:
        found = measure_response(mean_of(point.sweeps), settings)
        found_ms, true_ms = found and found.onset_ms, truth.onset_ms
        size = found_ms and true_ms and 100 * (found.amplitude_uv / truth.amplitude_uv - 1)
    doubted = bool(found and found.doubts)
    if found_ms and true_ms:
        return found_ms - true_ms, size, doubted
    return (np.inf, np.inf, doubted) if found_ms or true_ms else (0.0, 0.0, doubted)
