"""Findings and interference patterns in two clinics, on subjects that the limits never saw."""

import itertools
from collections import Counter

import numpy as np

from benchmarks.learning import TRUTH, cloud_of, controls_of, fit_model, n2001_studies, results_of
from streamer.exam.muscle.characterisation import PATTERNS
from streamer.exam.muscle.interference import judge_interference
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.muscle.reference import reference_for
from streamer.exam.muscle.summary import summarise
from testkit.records import study_of

ORDER = "MCA"
GROUPS = {"H": "healthy", "N": "neuropathy", "M": "myopathy"}
MUSCLES = ("biceps", "deltoid")
DRAWS, POOLED = 100, 11
REFERENCE_STUDIES, SUBJECTS_EACH = 3, 5


def ordered_share(values):
    rank = {name: ORDER.index(name[0]) for name in values}
    pairs = [(a, b) for a, b in itertools.permutations(values, 2) if rank[a] < rank[b]]
    return np.mean([values[a] < values[b] for a, b in pairs])


def subject(record):
    return record.stem[:4]


def shares(outcomes, names):
    return " | ".join(f"{Counter(outcomes)[name] / len(outcomes):.0%}" for name in names)


def first_clinic(studies):
    print("| Subject | Units | Amplitude, µV | Duration, ms | Wavelet index | Finding |")
    print("|---|---|---|---|---|---|")
    durations, indices = {}, {}
    for name in sorted(studies, key=lambda name: ORDER.index(name[0])):
        others = {other: study for other, study in studies.items() if other != name}
        summary = summarise(studies[name], controls_of(others), fit_model(others))
        durations[name], indices[name] = summary.mean["duration_ms"], summary.wavelet_index
        found = summary.finding
        print(
            f"| {name} | {len(summary.counted)} | {summary.mean['amplitude_uv']:.0f} "
            f"| {durations[name]:.1f} | {indices[name]:.1f} "
            f"| {f'{found.pattern}, {found.confidence:.0%}' if found else summary.no_finding} |"
        )
    print(
        f"\nPairs in the order myopathy < control < ALS: {ordered_share(durations):.0%} by "
        f"duration, {ordered_share(indices):.0%} by the index.\n"
    )


def pooled_studies(muscle, results, rng):
    """Against a reference from 15 healthy subjects, one study of each group from the others."""
    healthy = rng.permutation(sorted({subject(r) for r in results if r.stem[0] == "H"}))
    parts = healthy[: REFERENCE_STUDIES * SUBJECTS_EACH].reshape(REFERENCE_STUDIES, -1)
    studies = {
        str(part): study_of(muscle, (results[r] for r in results if subject(r) in part))
        for part in parts
    }
    reference = build_reference(studies, "its own")
    for group in GROUPS:
        rest = [results[r] for r in results if r.stem[0] == group and subject(r) not in parts]
        study = study_of(muscle, (rest[at] for at in rng.permutation(len(rest))[:POOLED]))
        summary = summarise(study, reference)
        if summary.finding:
            outcome = "right" if summary.finding.pattern == TRUTH[group] else "wrong"
        else:
            outcome = "borderline" if summary.evidence else "few"
        yield group, outcome, study


def is_called_abnormal(study):
    summary = summarise(study, reference_for(study.muscle))
    patterns = {summary.finding and summary.finding.pattern, summary.interference.pattern}
    return bool(patterns - {None, "normal"})


def patterns(muscle, results, group):
    """Of single records, each against the cloud of the other healthy subjects."""
    for record in (r for r in results if r.stem[0] == group):
        others = (results[r] for r in results if r.stem[0] == "H" and subject(r) != subject(record))
        cloud = cloud_of(muscle, others)
        yield judge_interference(study_of(muscle, [results[record]]), cloud).pattern


def main():
    first_clinic(studies := n2001_studies())
    healthy = [study for name, study in studies.items() if name[0] == "C"]
    results = {muscle: results_of(f"algiers/*/{muscle}/*.hea") for muscle in MUSCLES}
    print("| Second clinic, pooled | Right | Wrong | Borderline | Under 20 units |")
    print("|---" * 5 + "|")
    for muscle in MUSCLES:
        rng = np.random.default_rng(0)
        draws = [row for _ in range(DRAWS) for row in pooled_studies(muscle, results[muscle], rng)]
        healthy += [study for group, _, study in draws if group == "H"]
        for group, name in GROUPS.items():
            outcomes = [outcome for each, outcome, _ in draws if each == group]
            cells = shares(outcomes, ("right", "wrong", "borderline", "few"))
            print(f"| {muscle}, {name} | {cells} |")
    abnormal = sum(map(is_called_abnormal, healthy))
    print(f"\nThe included limits call {abnormal} of {len(healthy)} healthy studies abnormal.\n")
    print("| Second clinic, single records | Myopathic | Normal | Neurogenic | Not judged |")
    print("|---" * 5 + "|")
    for muscle, (group, name) in itertools.product(MUSCLES, GROUPS.items()):
        found = list(patterns(muscle, results[muscle], group))
        print(f"| {muscle}, {name} ({len(found)}) | {shares(found, (*PATTERNS, None))} |")


if __name__ == "__main__":
    main()
