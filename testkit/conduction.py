"""Scoring the markers of stimulated responses."""

import csv

import numpy as np

from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.options import ReadOptions
from streamer import Settings, analyze
from streamer.core.modes.conduction.response import Trace, measure_response
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.gatherer import add_sweeps
from streamer.exam.nerve.tables import add_table, table_in
from streamer.simulation import parse_simulation
from testkit.records import records

NOISE_UV = {"motor": 20, "sensory": 2}
# In these the largest response is a reflex, or the stimuli do not rise from nothing.
UNSCORED = ("reflex_calf", "reflex_large", "reflex_left_dec")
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


def human_points():
    """Each table of human sweeps as a point, by name."""
    nerve, paths = Conduction(), records("nerves/*_*.csv")
    paths = [path for path in paths if path.stem not in UNSCORED]
    for path in map(str, paths):
        add_table(nerve, path, table_in(path, ReadOptions()), Settings(invert=True))
    return {path.stem: point for path, point in zip(paths, nerve.points, strict=True)}


def operators_marks():
    with records("nerves/markers.csv")[0].open() as file:
        rows = {row.pop("table"): row for row in csv.DictReader(file)}
    return {name: {key: float(text) for key, text in row.items()} for name, row in rows.items()}


def strong_onsets_ms(point):
    """Of the sweeps that have over half the largest size and half the largest artefact."""
    strongest = max(sweep.artefact_uv for sweep in point.sweeps)
    strong = (s for s in point.sweeps if s.artefact_uv > strongest / 2)
    return [s.response.onset_ms for s in strong if s.size_uv > point.best.size_uv / 2]


def simulated_point(options, duration_s, **settings):
    source = f"sim:motor?{options}"
    results = analyze(source, Settings(mode="conduction", **settings), duration_s=duration_s)
    return add_sweeps(Conduction(), results).points[0], parse_simulation(source)


def shape_errors(seed):
    """With a tail, two humps and a positive lead: the onset's error in ms and the size's in %."""
    rng = np.random.default_rng(seed)
    shape = f"seed={seed}&hump={rng.uniform(0, 1.5)}&positivity={rng.uniform(0.1, 1) * (seed % 2)}"
    shape += f"&distance_mm={rng.uniform(60, 300)}"
    tail = f"&tail_uv={rng.uniform(-8000, 8000)}&tail_ms={rng.uniform(3, 12)}&noise_uv=10"
    (found, source), (clean, _) = (simulated_point(shape + more, 0.6) for more in (tail, ""))
    size_error = 100 * (found.best.size_uv / clean.best.size_uv - 1)
    return found.response.onset_ms - source.onset_ms, size_error
