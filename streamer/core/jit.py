"""Numba compilation with the options that every hot loop here needs."""

import contextlib
import functools
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding
import numba

from streamer.core.jit_cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])
# LLVM would check once, for a whole nest of loops, that two rows of one array never overlap. That
# check always fails, and the loop then runs without vector instructions, four times slower.
if llvmlite.binding.llvm_version_info >= (18,):
    llvmlite.binding.set_option("", "--hoist-runtime-checks=false")

IMPORT = re.compile(r"^from (streamer\S+) import", re.MULTILINE)
REORDERED = {"reassoc", "contract", "nsz", "nnan"}


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(function.__module__, users_folder)
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder is writable: no cache
        compiled._cache = CheckedCache(function)
    numba.config.CACHE_DIR = users_folder
    # Numba would compile a function anew for each constant that another one passes to it, which
    # takes a fifth longer. It has no public switch for that, so pyproject.toml bounds its version.
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, keywords: template(
            tuple(map(numba.types.unliteral, types)), keywords
        )
    return compiled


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
    return _compile(function, fastmath=REORDERED)


def jit_borrowing(function: Function) -> Function:
    """As `jit_vectorised`, for a function that makes no array and returns none.

    Numba counts references, atomically, for each array that is passed, sliced or taken from a
    tuple. In a short loop that costs more than the sums, and it is slow to compile too.
    """
    return _compile(function, fastmath=REORDERED, _nrt=False)


def jit_inline(function: Function) -> Function:
    """For a small function in an inner loop, where a call would cost more than its body."""
    return _compile(function, inline="always")
