"""Which visits were never closed, so that the next start can offer to go on.

These notes hold a folder's path and nothing else. Failing to keep one loses no work.
"""

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs

from streamer.exam.visit_files import INDEX
from streamer.outputs.folders import is_claimed


def note_open(folder: Path) -> None:
    with contextlib.suppress(OSError):
        _notes().mkdir(parents=True, exist_ok=True)
        _note_of(folder).write_bytes(os.fsencode(folder.resolve()))


def note_closed(folder: Path) -> None:
    with contextlib.suppress(OSError):
        _note_of(folder).unlink()


def unfinished_visits() -> list[Path]:
    """The latest first. One that a program still works on is not among them."""
    found = []
    for note in _notes().glob("*"):
        with contextlib.suppress(OSError, ValueError):
            folder = Path(os.fsdecode(note.read_bytes()))
            if (folder / INDEX).is_file() and not is_claimed(folder):
                found.append((note.stat().st_mtime, folder))
    return [folder for _, folder in sorted(found, reverse=True)]


def _notes() -> Path:
    return platformdirs.user_state_path("emg-streamer", appauthor=False) / "unfinished"


def _note_of(folder: Path) -> Path:
    return _notes() / hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]
