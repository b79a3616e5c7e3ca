"""The SWSA paper's six averagers and three figures of merit, on records with known waveforms."""

import functools
from collections import defaultdict

import numpy as np
from scipy.stats import wilcoxon

from streamer.core.averaging.average import EDGES, RIVALS, Average
from streamer.core.averaging.swsa import swsa
from streamer.core.delay_line import DelayLine
from streamer.core.settings import Settings
from streamer.core.timebase import RATE_HZ
from streamer.runtime.rig.check import known_trains
from testkit.merit import baseline_percent, errors_percent
from testkit.records import conditioned, records, true_waveforms

AVERAGERS = RIVALS | {f"SWSA {n}": functools.partial(swsa, window=n) for n in (50, 150, 250)}
FIGURES = ("NEP", "NDEP", "NBP")
SIGNIFICANCE = 0.05


def unit_figures(record):
    """For each unit, an (averager, figure) array. Epochs are cut at the true firings."""
    signal = conditioned(record)
    line = DelayLine(len(signal))
    line.append(signal)
    for unit, times_s in known_trains(record).items():
        average = Average(Settings())
        for peak in times_s * RATE_HZ:
            if (epoch := line.epoch(peak)) is not None:
                average.add(peak, epoch)
        truth = true_waveforms(record)[unit]
        estimates = (averager(average.window.epochs()) for averager in AVERAGERS.values())
        levelled = (estimate - estimate[EDGES].mean() for estimate in estimates)
        yield [(*errors_percent(each, truth), baseline_percent(each)) for each in levelled]


def worse_than_winner(values):
    """For a (unit, averager) array: which averagers lose to the best median, by Wilcoxon."""
    winner = values[:, np.argmin(np.median(values, axis=0))]
    return [
        (column != winner).any()
        and wilcoxon(column, winner, alternative="greater").pvalue < SIGNIFICANCE
        for column in values.T
    ]


def main():
    by_group = defaultdict(list)
    for record in records("hybrid/*.hea"):
        by_group[record.stem[0]] += unit_figures(record)
    groups = [np.array(rows) for rows in by_group.values()]
    everything = np.concatenate(groups)
    print(f"| {len(everything)} units |", " | ".join(AVERAGERS), "|")
    print("|---" * (len(AVERAGERS) + 1) + "|")
    for index, name in enumerate(FIGURES):
        medians = np.median(everything[:, :, index], axis=0)
        print(f"| Median {name}, % |", " | ".join(f"{value:.2f}" for value in medians), "|")
    for index, name in enumerate(FIGURES):
        losses = np.sum([worse_than_winner(group[:, :, index]) for group in groups], axis=0)
        print(f"| Groups of {len(groups)} lost on {name} |", " | ".join(map(str, losses)), "|")


if __name__ == "__main__":
    main()
