"""Sorting and medians of short arrays, for compiled code.

Numba's own versions of these take ten seconds to compile, which every first start would wait for.
"""

import numpy as np

from streamer.core.jit import jit
from streamer.core.modes.sort.bank import Integers
from streamer.core.timebase import Samples


@jit
def ascending(values: Samples) -> Integers:
    """The positions of the values from lowest to highest, by Shell's method."""
    order = np.empty(len(values), np.int64)
    for at in range(len(order)):
        order[at] = at
    for gap in (132, 57, 23, 10, 4, 1):
        for at in range(gap, len(order)):
            moved, place = order[at], at
            while place >= gap and values[order[place - gap]] > values[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
    return order


@jit
def median(values: Samples) -> float:
    order = ascending(values)
    return (values[order[(len(order) - 1) // 2]] + values[order[len(order) // 2]]) / 2
