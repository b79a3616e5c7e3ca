"""Numba compilation with the options that every hot loop here needs."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy"} | options
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder is writable: no cache
        return numba.njit(**options)(function)


def jit(function: Function) -> Function:
    """Compile with strict arithmetic, for loops that carry state from block to block."""
    return _compile(function)


def jit_holding_gil(function: Function) -> Function:
    """For the sound callback, which could wait 5 ms to get the GIL back from a busy thread."""
    return _compile(function, nogil=False)


def jit_vectorised(function: Function) -> Function:
    """Compile with sums free to be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"})
