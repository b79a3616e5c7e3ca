"""A site's share of its run's firings."""

import math
from collections.abc import Callable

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


def exchange(run: Run, rows: ArrayLike, times_s: ArrayLike, units: ArrayLike) -> Callable[[], None]:
    """Put other firings in place of some. The way back holds only what differs."""
    had_none, gone = run.firings is None, np.sort(np.array(rows, np.int64))
    old_s, old_units = columns(run)
    gone_s, gone_units = old_s[gone], old_units[gone]
    new_s = np.array(times_s, np.float64).round(6)
    order = np.argsort(new_s, kind="stable")
    places = np.delete(old_s, gone).searchsorted(new_s[order])
    _splice(run, gone, places, new_s[order], np.array(units, np.int64)[order])

    def take_back() -> None:
        added, former = places + np.arange(len(places)), gone - np.arange(len(gone))
        _splice(run, added, former, gone_s, gone_units)
        run.firings = None if had_none else run.firings

    return take_back


def _splice(run: Run, gone: Integers, places: Integers, times_s: Samples, units: Integers) -> None:
    old_s, old_units = columns(run)
    run.firings = Train(
        np.insert(np.delete(old_s, gone), places, times_s).tolist(),
        np.insert(np.delete(old_units, gone), places, units).tolist(),
    )
