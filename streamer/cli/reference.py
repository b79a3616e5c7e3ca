"""streamer reference"""

import argparse

import msgspec

from emg_drivers.stream import SourceError
from streamer.exam.muscle.files import load_study, study_file
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.muscle.reference import load_reference
from streamer.outputs.folders import OutputError, write_file


def main(arguments: argparse.Namespace) -> int:
    studies = {str(study_file(path).resolve()): load_study(path) for path in arguments.studies}
    reference = build_reference(studies, arguments.name, arguments.muscle)
    path = arguments.out if arguments.out.suffix else arguments.out / "reference.json"
    if path.exists():
        try:
            load_reference(path)
        except SourceError as error:
            raise OutputError(f"--out replaces only a reference, and {error}") from None
    write_file(path, msgspec.json.format(msgspec.json.encode(reference)) + b"\n")
    print(f"wrote {path}. {reference.caution}")
    return 0
