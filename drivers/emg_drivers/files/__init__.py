"""Recordings on disk, streamed in blocks."""

from pathlib import Path

from emg_drivers.files.checks import Checked, Reader, readable
from emg_drivers.files.edf import EdfRecording, is_edf
from emg_drivers.files.raw import RawRecording
from emg_drivers.files.text.reader import TextRecording
from emg_drivers.files.wav import WavRecording, is_wav
from emg_drivers.files.wfdb import WfdbRecording
from emg_drivers.files.wfdb_header import header_of
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Recording, SourceError

WORKBOOKS = (".xlsx", ".xls", ".ods")


def open_file(path: Path, options: ReadOptions) -> Recording:
    with readable(path):
        return Checked(path, _reader(path, options))


def _reader(path: Path, options: ReadOptions) -> Reader:
    if path.is_dir():
        raise SourceError(f"{path} is a folder; name a recording in it")
    suffix = path.suffix.lower()
    as_raw = options.dtype and suffix != ".hea" and path.exists()
    if not as_raw and (header := header_of(path)):
        return WfdbRecording(header, options)
    if not path.exists():
        raise SourceError(f"{path}: no such file; check the path")
    if not path.is_file():
        raise SourceError(f"{path} is not a regular file; save the recording to a file first")
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise SourceError(f"{path} is empty; check that it was saved or copied whole")
    if suffix == ".wav" or is_wav(start):
        return WavRecording(path, options)
    if suffix in (".edf", ".bdf") or is_edf(start):
        return EdfRecording(path, options)
    if suffix in WORKBOOKS:
        raise SourceError(f"{path} is a workbook; save its sheet as CSV")
    return RawRecording(path, options) if as_raw else TextRecording(path, options)
