"""Reading the files that a user names as a study, a reference or settings."""

import codecs
import json
import os
import select
import stat
import sys
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from emg_drivers.stream import SourceError

Document = TypeVar("Document")

MOST_BYTES = 400_000_000  # twice the largest study
MOST_TOML_BYTES = 100_000
MOST_NESTING = 100  # tomllib's memory grows with the square of a dotted key's length
PIPE_PATIENCE_S = 2.0
TELLING_KEYS = {
    "study": {"runs", "parts"},
    "reference": {"means", "caution"},
    "conduction": {"sweeps", "segments"},
    "visit": {"muscles", "nerves"},
    "results": {"health", "units"},
}


class _Versioned(msgspec.Struct):
    schema: int


def read_document(path: Path, kind: type[Document], schema: int, what: str) -> Document:
    """A versioned JSON file. `what` names its kind in messages."""
    try:
        data = read_utf8(path, MOST_BYTES)
        keys = msgspec.json.decode(data, type=dict[str, msgspec.Raw]).keys()
        kinds = [name for name, telling in TELLING_KEYS.items() if telling <= keys]
        if kinds and what in TELLING_KEYS and what not in kinds:
            raise SourceError(f"{path} is a {kinds[0]} file, not a {what} file")
        if (found := msgspec.json.decode(data, type=_Versioned).schema) > schema:
            raise SourceError(f"{path} has schema {found}; update emg-streamer to open it")
        return msgspec.json.decode(data, type=kind)
    except OSError as error:
        raise SourceError(
            f"cannot read {path}: {error.strerror or error}; check the path"
        ) from None
    except UnicodeError:
        cause = "it is neither UTF-8 nor UTF-16; save it as UTF-8"
    except RecursionError:
        cause = "it is nested too deeply"
    except msgspec.DecodeError as error:
        cause = str(error)
    raise SourceError(f"{path} is not a {what} file, or is damaged: {cause}")


def read_toml(path: Path, schema: int) -> dict[str, Any]:
    """Without its `schema`. An error does not name the file."""
    try:
        lines = read_utf8(path, MOST_TOML_BYTES).decode("utf-8", "replace").splitlines()
        if any(sum(map(line.partition("#")[0].count, ".[{")) > MOST_NESTING for line in lines):
            raise RecursionError
        values = tomllib.loads("\n".join(lines))
    except OSError as error:
        raise SourceError(f"cannot be read: {error.strerror or error}") from None
    except RecursionError:
        raise SourceError("nested too deeply; write one `name = value` a line") from None
    except ValueError as error:
        raise SourceError(f"not TOML: {error}") from None
    if garbled := [name for name, value in values.items() if "\ufffd" in str(value)]:
        raise SourceError(f"the value of {garbled[0]} is not UTF-8; save the file as UTF-8")
    if str(found := values.pop("schema", 1)) not in map(str, range(1, schema + 1)):
        raise SourceError(f"schema {found} needs a newer emg-streamer")
    return values


def read_utf8(path: Path, most_bytes: int) -> bytes:
    """UTF-16 and UTF-32 are converted, with or without their mark. Raises OSError."""
    try:
        data = _read(path, most_bytes)
    except ValueError as error:  # a NUL in the name
        raise OSError(str(error)) from None
    if not (encoding := json.detect_encoding(data)).startswith("utf-8"):
        data = data.decode(encoding, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")  # the end-of-file mark of DOS


def _read(path: Path, most_bytes: int) -> bytes:
    status = path.stat()
    if stat.S_ISREG(status.st_mode) or str(path) == os.devnull:
        data = path.read_bytes() if status.st_size <= most_bytes else None
    elif sys.platform != "win32" and stat.S_ISFIFO(status.st_mode):
        data = _read_pipe(path, most_bytes)
    else:
        raise OSError(f"it is a {'folder' if path.is_dir() else 'device'}, not a file")
    if data is None:
        raise OSError(f"it is larger than {most_bytes:,} bytes")
    return data


if sys.platform != "win32":

    def _read_pipe(path: Path, most_bytes: int) -> bytes | None:
        """As from a shell's <(…)."""
        data, descriptor = bytearray(), os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            while len(data) <= most_bytes:
                if not select.select([descriptor], [], [], PIPE_PATIENCE_S)[0]:
                    raise OSError("it is a pipe that sends nothing")
                if not (piece := os.read(descriptor, 1 << 16)):
                    return bytes(data)
                data += piece
        finally:
            os.close(descriptor)
        return None
