"""How well found firings agree with known ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from streamer.core.timebase import Samples

Trains = dict[int, Samples]

TOLERANCE_S = 0.0005
MOST_SHIFT_S = 0.005  # programs mark different points of the same waveform


@dataclass(frozen=True)
class Agreement:
    """One known unit and the found unit paired with it, if any."""

    found_as: int | None
    hits: int
    missed: int
    false: int

    @property
    def accuracy(self) -> float:
        return self.hits / max(1, self.hits + self.missed + self.false)


def trains_of(times_s: ArrayLike, units: ArrayLike) -> Trains:
    """Sorted firing times by unit, without the unassigned."""
    times_s, units = np.asarray(times_s, np.float64), np.asarray(units)
    return {int(unit): np.sort(times_s[units == unit]) for unit in np.unique(units[units > 0])}


def compare(known: Trains, found: Trains, shift_s: float = MOST_SHIFT_S) -> dict[int, Agreement]:
    """Pair the units one to one, for the highest total accuracy."""
    table = [
        [_agreement(train, unit, found[unit], shift_s) for unit in found]
        for train in known.values()
    ]
    accuracies = np.array([[cell.accuracy for cell in row] for row in table])
    result = {unit: Agreement(None, 0, len(train), 0) for unit, train in known.items()}
    pairs = linear_sum_assignment(accuracies.reshape(len(known), len(found)), maximize=True)
    for row, column in zip(*pairs, strict=True):
        result[list(known)[row]] = table[row][column]
    return result


def mean_accuracy(known: Trains, found: Trains, shift_s: float = MOST_SHIFT_S) -> float:
    return float(
        np.mean([agreement.accuracy for agreement in compare(known, found, shift_s).values()])
    )


def _agreement(known: Samples, unit: int, found: Samples, shift_s: float) -> Agreement:
    """Hits lie within the tolerance after the best constant shift."""
    reach = shift_s + TOLERANCE_S
    first, last = np.searchsorted(found, known - reach), np.searchsorted(found, known + reach)
    lags = sorted(
        lag for time, a, b in zip(known, first, last, strict=True) for lag in found[a:b] - time
    )
    hits = oldest = 0
    for newest, lag in enumerate(lags):
        while lag - lags[oldest] > 2 * TOLERANCE_S:
            oldest += 1
        hits = max(hits, newest - oldest + 1)
    hits = min(hits, len(known), len(found))
    return Agreement(unit, hits, len(known) - hits, len(found) - hits)
