"""Recordings on disk, streamed in blocks."""

from pathlib import Path

from emg_drivers.files.wav import WavRecording
from emg_drivers.files.wfdb import WfdbRecording, header_of
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Recording, SourceError


def open_file(path: Path, options: ReadOptions) -> Recording:
    try:
        if path.is_dir():
            raise SourceError(f"{path} is a folder; name a recording in it")
        if path.suffix.lower() == ".wav" and path.exists():
            return WavRecording(path, options)
        if header := header_of(path):
            return WfdbRecording(header, options)
        if not path.exists():
            raise SourceError(f"{path}: no such file; check the path")
    except OSError as error:
        raise SourceError(f"cannot read {error.filename or path}: {error.strerror}") from None
    raise SourceError(f"{path} is not a recording; give a WFDB header (.hea) or a WAV file")
