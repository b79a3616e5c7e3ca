"""A recording's raw samples in formats that other programs read."""

from pathlib import Path

from emg_drivers.stream import Recording, SourceError
from streamer.outputs.export.edf import write_edf
from streamer.outputs.export.plain import write_csv, write_wav
from streamer.outputs.export.survey import survey
from streamer.outputs.result_files import OutputError, prepare_folder

WRITERS = {".edf": write_edf, ".wav": write_wav, ".csv": write_csv}


def export(recording: Recording, path: Path) -> list[str]:
    """Returns warnings: those of the recording, and what the format could not hold."""
    if not (write := WRITERS.get(path.suffix.lower())):
        raise OutputError(f"cannot tell the format of {path}; end it in .edf, .wav or .csv")
    prepare_folder(path.parent)
    if path.exists():
        raise OutputError(f"{path} exists, and is never overwritten; choose another --out")
    if not (contents := survey(recording)).length:
        raise SourceError(f"{recording.info.name} holds no samples")
    partial = path.with_name(path.name + ".partial")
    try:
        warnings = write(recording, contents, partial)
        partial.replace(path)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)
    return contents.warnings + warnings
