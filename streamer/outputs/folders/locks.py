"""A lock file that the system frees when its holder dies."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

PATIENCE_S = 0.2  # a program that only looks at a lock holds it for a moment


@contextlib.contextmanager
def locked(path: Path, patience_s: float = PATIENCE_S) -> Iterator[bool]:
    """Gives False if another holds the lock. Where there are no locks, the work goes on."""
    lock, free = FileLock(path, mode=0o666, thread_local=False), True
    try:
        lock.acquire(timeout=patience_s)
    except Timeout:
        free = False
    except (OSError, NotImplementedError):
        pass
    try:
        yield free
    finally:
        if free:
            # Before the release, so that it cannot be the next holder's file. On Windows this
            # fails, and filelock removes it.
            with contextlib.suppress(OSError):
                path.unlink()
            lock.release()


def is_locked(path: Path) -> bool:
    if not os.path.lexists(path):
        return False
    with locked(path, 0) as free:
        return not free
