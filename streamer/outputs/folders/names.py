"""The files that the commands write, as glob patterns in which <n> stands for a number."""

import fnmatch
import os
import re
import time
from collections.abc import Iterable
from pathlib import Path

VISIT = "visit.json"
RESULT_FILES = ("firings.csv", "waveforms.csv", "firings.eaf", "units.json")
STUDY_FILES = ("study.json", "study.csv", "report.html")
CONDUCTION_FILES = ("conduction.json", "conduction.html")
VISIT_PARTS = ("study_<n>", "nerve_<n>", "run_<n>")
RECORDINGS = "recording_<n>.*"
VISIT_FILES = (VISIT, *RESULT_FILES, *STUDY_FILES, *CONDUCTION_FILES, *VISIT_PARTS, RECORDINGS)


def matches(name: str, patterns: Iterable[str]) -> bool:
    return any(re.match(fnmatch.translate(p).replace("<n>", "[0-9]+"), name) for p in patterns)


def existing(folder: Path, patterns: Iterable[str]) -> list[Path]:
    if not folder.is_dir():
        return []
    found = []
    for pattern in patterns:
        if re.search(r"[*?\[<]", pattern):
            found += sorted(path for path in folder.iterdir() if matches(path.name, [pattern]))
        elif os.path.lexists(folder / pattern):  # the file system knows whether case matters
            found.append(folder / pattern)
    return list(dict.fromkeys(found))


def dated(parent: Path, word: str) -> Path:
    """A new, empty subfolder, named for the time."""
    name, number = f"{word}-{time.strftime('%Y%m%d-%H%M%S')}", 1
    parent.mkdir(parents=True, exist_ok=True)
    while True:
        folder = parent / (name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
        else:
            return folder
