"""A recording's raw samples in formats that other programs read."""

from pathlib import Path

from emg_drivers.stream import Recording, SourceError
from streamer.outputs.export.edf import write_edf
from streamer.outputs.export.plain import write_csv, write_wav
from streamer.outputs.export.survey import survey
from streamer.outputs.folders import OutputError, prepare_folder, refuse_to_overwrite, replacing

WRITERS = {".edf": write_edf, ".wav": write_wav, ".csv": write_csv}


def export(recording: Recording, path: Path) -> list[str]:
    """Returns warnings: those of the recording, and what the format could not hold."""
    if not (write := WRITERS.get(path.suffix.lower())):
        raise OutputError(f"cannot tell the format of {path}; end it in .edf, .wav or .csv")
    prepare_folder(path.parent)
    refuse_to_overwrite(path, "--out")
    if not (contents := survey(recording)).length:
        raise SourceError(f"{recording.info.name} holds no samples")
    with replacing(path.parent, [path.name]) as new:
        warnings = write(recording, contents, new / path.name)
        refuse_to_overwrite(path, "--out")  # another program may have written it meanwhile
    return contents.warnings + warnings
