"""Numba compilation with the options that every hot loop here needs."""

import functools
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
IMPORT = re.compile(r"^from (streamer\S+) import", re.MULTILINE)


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy"} | options
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(function.__module__, users_folder)
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the home folder nor the install is writable: no cache
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


@functools.cache
def _cache_folder(module: str, users_folder: str) -> str:
    """A folder for this version of a module and of all that it imports.

    Numba watches only a function's own file, and would run stale code after another changed.
    """
    modules = [module]
    for name in modules:
        modules += sorted(set(IMPORT.findall(_source(name))) - set(modules))
    digest = zlib.crc32("".join(map(_source, modules)).encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return str(Path(users_folder or home, "emg-streamer", f"{digest:08x}"))


@functools.cache
def _source(module: str) -> str:
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text("utf-8") if path.is_file() else ""


def jit(function: Function) -> Function:
    """Compile with strict arithmetic, for loops that carry state from block to block."""
    return _compile(function)


def jit_holding_gil(function: Function) -> Function:
    """For the sound callback, which could wait 5 ms to get the GIL back from a busy thread."""
    return _compile(function, nogil=False)


def jit_vectorised(function: Function) -> Function:
    """Compile with sums free to be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


def jit_inline(function: Function) -> Function:
    """For a small function in an inner loop, where a call would cost more than its body."""
    return _compile(function, inline="always")
