"""One program at a time in a folder. A visit and its parts count as one folder."""

import contextlib
import os
import threading
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from streamer.outputs.folders.access import OutputError, cause_of, prepare_folder
from streamer.outputs.folders.earlier import recover_move
from streamer.outputs.folders.locks import is_locked, locked
from streamer.outputs.folders.names import VISIT, VISIT_PARTS, existing, matches
from streamer.outputs.folders.whole import recover

LOCK = ".streamer.lock"

_guard = threading.RLock()
_depth: Counter[Path] = Counter()
_held: dict[Path, contextlib.ExitStack] = {}


@contextlib.contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Create the folder, and keep other programs out. This process may claim it again."""
    with _guard:
        _refuse_if(is_claimed(folder), folder)  # before a subfolder is made in another's visit
        prepare_folder(folder)
        if (real := folder.resolve()) not in _held:
            _held[real] = _take(real, folder)
        _depth[real] += 1
    try:
        yield
    finally:
        with _guard:
            _depth[real] -= 1
            if not _depth[real]:
                del _depth[real]
                _held.pop(real).close()


def is_claimed(folder: Path) -> bool:
    """Whether another program has claimed the folder."""
    try:
        real = Path(os.path.realpath(folder))
        related = [real, *_parts(real)]
        if matches(real.name, VISIT_PARTS) and (real.parent / VISIT).exists():
            related.append(real.parent)
    except (OSError, ValueError):
        return False
    with _guard:
        return any(each not in _held and is_locked(each / LOCK) for each in related)


def _take(real: Path, named: Path) -> contextlib.ExitStack:
    with contextlib.ExitStack() as stack:
        _refuse_if(not stack.enter_context(locked(real / LOCK)), named)
        try:
            recover_move(real)
            for each in (real, *_parts(real)):
                recover(each)
        except OSError as error:
            raise OutputError(
                f"cannot undo an interrupted save in {named}: {cause_of(error)}"
            ) from None
        return stack.pop_all()


def _parts(folder: Path) -> list[Path]:
    return existing(folder, VISIT_PARTS) if (folder / VISIT).exists() else []


def _refuse_if(taken: bool, folder: Path) -> None:
    if taken:
        raise OutputError(f"another program is using {folder}; close it, or choose another folder")
