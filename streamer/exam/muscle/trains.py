"""A site's share of its run's firings."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamer.core.timebase import Samples
from streamer.exam.muscle.run import Run, Train
from streamer.exam.muscle.study import Study

Integers = NDArray[np.int64]

OVERHANG_S = 0.02  # a unit's peak may lie just outside the site in which it was detected


def columns(run: Run) -> tuple[Samples, Integers]:
    train = run.firings or Train()
    return np.array(train.times_s, np.float64), np.array(train.units, np.int64)


def rows_of(study: Study, number: int) -> Integers:
    """By time as well as by unit: a removed site leaves firings, whose ids may be used again."""
    site, (times_s, units) = study.sites[number], columns(study.run_of(number))
    start_s, end_s = site.start_s or 0.0, math.inf if site.end_s is None else site.end_s
    own = np.isin(units, [id for id, part in study.parts.items() if part.site == number])
    reach_s = OVERHANG_S * own
    within = (times_s >= start_s - reach_s) & (times_s < end_s + reach_s)
    return np.flatnonzero(within & (own | (units == 0)))


def firings_at(run: Run, rows: ArrayLike) -> list[tuple[float, int]]:
    times_s, units = (column[np.array(rows, np.int64)].tolist() for column in columns(run))
    return list(zip(times_s, units, strict=True))
