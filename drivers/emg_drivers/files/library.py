"""Calling another project's reader, which may be absent and may fail in any way."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from emg_drivers.stream import SourceError


def from_extra(module: str, path: Path, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise SourceError(
            f"{path} is a {kind} file, which needs the extra `formats`; "
            "install it with: pip install 'emg-streamer[formats]'"
        ) from None


@contextmanager
def explained(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except SourceError:
        raise
    except Exception as error:  # damage shows as whatever the parser then trips over
        raise SourceError(
            f"{path} is not a readable {kind} file ({str(error)[:100]!r}); save or copy it again"
        ) from None
