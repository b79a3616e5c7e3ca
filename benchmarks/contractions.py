"""Sorting in strong contractions, and telling a moved needle from a slip."""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from streamer import Settings
from streamer.core.timebase import RATE_HZ
from testkit.records import conditioned, found_trains, records
from testkit.sorting import (
    INVERTED,
    is_regular,
    sorted_samples,
    sum_accuracy,
    sums,
    trains_in,
)

FADE = np.linspace(0, 1, 40)


def invented(record):
    """Regular trains after pieces of about 40 ms are shuffled, which leaves no true rhythm."""
    signal, rng = conditioned(record, Settings()), np.random.default_rng(0)
    cuts = np.cumsum(rng.integers(500, 1100, len(signal) // 500))
    cuts = [0, *cuts[cuts < len(signal) - len(FADE)]]
    pieces = [signal[a : b + len(FADE)].copy() for a, b in itertools.pairwise(cuts)]
    shuffled, at = np.zeros(len(signal)), 0
    for index in np.argsort(np.arange(len(pieces)) + rng.uniform(0, 15, len(pieces))):
        piece = pieces[index]
        piece[: len(FADE)] *= FADE
        piece[-len(FADE) :] *= FADE[::-1]
        shuffled[at : at + len(piece)] += piece
        at += len(piece) - len(FADE)
    return sum(map(is_regular, found_trains(sorted_samples(shuffled)).values()))


def starts_a_site(fault, pair):
    first, second = (conditioned(record, INVERTED)[: 10 * RATE_HZ] for record in pair)
    if fault == "Another record from 6 s on":
        first = np.r_[first[: 6 * RATE_HZ], second[: 6 * RATE_HZ]]
    elif fault == "2 s at the rail":
        first[4 * RATE_HZ : 6 * RATE_HZ] = 2500
    else:
        first[5 * RATE_HZ :] *= 0.7
    return any(unit.site > 1 for unit in sorted_samples(first).units)


def held_out(record):
    return int(record.stem[1:4]) % 4 == 3


def main():
    with ProcessPoolExecutor() as pool:
        print("| Records summed | Accuracy | Allowing a shift of 15 ms |\n|---|---|---|")
        for size in (2, 3, 4):
            scores = list(pool.map(sum_accuracy, [each for each in sums() if len(each) == size]))
            print("| {} | {:.3f} | {:.3f} |".format(size, *np.mean(scores, axis=0)))
        print("\n| Second clinic | Records | Units | Sound | Regular | With none | Shuffled |")
        print("|---" * 7 + "|")
        for group, pattern in (("Healthy", "h*"), ("Patients", "[mn]*")):
            for part, apart in (("tuning", False), ("held out", True)):
                paths = [r for r in records(f"algiers/{pattern}/*/*.hea") if held_out(r) == apart]
                rows = np.array(list(pool.map(trains_in, paths)))
                means = " | ".join(f"{mean:.1f}" for mean in rows.mean(axis=0))
                chance = np.mean(list(pool.map(invented, paths[::2])))
                none = np.mean(rows[:, 2] == 0)
                print(f"| {group}, {part} | {len(rows)} | {means} | {none:.0%} | {chance:.1f} |")
        paths = records("n2001/*/*.hea")
        pairs = [
            p for p in zip(paths[1::3], paths[2::3], strict=False) if p[0].parent == p[1].parent
        ]
        print(f"\n| Of {len(pairs)} records with | A new site in |\n|---|---|")
        for fault in (
            "Another record from 6 s on",
            "2 s at the rail",
            "30 % less size from 5 s on",
        ):
            print(f"| {fault} | {sum(pool.map(starts_a_site, [fault] * len(pairs), pairs))} |")


if __name__ == "__main__":
    main()
