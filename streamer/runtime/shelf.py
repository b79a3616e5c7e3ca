"""Where a long run keeps what it has found, until it writes its results."""

import io
import pickle
import tempfile
from pathlib import Path
from typing import IO, Any

import platformdirs


class FileShelf:
    """A file with no name, made when first needed. If the disk fails, parcels stay in memory."""

    def __init__(self, folder: Path | None) -> None:
        # Not the temporary folder, which is often memory.
        self._folder = folder or platformdirs.user_cache_path("emg-streamer", appauthor=False)
        self._file: IO[bytes] | None = None

    def put(self, parcel: object) -> int | None:
        data = pickle.dumps(parcel)
        try:
            if not self._file:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._file = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
            key = self._file.seek(0, io.SEEK_END)
            return key if self._file.write(data) == len(data) else None
        except OSError:
            return None

    def get(self, key: int) -> Any:
        assert self._file
        self._file.seek(key)
        return pickle.load(self._file)  # only what this process wrote

    def close(self) -> None:
        if self._file:
            self._file.close()
