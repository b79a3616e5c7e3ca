"""streamer reference"""

import argparse
import itertools
from pathlib import Path

import msgspec

from emg_drivers.stream import SourceError
from streamer.exam.catalogue import muscle_key
from streamer.exam.muscle.files import load_study, study_file
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.muscle.reference import Reference, load_reference
from streamer.outputs.folders import OutputError, write_set

MOST_LETTERS = 40  # of a muscle's name in a file's


def main(arguments: argparse.Namespace) -> int:
    studies = {str(study_file(path).resolve()): load_study(path) for path in arguments.studies}
    reference = build_reference(studies, arguments.name, arguments.muscle)
    path = arguments.out if arguments.out.suffix else arguments.out / "reference.json"
    kept = _keeping_earlier(path, reference)
    write_set(path.parent, kept | {path.name: _encoded(reference)})
    for name in kept:
        print(f"The reference that was in {path} is kept as {path.with_name(name)}")
    print(f"wrote {path}. {reference.caution}")
    return 0


def _encoded(reference: Reference) -> bytes:
    return msgspec.json.format(msgspec.json.encode(reference)) + b"\n"


def _keeping_earlier(path: Path, new: Reference) -> dict[str, bytes]:
    """The name and content under which to keep what `path` holds, whose studies may be gone."""
    if not path.exists():
        return {}
    try:
        earlier = load_reference(path)
    except SourceError as error:
        raise OutputError(f"--out replaces only a reference, and {error}") from None
    if (content := path.read_bytes()) == _encoded(new):
        return {}
    muscle = muscle_key(earlier.muscle).replace(" ", "-")[:MOST_LETTERS] or "earlier"
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    places = (path.with_stem(f"{path.stem}-{muscle}{ending}") for ending in endings)
    free = next(p for p in places if not p.exists() or (p.is_file() and p.read_bytes() == content))
    return {free.name: content}
