"""Durations: how steady they are end to end, how right, and whether their uncertainty is honest.

Give a pattern, as 'n2001/*/*.hea' or 'algiers/*/*/*.hea', to test other records than n2001-more.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from emg_drivers.stream import Block
from streamer import Pipeline, Settings, analyze
from streamer.core.measures import METHODS, measure
from streamer.core.scoring import compare, trains_of
from streamer.runtime.sources import open_recording
from streamer.simulation import parse_simulation
from testkit.records import found_trains, records

SOURCES = [
    f"sim:{muscle}?seed={seed}&wander_uv=100"
    for muscle in ("normal", "myopathic", "neurogenic")
    for seed in range(300, 306)
]
HALVES = ("First half", "Second half")
SINES = {"500 µV at 2 Hz": (500, 2), "50 µV at 60 Hz": (50, 60), "2 mV at 2 Hz": (2000, 2)}
HELD_OUT = ("A08", "C02", "C05", "M03", "M04")  # no constant was tuned on these subjects
SAME_UNIT = 0.6  # accuracy of one train against the other
LARGE_MS = 3.0


def durations(unit):
    """The default is the unit's own figure. The others need only its waveform."""
    others = [measure(unit.waveform, method=method).duration_ms for method in list(METHODS)[1:]]
    return np.array([unit.measures.duration_ms, *others])


def errors(source):
    """Against the same method on the noise-free waveform, then against the conventional one."""
    simulation, results = parse_simulation(source), analyze(source)
    found, truth = {unit.id: unit for unit in results.units}, simulation.waveforms()
    rows = []
    for unit, match in compare(trains_of(*simulation.firings(10)), found_trains(results)).items():
        if match.accuracy > 0.7:
            true = {method: measure(truth[unit], method=method).duration_ms for method in METHODS}
            measured = durations(found[match.found_as])
            rows.append([measured - list(true.values()), measured - true["conventional"]])
    return rows


def changes(record):
    """For each variant of a record, the units found in both it and the whole, in pairs."""
    recording = open_recording(str(record), Settings())
    counts = np.concatenate([item.counts for item in recording.read() if isinstance(item, Block)])
    signal, rate_hz = counts * recording.info.uv_per_count, recording.info.rate_hz
    time_s, middle = np.arange(len(signal)) / rate_hz, len(signal) // 2
    variants = dict(zip(HALVES, [(0, signal[:middle]), (middle, signal[middle:])], strict=True))
    for name, (size_uv, hz) in SINES.items():
        variants[name] = 0, signal + size_uv * np.sin(2 * np.pi * hz * time_s)

    def units_of(samples):
        settings = Settings(rate_hz=rate_hz, invert=record.stem.startswith("N2001"))
        pipeline = Pipeline(settings, update_interval_s=None)
        pipeline.feed(samples)
        pipeline.finish()
        results = pipeline.results()
        return {unit.id: unit for unit in results.units}, found_trains(results)

    whole, trains = units_of(signal)
    pairs = {}
    for name, (start, samples) in variants.items():
        units, found = units_of(samples)
        moved = {unit: train - start / rate_hz for unit, train in trains.items()}
        known = {unit: t[(t >= 0) & (t < len(samples) / rate_hz)] for unit, t in moved.items()}
        pairs[name] = [
            (whole[unit], units[match.found_as])
            for unit, match in compare(known, found).items()
            if match.accuracy > SAME_UNIT
        ]
    return pairs


def print_steadiness(title, by_record):
    print(f"\n| {title} | Units |", " | ".join(METHODS), "|\n|---|---|" + "---|" * len(METHODS))
    for name in (*HALVES, *SINES):
        apart = [abs(durations(a) - durations(b)) for pairs in by_record for a, b in pairs[name]]
        cells = (
            f"{d.mean():.2f} ms, {100 * np.mean(d > LARGE_MS):.1f} %" for d in np.array(apart).T
        )
        print(f"| {name} | {len(apart)} |", " | ".join(cells), "|")


def print_honesty(by_record):
    """A whole record differs from its half by as much as from the truth, so that is the test."""
    pairs = [(a.measures, b.measures) for p in by_record for half in HALVES for a, b in p[half]]
    stated = np.array([a.duration_uncertainty_ms for a, _ in pairs])
    change = np.array([abs(a.duration_ms - b.duration_ms) for a, b in pairs])
    doubtful = np.array([a.onset_doubtful or a.end_doubtful for a, _ in pairs])
    groups = dict(enumerate(np.array_split(np.argsort(stated), 4), start=1))
    groups = {f"Quarter {n} by uncertainty": rows for n, rows in groups.items()}
    groups |= {"Markers sound": ~doubtful, "A marker doubtful": doubtful}
    print("\n| Units | Pairs | Stated, RMS | Change to a half, RMS | Within twice the stated |")
    print("|---|---|---|---|---|")
    for name, rows in groups.items():
        said, seen = stated[rows], change[rows]
        print(
            f"| {name} | {len(said)} | {np.sqrt(np.mean(said**2)):.2f} ms "
            f"| {np.sqrt(np.mean(seen**2)):.2f} ms | {100 * np.mean(seen <= 2 * said):.0f} % |"
        )


def main():
    real = records(sys.argv[1] if len(sys.argv) > 1 else "n2001-more/*.hea")
    with ProcessPoolExecutor() as pool:
        off = np.array([row for rows in pool.map(errors, SOURCES) for row in rows])
        by_record = list(pool.map(changes, real))
    print(f"| {len(off)} simulated units | Mean error | Its mean size | Against conventional |")
    print("|---|---|---|---|")
    for method, (own, other) in zip(METHODS, off.T, strict=True):
        figures = own.mean(), abs(own).mean(), abs(other).mean()
        print(f"| {method} |", " | ".join(f"{figure:.2f} ms" for figure in figures), "|")
    print(f"\nThe mean change from the whole record, and the share over {LARGE_MS:g} ms.")
    print_steadiness("All subjects", by_record)
    if held := [p for r, p in zip(real, by_record, strict=True) if r.stem[5:8] in HELD_OUT]:
        print_steadiness("Held-out subjects", held)
    print_honesty(by_record)


if __name__ == "__main__":
    main()
