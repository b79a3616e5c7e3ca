"""Onset and velocity on simulated responses, and the markers on real M-waves."""

import numpy as np

from benchmarks.records import records
from emg_drivers.files.sweeps import read_sweeps
from emg_drivers.options import ReadOptions
from streamer import Settings, analyze
from streamer.core.conduction.response import Trace, measure_response
from streamer.simulation import parse_simulation
from streamer.study.conduction import Conduction
from streamer.study.gather import add_sweeps

NOISE_UV = {"motor": 20, "sensory": 2}
DISTANCES_MM = (140, 380)
SEEDS = range(900, 930)


def errors(kind, seed):
    """The larger onset error of two sites in ms, and the velocity's error in percent."""
    velocity = np.random.default_rng(seed).uniform(30, 70)
    conduction, settings, onsets = Conduction(), Settings(mode="conduction", response=kind), []
    for number, distance in enumerate(DISTANCES_MM):
        options = f"distance_mm={distance}&velocity_m_s={velocity}&noise_uv={NOISE_UV[kind]}"
        source = f"sim:{kind}?seed={seed + 1000 * number}&{options}"
        results = analyze(source, settings)
        add_sweeps(conduction, results)
        found = conduction.sites[-1].best.response
        if not found or found.onset_ms is None:
            return np.inf, np.inf
        onsets.append(found.onset_ms - parse_simulation(source).onset_ms)
    conduction.sites[1].distance_mm = np.ptp(DISTANCES_MM)
    return max(map(abs, onsets)), 100 * abs(conduction.segments()[0].velocity_m_s / velocity - 1)


def m_waves():
    """For each sweep, its range in µV and its response."""
    sweeps = read_sweeps(records("m-waves/*.csv")[0], ReadOptions())
    traces = [Trace(sweep.samples_uv, sweep.start_ms, sweep.rate_hz) for sweep in sweeps]
    return [(np.ptp(trace.samples), measure_response(trace, Settings())) for trace in traces]


def main():
    print(
        "| Simulated | Noise, µV | Worst onset error, ms | Worst velocity error, % |"
        "\n|---|---|---|---|"
    )
    for kind, noise_uv in NOISE_UV.items():
        onset_ms, velocity = np.max([errors(kind, seed) for seed in SEEDS], axis=0)
        print(f"| {kind} | {noise_uv} | {onset_ms:.2f} | {velocity:.1f} |")
    sweeps = m_waves()
    large = [(size, found) for size, found in sweeps if size > max(s for s, _ in sweeps) / 2]
    onsets = [found.onset_ms for _, found in large]
    worst = max(abs(found.peak_to_peak_uv / size - 1) for size, found in large)
    print(
        f"\nOf {len(sweeps)} real sweeps, {sum(not found for _, found in sweeps)} have no "
        "response. "
        f"The {len(large)} above half the largest have onsets from {min(onsets):.1f} to "
        f"{max(onsets):.1f} ms, and a peak-to-peak within {worst:.1%} of the sweep's range."
    )


if __name__ == "__main__":
    main()
