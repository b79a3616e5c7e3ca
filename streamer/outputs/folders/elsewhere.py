"""Saving somewhere else what its own folder would not take."""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

from streamer.outputs.folders.access import OutputError, cause_of
from streamer.outputs.folders.names import dated
from streamer.outputs.folders.whole import Files, write_set


def write_or_rescue(folder: Path, files: Files) -> None:
    """If `folder` fails, the error names the cause and where the files are instead."""
    try:
        write_set(folder, files)
    except OutputError as error:
        try:
            outcome = f"saved in {rescue(files)} instead"
        except OutputError as second:
            outcome = str(second)
        raise OutputError(f"{error}; {outcome}") from None


def rescue(files: Files) -> Path:
    """Write to a new folder among the user's data, or else among the temporary files."""
    places: list[Callable[[], Path]] = [
        lambda: dated(platformdirs.user_data_path("emg-streamer", appauthor=False), "rescued"),
        lambda: dated(Path(tempfile.gettempdir()), "emg-streamer-rescued"),
    ]
    for place in places:
        try:
            folder = place()
        except OSError as error:
            cause = cause_of(error)
            continue
        with contextlib.suppress(OSError):
            folder.chmod(0o700)  # it may hold a patient's details
        try:
            write_set(folder, files)
        except OutputError as error:
            cause = str(error)
            with contextlib.suppress(OSError):
                folder.rmdir()
        else:
            return folder
    raise OutputError(f"nothing could be saved elsewhere either ({cause})")
