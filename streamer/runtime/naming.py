"""Names within a visit's folder that nothing has yet."""

import itertools
import os
from pathlib import Path

from streamer.outputs.recording.journal import exact_file, files_of


def free_stem(folder: Path) -> Path:
    """For a recording."""
    stems = (folder / f"recording_{number}" for number in itertools.count(1))
    return next(s for s in stems if not any(map(os.path.lexists, (*files_of(s), exact_file(s)))))


def free_run_folder(folder: Path) -> Path:
    """For the result files of a further source."""
    folders = (folder / f"run_{number}" for number in itertools.count(2))
    return next(each for each in folders if not os.path.lexists(each))
