"""Reading a versioned JSON file."""

from pathlib import Path
from typing import TypeVar

import msgspec

from emg_drivers.stream import SourceError

Document = TypeVar("Document")


class _Versioned(msgspec.Struct):
    schema: int


def read_document(path: Path, kind: type[Document], schema: int, what: str) -> Document:
    try:
        data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        if (found := msgspec.json.decode(data, type=_Versioned).schema) > schema:
            raise SourceError(f"{path} has schema {found}; update emg-streamer to open it")
        return msgspec.json.decode(data, type=kind)
    except OSError as error:
        raise SourceError(f"cannot read {path}: {error.strerror}; check the path") from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise SourceError(f"{path} is not a {what} file, or is damaged: {error}") from None
