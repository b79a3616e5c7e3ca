"""NumPy's .npy. The array is mapped and not loaded, and one of objects is never unpickled."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from emg_drivers.files.arrays import columns_of, signals_of
from emg_drivers.files.library import explained
from emg_drivers.files.signals import SignalRecording
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Notice, SourceError

SIGNATURE = rb"\x93NUMPY"
CUT = Notice("truncated", "The file is cut short; it is read as far as it goes.")


def open_npy(path: Path, options: ReadOptions) -> SignalRecording:
    with explained(path, "NumPy"):
        array, cut = _mapped(path)
        fields = {name: array[name] for name in array.dtype.names or ()} or {"": array}
        signals = signals_of(
            [(n, each) for n, field in fields.items() for each in columns_of(field)]
        )
    if not signals:
        raise SourceError(
            f"{path} holds {array.dtype.name} of shape {array.shape}; "
            "save real numbers, as one row or as samples by channels"
        )
    return SignalRecording(path, options, signals, notices=[CUT] * cut)


def _mapped(path: Path) -> tuple[NDArray[Any], bool]:
    """And whether it is cut short, which numpy.load refuses."""
    with path.open("rb") as file:
        first = npy_format.read_magic(file) == (1, 0)
        read = npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0
        shape, fortran, dtype = read(file)
        offset = file.tell()
    if dtype.hasobject:
        raise SourceError(
            f"{path} holds a pickle of Python objects, which could run code and is never loaded; "
            "save an array of numbers"
        )
    found = (path.stat().st_size - offset) // dtype.itemsize
    if cut := found < math.prod(shape):
        slowest, *rest = [n for n in (shape[::-1] if fortran else shape) if n != 1]
        if slowest < max(rest, default=0):
            raise SourceError(f"{path} is cut short, and lacks whole channels; copy it again")
        shape, fortran = (found // math.prod(rest), *rest), False
    return np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C"), cut
