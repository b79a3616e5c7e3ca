"""Sorting accuracy, waveform error and the worth of the quality figure, with default settings."""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from testkit.records import records
from testkit.sorting import INVERTED, first_sent, scored, unreferenced

MUSCLES = ("normal", "myopathic", "neurogenic")
SEEDS = range(200, 208)
QUALITY_BANDS = (0, 0.7, 0.85, 0.95, 1.0)


def main():
    groups = {"R00108": records("r00108/*.hea")}
    groups |= {f"Hybrid, {n}": records(f"hybrid/*_{n:02}.hea") for n in (1, 4, 8, 12)}
    groups |= {f"`sim:{m}`, 8": [f"sim:{m}?units=8&seed={seed}" for seed in SEEDS] for m in MUSCLES}
    print("| Data, units | Units found | Mean accuracy | Median NEP, % | Median NDEP, % |")
    print("|---|---|---|---|---|")
    qualities = []
    with ProcessPoolExecutor() as pool:
        for name, sources in groups.items():
            counts, rows, pairs = zip(*pool.map(scored, sources), strict=True)
            qualities += [pair for record in pairs for pair in record]
            accuracy = np.mean([row[:, 0].mean() for row in rows])
            errors = np.median(np.vstack(rows)[:, 1:], axis=0)
            cells = " | ".join(f"{error:.2f}" if np.isfinite(error) else "" for error in errors)
            print(f"| {name} | {np.mean(counts):.1f} | {accuracy:.3f} | {cells} |")
        per_record = list(pool.map(unreferenced, records("n2001/*/*.hea")))
    regular, short = np.array([train for record in per_record for train in record]).T
    print(
        f"\nN2001: {len(regular) / len(per_record):.1f} trains a record, of which "
        f"{regular.sum() / len(per_record):.1f} are regular. {100 * short.mean():.1f} % of trains "
        "have over 3 % of their intervals under 20 ms.\n"
    )
    whole, late = first_sent(groups["R00108"][0], INVERTED)
    print(f"R00108 as first sent: {whole:.2f}, and {late:.2f} over the last 5 s.\n")
    quality, accuracy = np.array(qualities).T
    print("| Quality | Units | Mean accuracy | Lowest tenth |\n|---|---|---|---|")
    for low, high in itertools.pairwise(QUALITY_BANDS):
        if len(band := accuracy[(quality >= low) & (quality < high)]):
            tenth = np.percentile(band, 10)
            print(f"| {low} to {high} | {len(band)} | {band.mean():.2f} | {tenth:.2f} |")
    print(f"\nCorrelation of quality and accuracy: {np.corrcoef(quality, accuracy)[0, 1]:.2f}")


if __name__ == "__main__":
    main()
