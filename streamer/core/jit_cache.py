"""Compiled code on disk. Whatever is wrong with this cache costs only the time to compile.

Numba's own files stop the program if they are cut short, and crash it if a byte has changed.
"""

import contextlib
import hashlib
import os
import pickle
import zlib
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

CHECK_BYTES = 4


class CheckedCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self._cache_path, self._impl.filename_base))

    def load_overload(self, signature: object, context: object) -> object:
        """Numba would first import its whole compiler and SciPy, which only compiling needs."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _Files:
    """One for each signature, and no index, so that two processes can compile at once."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def load(self, key: object) -> object:
        with contextlib.suppress(OSError):
            content = self._path(key).read_bytes()
            if content[:CHECK_BYTES] == _check(content[CHECK_BYTES:]):
                return pickle.loads(content[CHECK_BYTES:])
        return None

    def save(self, key: object, compiled: tuple[Any, ...]) -> None:
        # Each callee's environment imports its module when loaded, and most of them hold nothing.
        *code, environments = compiled
        path, data = self._path(key), dumps((*code, [each for each in environments if each.consts]))
        unfinished = path.with_suffix(f".{os.getpid()}")
        try:
            unfinished.write_bytes(_check(data) + data)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.code")


def _check(data: bytes) -> bytes:
    return zlib.crc32(data, 1).to_bytes(CHECK_BYTES)  # from 1, or a file of zeros could pass
