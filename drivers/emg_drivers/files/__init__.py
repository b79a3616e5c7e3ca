"""Recordings on disk, streamed in blocks."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from emg_drivers.files import biopac, edf, matlab, npy, spike2, wav
from emg_drivers.files.checks import Checked, Reader, readable, unused_flags
from emg_drivers.files.containers import refuse_container
from emg_drivers.files.raw import RawRecording
from emg_drivers.files.text.reader import TextRecording
from emg_drivers.files.wfdb import WfdbRecording
from emg_drivers.files.wfdb_header import header_of
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Recording, SourceError

START_BYTES = 1024  # hold every signature


class Format(NamedTuple):
    name: str
    open: Callable[[Path, ReadOptions], Reader]
    suffixes: tuple[str, ...] = ()
    signature: bytes = b""
    """A pattern for the file's start."""
    flags: tuple[str, ...] = ("channel",)
    """The options that it takes, besides the rate and the scale."""


FORMATS = (
    Format("a WAV file", wav.WavRecording, (".wav",), wav.SIGNATURE),
    Format("an EDF or BDF file", edf.EdfRecording, (".edf", ".bdf"), edf.SIGNATURE),
    Format("a NumPy file", npy.open_npy, (".npy",), npy.SIGNATURE),
    Format("a MATLAB file", matlab.open_mat, (".mat",), matlab.SIGNATURE),
    Format("a Spike2 file", spike2.open_smr, (".smr",), spike2.SIGNATURE),
    Format("a Biopac file", biopac.open_acq, (".acq",)),
)
# These have no signature or suffix of their own.
WFDB = Format("a WFDB record", WfdbRecording)
RAW = Format("a raw file", RawRecording, flags=("channel", "dtype", "channels"))
TEXT = Format("a text file", TextRecording)


def open_file(path: Path, options: ReadOptions) -> Recording:
    with readable(path):
        kind, opened = _recognise(path, as_raw=bool(options.dtype))
        notices = unused_flags(options, kind.flags, kind.name)
        return Checked(path, kind.open(opened, options), notices)


def _recognise(path: Path, as_raw: bool) -> tuple[Format, Path]:
    if path.is_dir():
        raise SourceError(f"{path} is a folder; name a recording in it")
    suffix = path.suffix.lower()
    if not (as_raw and suffix != ".hea" and path.exists()) and (header := header_of(path)):
        return WFDB, header
    if not path.exists():
        raise SourceError(f"{path}: no such file; check the path")
    if not path.is_file():
        raise SourceError(f"{path} is not a regular file; save the recording to a file first")
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    if not start:
        raise SourceError(f"{path} is empty; check that it was saved or copied whole")
    refuse_container(path, start, as_raw)
    signed = [f for f in FORMATS if f.signature and re.match(f.signature, start, re.DOTALL)]
    # With --dtype, a file that lacks the header that its name promises is raw.
    named = [f for f in FORMATS if suffix in f.suffixes and not (as_raw and f.signature)]
    return [*signed, *named, RAW if as_raw else TEXT][0], path
