"""One study for each N2001 subject, judged against a reference from the other controls."""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.records import records
from streamer import Settings, analyze
from streamer.study import Study
from streamer.study.gather import add_results
from streamer.study.laboratory import build_reference
from streamer.study.summary import summarise

GROUPS = {"M": "myopathy", "C": "control", "A": "ALS"}  # in the expected order


def study_of(folder):
    study = Study("biceps")
    for record in sorted(folder.glob("*.hea")):
        add_results(study, analyze(record, Settings(invert=True)))
    return study


def ordered_share(values):
    rank = {name: list(GROUPS).index(name[0]) for name in values}
    pairs = [(a, b) for a, b in itertools.permutations(values, 2) if rank[a] < rank[b]]
    return np.mean([values[a] < values[b] for a, b in pairs])


def main():
    folders = sorted(records("n2001/*"), key=lambda folder: list(GROUPS).index(folder.name[0]))
    with ProcessPoolExecutor() as pool:
        studies = dict(zip((f.name for f in folders), pool.map(study_of, folders), strict=True))
    print("| Subject | Units | Amplitude, µV | Duration, ms | Wavelet index | Finding |")
    print("|---|---|---|---|---|---|")
    durations, indices = {}, {}
    for name, study in studies.items():
        controls = {other: studies[other] for other in studies if other[0] == "C" and other != name}
        summary = summarise(study, build_reference(controls, "the other controls"))
        durations[name], indices[name] = summary.mean["duration_ms"], summary.wavelet_index
        print(
            f"| {name}, {GROUPS[name[0]]} | {len(summary.counted)} "
            f"| {summary.mean['amplitude_uv']:.0f} | {durations[name]:.1f} | {indices[name]:.1f} "
            f"| {summary.finding.pattern if summary.finding else 'none'} |"
        )
    print(
        f"\nPairs in the order myopathy < control < ALS: {ordered_share(durations):.0%} by "
        f"duration, {ordered_share(indices):.0%} by the index."
    )


if __name__ == "__main__":
    main()
