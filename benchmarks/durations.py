"""The two duration methods, with and without baseline cancelling: error and stability."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.records import conditioned, found_trains, records
from streamer import Settings, analyze
from streamer.core.averaging.average import Average
from streamer.core.delay_line import DelayLine
from streamer.core.measures import measure
from streamer.core.measures.duration import METHODS
from streamer.core.scoring import compare, trains_of
from streamer.core.timebase import RATE_HZ
from streamer.simulation import parse_simulation

SOURCES = [
    f"sim:{muscle}?seed={seed}&wander_uv=100"
    for muscle in ("normal", "myopathic", "neurogenic")
    for seed in range(300, 306)
]


def durations(waveform):
    return np.array([measure(waveform, method=method).duration_ms for method in METHODS])


def errors(source, cancel):
    """Against the same method on the noise-free waveform."""
    simulation, results = (
        parse_simulation(source),
        analyze(source, Settings(cancel_baseline=cancel)),
    )
    found, truth = {unit.id: unit.waveform for unit in results.units}, simulation.waveforms()
    matches = compare(trains_of(*simulation.firings(10)), found_trains(results)).items()
    return [
        durations(found[m.found_as]) - durations(truth[u]) for u, m in matches if m.accuracy > 0.7
    ]


def halves(record, cancel):
    """Between the averages of the first and the second half of each good train."""
    settings = Settings(invert=True, cancel_baseline=cancel)
    results, signal = analyze(record, settings), conditioned(record, settings)
    line, rows = DelayLine(len(signal)), []
    line.append(signal)
    for unit in results.units:
        if unit.discharges >= 50 and unit.firing.quality >= 0.85 and not results.gaps:
            pair = []
            for half in np.array_split(found_trains(results)[unit.id] * RATE_HZ, 2):
                average = Average(settings)
                for peak in half:
                    if (epoch := line.epoch(peak)) is not None:
                        average.add(peak, epoch)
                pair.append(durations(average.waveform()[0]))
            rows.append(pair[0] - pair[1])
    return rows


def main():
    real = records("n2001/*/*.hea")[::2]
    print(
        "| Method | Baseline cancelling | Mean error | Mean size of error | Real halves differ by |"
    )
    print("|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for cancel in (False, True):
            off, apart = (
                np.array(
                    [row for rows in pool.map(job, inputs, [cancel] * len(inputs)) for row in rows]
                )
                for job, inputs in ((errors, SOURCES), (halves, real))
            )
            for column, method in enumerate(METHODS):
                figures = (
                    off[:, column].mean(),
                    abs(off[:, column]).mean(),
                    abs(apart[:, column]).mean(),
                )
                cells = " | ".join(f"{figure:.2f} ms" for figure in figures)
                print(f"| {method} | {'on' if cancel else 'off'} | {cells} |")
    print(f"\n{len(off)} simulated units and {len(apart)} real trains.")


if __name__ == "__main__":
    main()
