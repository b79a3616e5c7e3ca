"""Moving earlier work out of a command's way, and never its inputs."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from streamer.outputs.folders.access import OutputError, cause_of
from streamer.outputs.folders.names import RECORDINGS, VISIT, VISIT_FILES, dated, existing, matches
from streamer.outputs.folders.whole import sync_folder

MOVING = "earlier-unfinished"  # visible, because after a kill it holds the only copy

Inputs = Iterable[str | Path]


def set_aside(
    folder: Path, names: Iterable[str], inputs: Inputs = (), copy: bool = False
) -> Path | None:
    """Move or copy what matches `names` to a new dated subfolder, all or nothing.

    A visit goes whole. An input among its files stays where it is, and a copy goes.
    """
    names, inputs = list(names), list(inputs)
    protect_inputs(folder, names, inputs)
    try:
        recover_move(folder)
        if not existing(folder, names):
            return None
        found = existing(folder, [*names, *(VISIT_FILES if (folder / VISIT).exists() else ())])
        read = _files_of(inputs)
        return _move(folder, found, [path for path in found if copy or _holds(path, read)])
    except (OSError, ValueError) as error:
        raise OutputError(
            f"cannot set aside the earlier work in {folder}: {cause_of(error)}; "
            "close what has it open, or choose another --out"
        ) from None


def protect_inputs(folder: Path, names: Iterable[str], inputs: Inputs) -> None:
    """Refuse to write `names` over an input, by whatever path it was named."""
    read = _files_of(inputs)
    try:
        for path in existing(folder, names):
            # A new recording takes a free name, and so replaces none.
            if not matches(path.name, [RECORDINGS]) and _holds(path, read):
                raise OutputError(
                    f"{path} belongs to the input, and would be replaced; choose another --out"
                )
    except (OSError, ValueError) as error:
        raise OutputError(f"cannot write to {folder}: {cause_of(error)}; choose another") from None


def recover_move(folder: Path) -> None:
    """Put back what an interrupted `set_aside` had moved."""
    if not (moving := folder / MOVING).is_dir():
        return
    shutil.rmtree(moving / MOVING, ignore_errors=True)
    for path in list(moving.iterdir()):
        if not os.path.lexists(folder / path.name):
            path.rename(folder / path.name)
    if any(moving.iterdir()):  # its place is taken, perhaps by newer work
        _name_by_date(moving)
    else:
        moving.rmdir()


def _move(folder: Path, paths: list[Path], staying: list[Path]) -> Path:
    moving = folder / MOVING
    copies = moving / MOVING  # apart until all is done, because they may be thrown away
    try:
        copies.mkdir(parents=True)
        for path in staying:
            if path.is_dir():
                shutil.copytree(path, copies / path.name, symlinks=True)
            else:
                shutil.copy2(path, copies / path.name)
        for path in paths:
            if path not in staying:
                path.rename(moving / path.name)
        sync_folder(moving)
        for path in staying:
            (copies / path.name).rename(moving / path.name)
        copies.rmdir()
        return _name_by_date(moving)
    except BaseException:
        with contextlib.suppress(OSError):
            recover_move(folder)
        raise


def _name_by_date(moving: Path) -> Path:
    target = dated(moving.parent, "earlier")
    target.rmdir()  # Windows renames nothing over a folder
    return moving.rename(target)


def _files_of(inputs: Inputs) -> set[tuple[int, int]]:
    """The inputs, and the other files of their records."""
    paths = []
    for name in inputs:
        with contextlib.suppress(OSError, ValueError):  # a source need not be a file
            for path in (Path(name), Path(os.path.realpath(name))):
                paths.append(path)
                if not path.is_dir():
                    stem = f"{path.stem}."
                    paths += [p for p in path.parent.iterdir() if p.name.startswith(stem)]
    return {identity for path in paths if (identity := _identity(path))}


def _holds(path: Path, files: set[tuple[int, int]]) -> bool:
    within = path.rglob("*") if files and path.is_dir() else ()
    return any(_identity(each) in files for each in (path, *within))


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    # Some network drives number no files.
    return status.st_dev, status.st_ino or hash(os.path.normcase(os.path.realpath(path)))
