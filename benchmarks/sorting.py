"""Sorting accuracy, waveform error and the worth of the quality figure, with default settings."""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.records import conditioned, errors_percent, found_trains, records, true_waveforms
from streamer import Pipeline, Settings, analyze
from streamer.core.events import Discharge
from streamer.core.scoring import compare, mean_accuracy, trains_of
from streamer.core.timebase import RATE_HZ
from streamer.runtime.rig_check import known_trains
from streamer.simulation import parse_simulation

INVERTED = Settings(invert=True)
MUSCLES = ("normal", "myopathic", "neurogenic")
SEEDS = range(200, 208)
QUALITY_BANDS = (0, 0.7, 0.85, 0.95, 1.0)


def scored(source):
    """The number of units found, and (accuracy, NEP, NDEP) for each true unit, and
    (quality, accuracy) for each found one."""
    if str(source).startswith("sim:"):
        simulation = parse_simulation(source)
        known, waveforms = trains_of(*simulation.firings(10)), simulation.waveforms()
        results = analyze(source)
    elif source.parent.name == "hybrid":
        known, waveforms, results = known_trains(source), true_waveforms(source), analyze(source)
    else:
        known, waveforms, results = known_trains(source), {}, analyze(source, INVERTED)
    found = {unit.id: unit for unit in results.units}
    rows, qualities = [], []
    for unit, agreement in compare(known, found_trains(results)).items():
        match = found.get(agreement.found_as)
        errors = (np.inf, np.inf)
        if match and unit in waveforms:
            errors = errors_percent(match.waveform, waveforms[unit])
        rows.append((agreement.accuracy, *errors))
        if match and agreement.accuracy > 0.1:
            qualities.append((match.firing.quality or 0, agreement.accuracy))
    return len(found), np.array(rows), qualities


def first_sent(record, settings):
    """The accuracy of the labels before any revision: over the whole record, and its last 5 s."""
    pipeline = Pipeline(settings.changed(mains="off", highpass_hz=0, invert=False))
    signal = conditioned(record, settings)
    events = pipeline.feed(signal) + pipeline.finish()
    sent = np.array([(e.time_s, e.unit) for e in events if isinstance(e, Discharge)])
    return [
        mean_accuracy(
            {unit: train[train >= since_s] for unit, train in known_trains(record).items()},
            trains_of(*sent[sent[:, 0] >= since_s].T),
        )
        for since_s in (0, len(signal) / RATE_HZ - 5)
    ]


def is_regular(train):
    intervals = np.diff(train)
    if len(train) <= 20 or np.median(intervals) >= 1 / 4:
        return False
    return np.mean(abs(intervals / np.median(intervals) - 1) <= 0.35) >= 0.75


def unreferenced(record):
    """For each train: whether it is regular, and whether it has too many short intervals."""
    trains = found_trains(analyze(record, INVERTED)).values()
    return [(is_regular(t), len(t) > 1 and np.mean(np.diff(t) < 0.02) > 0.03) for t in trains]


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
