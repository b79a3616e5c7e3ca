"""Onset and velocity on simulated responses, and the markers on real M-waves."""

import numpy as np

from testkit.conduction import NOISE_UV, errors, m_waves

SEEDS = range(900, 930)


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
