"""Whether a folder can be written, and the error if not."""

import contextlib
import secrets
from pathlib import Path


class OutputError(Exception):
    """An output cannot be written. The message is one line with the cause."""


def cause_of(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def prepare_folder(folder: Path) -> None:
    """Fail before a run, and not after it, if its results could not be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile, which on Windows takes a refusal for a name in use, and retries for hours.
        probe = folder / f".probe-{secrets.token_hex(8)}"
        probe.touch(exist_ok=False)
    except (OSError, ValueError) as error:
        raise OutputError(f"cannot write to {folder}: {cause_of(error)}; choose another") from None
    with contextlib.suppress(OSError):  # a virus scanner may be holding it
        probe.unlink()


def refuse_to_overwrite(path: Path, flag: str) -> None:
    """`flag` is the one that chose the path."""
    try:
        path.lstat()
    except FileNotFoundError:
        return
    except (OSError, ValueError) as error:
        problem = f"cannot write {path}: {cause_of(error)}"
    else:
        problem = f"{path} exists, and is never overwritten"
    raise OutputError(f"{problem}; choose another {flag}")
