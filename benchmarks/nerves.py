"""How often simulated nerves are rightly described: `python -m benchmarks.nerves [FIRST_SEED]`."""

import sys

from testkit.verdicts import CASES, diseased, healthy

FIRST_SEED, COUNT = 70_000, 200  # the rules were tried on seeds under 1000


def main(first_seed=FIRST_SEED, count=COUNT):
    seeds, misses, blocks = range(first_seed, first_seed + count), [], 0
    print("| Test | Nerve | Rightly described |\n|---|---|---|")
    for kind, cases in CASES.items():
        groups = {"healthy": healthy(kind, seeds)}
        groups |= {case.lesion: diseased(kind, case, seeds) for case in cases}
        for name, group in groups.items():
            results = list(group)
            print(f"| {kind} | {name} | {sum(row[-1] for row in results)} of {count} |", flush=True)
            misses += [(kind, name, *row[:-1]) for row in results if not row[-1]]
            blocks += sum("block" in codes for *_, codes, _ in results if name == "dispersion")
    print(f"\n{blocks} of {count} dispersions are called a block.\n")
    for kind, name, nerve, seed, codes in misses:
        print(f"{nerve} {kind}, {name}, seed {seed}: {', '.join(sorted(codes)) or 'no finding'}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
