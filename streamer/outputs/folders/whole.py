"""Replacing a set of files whole or not at all.

1. The new files are written to `new/` in a hidden stage within the folder, and synced.
2. The old files get a second name in `old/`, and keep their own.
3. The plan is written. It tells each new file by its size and time.
4. Each new file is renamed over the old, so that no name is ever missing.

A failure undoes step 4 from the plan. After a kill, `recover` does the same.
"""

import contextlib
import errno
import json
import os
import secrets
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from streamer.outputs.folders.access import OutputError, cause_of
from streamer.outputs.folders.locks import locked

STAGE = ".streamer-saving-"
NO_FOLDER_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES)

Files = Mapping[str, bytes | None]
Stamp = list[int] | None


def write_file(path: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    write_set(path.parent, {path.name: content})


def write_set(folder: Path, files: Files) -> None:
    """A name may hold a subfolder. None removes that file."""
    with replacing(folder, files) as new:
        for name, content in files.items():
            if content is not None:
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).write_bytes(content)


@contextlib.contextmanager
def replacing(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Gives a folder to write `names` in, for files too large to hold in memory.

    At the end they replace those in `folder`. A name that was not written is removed.
    """
    stage = folder / f"{STAGE}{secrets.token_hex(4)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        with locked(stage.with_suffix(".lock")):
            try:
                (stage / "new").mkdir(parents=True)
                yield stage / "new"
                _swap(stage, names)
            except BaseException:
                with contextlib.suppress(OSError):  # the stage then stays, for `recover`
                    _undo(stage)
                raise
            shutil.rmtree(stage, ignore_errors=True)
    except (OSError, ValueError) as error:
        raise OutputError(
            f"cannot write {_culprit(error, folder, names)}: {cause_of(error)}"
        ) from None


def recover(folder: Path) -> None:
    """Clear up after programs that were killed while they saved."""
    for stage in {path.with_suffix("") for path in folder.glob(f"{STAGE}*")}:
        with locked(stage.with_suffix(".lock"), 0) as abandoned:
            if not abandoned:
                continue
            if all(_stamp(folder / name) == new for name, new in _plan(stage).items()):
                shutil.rmtree(stage, ignore_errors=True)
            else:
                _undo(stage)


def sync_folder(folder: Path) -> None:
    if sys.platform == "win32":
        return
    try:
        _sync(folder, os.O_RDONLY)
    except OSError as error:
        if error.errno not in NO_FOLDER_SYNC:
            raise


def _sync(path: Path, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _swap(stage: Path, names: Collection[str]) -> None:
    folder, new = stage.parent, stage / "new"
    written = [name for name in names if (new / name).exists()]
    removed = [name for name in names if name not in written and _stamp(folder / name)]
    for name in written:
        _sync(new / name, os.O_RDWR)
    for name in written + removed:
        _keep(folder / name, stage / "old" / name)
    plan = {name: _stamp(new / name) for name in written + removed}
    (stage / "plan").write_text(json.dumps(plan), "ascii")
    for name in written:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (new / name).replace(folder / name)
    for name in removed:
        (folder / name).unlink()
    for parent in {folder / parent for name in plan for parent in Path(name).parents}:
        sync_folder(parent)
    (stage / "plan").unlink()
    for name in removed:
        _prune(folder, name)


def _keep(path: Path, backup: Path) -> None:
    if not _stamp(path):
        return
    backup.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(path, backup, follow_symlinks=False)
    except (OSError, NotImplementedError):  # as on a memory stick
        shutil.copy2(path, backup, follow_symlinks=False)


def _undo(stage: Path) -> None:
    folder = stage.parent
    for name, new in _plan(stage).items():
        path, backup = folder / name, stage / "old" / name
        if _stamp(path) == new:
            if os.path.lexists(backup):
                backup.replace(path)
            else:
                path.unlink(missing_ok=True)
        _prune(folder, name)
    (stage / "plan").unlink(missing_ok=True)
    shutil.rmtree(stage, ignore_errors=True)


def _plan(stage: Path) -> dict[str, Stamp]:
    """Empty if the swap never began. A folder from elsewhere may not reach outside itself."""
    try:
        plan = dict(json.loads((stage / "plan").read_bytes()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}
    return {n: new for n, new in plan.items() if not Path(n).anchor and ".." not in Path(n).parts}


def _stamp(path: Path) -> Stamp:
    try:
        status = path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return [status.st_size, status.st_mtime_ns]


def _prune(folder: Path, name: str) -> None:
    """Remove the subfolders of `name` that are empty."""
    with contextlib.suppress(OSError):
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()


def _culprit(error: Exception, folder: Path, names: Collection[str]) -> Path | str:
    """As the user knows it, and not by its name in the stage."""
    failed = Path(str(getattr(error, "filename", ""))).as_posix()
    named = [name for name in names if len(names) == 1 or failed.endswith(f"/{name}")]
    return folder / max(named, key=len) if named else f"to {folder}"
