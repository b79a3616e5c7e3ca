"""Sorting and medians of short arrays, for compiled code.

Numba's own versions of these take ten seconds to compile, which every first start would wait for.
"""

import numpy as np
from numpy.typing import NDArray

from streamer.core.jit import jit, jit_borrowing
from streamer.core.timebase import Samples


@jit
def ascending(values: Samples) -> NDArray[np.int64]:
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
    parted, middle = values.copy(), len(values) // 2
    upper = select(parted, middle)
    return upper if len(values) % 2 else (select(parted[:middle], middle - 1) + upper) / 2


@jit_borrowing
def select(values: Samples, rank: int) -> float:
    """The value of this rank, by Hoare's method. The lower ones are moved before it."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while left < high and values[left] < pivot:
                left += 1
            while right > low and values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]
