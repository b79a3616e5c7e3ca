"""What rest mode suggests for simulated sources, for noise, and for real voluntary activity."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from streamer import analyze
from streamer.core.modes.rest.rules import LABELS
from streamer.simulation.spontaneous import KINDS
from testkit.records import records
from testkit.rest import REST, label_of, labels_in

SEEDS = range(900, 930)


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
