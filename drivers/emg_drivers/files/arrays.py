"""The signals in arrays of numbers, as NumPy and MATLAB save them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.binary import BLOCK_SAMPLES
from emg_drivers.files.channels import MAX_CHANNELS
from emg_drivers.files.signals import Signal
from emg_drivers.stream import MAX_RATE_HZ, MIN_RATE_HZ, Block

LEAST_SAMPLES = 2
PROBED = 256  # samples that tell a time or a counter from a signal


def columns_of(array: NDArray[Any]) -> list[NDArray[Any]]:
    """Time runs along the longer axis. Empty if the array is no table of real numbers."""
    array = array.squeeze()
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or array.size < LEAST_SAMPLES:
        return []
    if array.ndim == 1:
        return [array]
    # One more than the limit is enough to be refused.
    return list((array.T if len(array) >= array.shape[1] else array)[: MAX_CHANNELS + 1])


def signals_of(columns: list[tuple[str, NDArray[Any]]]) -> list[Signal]:
    """An even column of seconds gives the rate of those that are as long."""
    counters = [_rises(column) for _, column in columns]
    rates = {
        len(column): rate_hz
        for (_, column), rises in zip(columns, counters, strict=True)
        if rises and (rate_hz := _rate_hz(column))
    }
    signals = [
        Signal(name, column.dtype, partial(_blocks, column), length=len(column), is_counter=rises)
        for (name, column), rises in zip(columns, counters, strict=True)
    ]
    return [replace(s, rate_hz=None if s.is_counter else rates.get(s.length)) for s in signals]


def _rises(column: NDArray[Any]) -> bool:
    start = column[:PROBED]
    return bool(np.all(start[1:] > start[:-1]))


def _rate_hz(times_s: NDArray[Any]) -> float | None:
    first_s = float(times_s[0])
    step_s = (float(times_s[-1]) - first_s) / (len(times_s) - 1)
    digits = 6 if times_s.dtype.itemsize < 8 else 9
    if (
        not step_s > 0
        or not MIN_RATE_HZ <= (rate := float(f"{1 / step_s:.{digits}g}")) <= MAX_RATE_HZ
    ):
        return None
    for block in _blocks(times_s):
        even_s = first_s + np.arange(block.start, block.end) * step_s
        if not np.all(np.abs(block.counts - even_s) < step_s / 2):
            return None
    return rate


def _blocks(column: NDArray[Any]) -> Iterator[Block]:
    return Block(0, np.asarray(column)).pieces(BLOCK_SAMPLES)
