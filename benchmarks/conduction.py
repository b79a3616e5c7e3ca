"""Onset and velocity on simulated responses, and the markers on real sweeps."""

import numpy as np

from streamer import Settings, analyze
from streamer.core.modes.conduction.h_reflex import h_reflex
from testkit import nerves
from testkit.conduction import (
    NOISE_UV,
    errors,
    human_points,
    m_waves,
    operators_marks,
    shape_errors,
    strong_onsets_ms,
)
from testkit.records import records

SEEDS = range(900, 930)
NERVE_SEEDS = range(8000, 8048)
CASES = {
    "motor": (None, "diffuse slowing", "block", "dispersion", "axon loss"),
    "sensory": (None, "distal slowing", "axon loss", "absent"),
    "f-wave": (None, "a-wave", "proximal slowing", "proximal block"),
    "h-reflex": (None, "diffuse slowing", "axon loss", "proximal block"),
}


def print_nerves():
    print("| Test | Lesion | Missed or invented | Latency, ms | Size, % | Doubted |")
    print("|---|---|---|---|---|---|")
    for test, lesions in CASES.items():
        for lesion in lesions:
            rows = np.array([nerves.errors(test, seed, lesion) for seed in NERVE_SEEDS])
            right = abs(rows[np.isfinite(rows[:, 0])])
            ms, size = (np.percentile(right[:, n], [50, 100]) for n in (0, 1))
            print(
                f"| {test} | {lesion or 'none'} | {len(rows) - len(right)} "
                f"| {ms[0]:.2f}, {ms[1]:.2f} | {size[0]:.0f}, {size[1]:.0f} "
                f"| {rows[:, 2].sum():.0f} |"
            )


def print_reflexes():
    print("\n| Table | H latency, ms | Largest H, mV | H/M |\n|---|---|---|---|")
    for path in records("nerves/reflex_*.csv"):
        h = h_reflex(nerves.traces_in(path), nerves.settings_of("h-reflex"))
        cells = "absent | |"
        if not h.absent:
            cells = f"{h.latency_ms:.1f} | {h.largest_uv / 1000:.1f} | {h.h_over_m:.2f}"
        print(f"| {path.stem} | {cells} |")
    print()


def main():
    print_nerves()
    print_reflexes()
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
    print(
        f"\nOf {len(sweeps)} real sweeps, {sum(not found for _, found in sweeps)} have no "
        "response. "
        f"The {len(large)} above half the largest have onsets from {min(onsets):.1f} to "
        f"{max(onsets):.1f} ms."
    )
    for lead, seeds in (("without", SEEDS[::2]), ("with", SEEDS[1::2])):
        onsets, sizes = np.array([shape_errors(seed) for seed in seeds]).T
        print(
            f"With tails and humps, {lead} a positive lead: onsets {onsets.min():+.2f} to "
            f"{onsets.max():+.2f} ms off, and sizes up to {abs(sizes).max():.1f} %."
        )
    marks = operators_marks()
    print("\n| Table | Onset, ms | Total duration, ms | Peak to peak, mV | Strong onsets, ms |")
    print("|---|---|---|---|---|")
    for name, point in human_points().items():
        cells = [
            f"{getattr(point.response, key) / scale:.1f}"
            + (f" ({marks[name][key] / scale:.1f})" if name in marks else "")
            for key, scale in (("onset_ms", 1), ("total_duration_ms", 1), ("peak_to_peak_uv", 1000))
        ]
        strong = strong_onsets_ms(point)
        print(f"| {name} | {' | '.join(cells)} | {min(strong):.1f} to {max(strong):.1f} |")
    voluntary = records("n2001*/**/*.hea") + records("algiers/**/*.hea")
    stimulated = sum(bool(analyze(path, Settings(mode="conduction")).sweeps) for path in voluntary)
    print(f"\n{stimulated} of {len(voluntary)} voluntary records give a sweep.")


if __name__ == "__main__":
    main()
