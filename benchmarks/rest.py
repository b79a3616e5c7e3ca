"""What rest mode suggests for simulated sources, for noise, and for real voluntary activity."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.records import records
from streamer import Settings, analyze
from streamer.core.rest.rules import LABELS
from streamer.simulation.spontaneous import KINDS

REST = Settings(mode="rest")
SEEDS = range(900, 930)
DURATION_S = 20


def label_of(source):
    """The suggestion for the source with most discharges."""
    units = analyze(source, REST, duration_s=DURATION_S).units
    return max(units, key=lambda unit: unit.discharges).suggestion.label if units else "none found"


def labels_in(record):
    return [unit.suggestion.label for unit in analyze(record, REST.changed(invert=True)).units]


def main():
    names, right = [*LABELS, "none found"], 0
    print("| Simulated |", " | ".join(names), "|\n" + "|---" * (len(names) + 1) + "|")
    with ProcessPoolExecutor() as pool:
        for kind, label in zip(KINDS, LABELS, strict=False):
            counts = Counter(pool.map(label_of, [f"sim:{kind}?seed={seed}" for seed in SEEDS]))
            right += counts[label]
            print(f"| {label} |", " | ".join(str(counts[name] or "") for name in names), "|")
        real = Counter(
            label for found in pool.map(labels_in, records("n2001/*/*.hea")) for label in found
        )
    noise = analyze("sim:normal?units=0&noise_uv=10&hum_uv=50", REST, duration_s=60)
    print(
        f"\n{right / len(KINDS) / len(SEEDS):.1%} are right. "
        f"A minute of noise and hum gives {len(noise.units)} sources."
    )
    print(
        "Voluntary activity in N2001 gives",
        ", ".join(f"{n} {label}" for label, n in real.most_common()) + ".",
    )


if __name__ == "__main__":
    main()
