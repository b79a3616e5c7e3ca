"""Scoring the markers of stimulated responses."""

import numpy as np

from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.options import ReadOptions
from streamer import Settings, analyze
from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.exam.gather import add_sweeps
from streamer.exam.nerve.conduction import Conduction
from streamer.simulation import parse_simulation
from testkit.records import records

NOISE_UV = {"motor": 20, "sensory": 2}
DISTANCES_MM = (140, 380)


def errors(kind, seed):
    """The larger onset error of two sites in ms, and the velocity's error in percent."""
    velocity = np.random.default_rng(seed).uniform(30, 70)
    conduction, settings, onsets = Conduction(), Settings(mode="conduction", response=kind), []
    for number, distance in enumerate(DISTANCES_MM):
        options = f"distance_mm={distance}&velocity_m_s={velocity}&noise_uv={NOISE_UV[kind]}"
        source = f"sim:{kind}?seed={seed + 1000 * number}&{options}"
        results = analyze(source, settings)
        add_sweeps(conduction, results)
        found = conduction.points[-1].best.response
        if not found or found.onset_ms is None:
            return np.inf, np.inf
        onsets.append(found.onset_ms - parse_simulation(source).onset_ms)
    conduction.points[1].distance_mm = np.ptp(DISTANCES_MM)
    return max(map(abs, onsets)), 100 * abs(conduction.segments()[0].velocity_m_s / velocity - 1)


def m_waves():
    """For each sweep, its range in µV and its response."""
    sweeps = read_sweeps(records("m-waves/*.csv")[0], ReadOptions())
    traces = [Trace(sweep.samples_uv, sweep.start_ms, sweep.rate_hz) for sweep in sweeps]
    return [(np.ptp(trace.samples), measure_response(trace, Settings())) for trace in traces]
