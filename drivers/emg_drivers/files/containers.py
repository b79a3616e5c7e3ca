"""Kinds of file that are known and not read, so that each is refused by its name."""

import re
from pathlib import Path
from typing import NamedTuple

from emg_drivers.stream import SourceError

UNPACK = "unpack it, and name the recording in it"
EXPORT = "export the signal as EDF, CSV or .npy"
AS_CSV = "save its sheet as CSV"
AS_TEXT = "export it as text from the program that wrote it"
AS_WAV = "convert it to WAV"
NO_SIGNAL = "name the file that holds the samples"


class Container(NamedTuple):
    name: str
    remedy: str
    suffixes: str
    signature: bytes = b""
    """A pattern for the file's start."""
    weak: bool = False
    """Raw samples can start so by chance, so --dtype overrules the signature."""


SOUND = Container(
    "a FLAC, AIFF, CAF, AU or Wave64 sound file",
    AS_WAV,
    ".flac .aif .aiff .aifc .caf .au .w64",
    rb"fLaC|FORM....AIF[FC]|caff\0\x01|\.snd\0|riff\x2e\x91\xcf\x11",
)
CONTAINERS = (
    Container("an Excel or OpenDocument workbook", AS_CSV, ".xlsx .xlsm .xlsb .xls .ods"),
    Container("a NumPy .npz archive", "save one array with numpy.save", ".npz"),
    Container("an OT Bioelettronica archive", EXPORT, ".otb .otb+ .otb4"),
    Container("a Word document", NO_SIGNAL, ".doc .docx .odt"),
    Container("a zip archive", UNPACK, ".zip", rb"PK(\x03\x04|\x05\x06|\x07\x08)"),
    Container("a gzip archive", UNPACK, ".gz .tgz", rb"\x1f\x8b\x08", weak=True),
    Container("a bzip2 archive", UNPACK, ".bz2", rb"BZh\d1AY&SY"),
    Container("an xz archive", UNPACK, ".xz", rb"\xfd7zXZ\0"),
    Container("a Zstandard archive", UNPACK, ".zst", rb"\x28\xb5\x2f\xfd"),
    Container("a 7z archive", UNPACK, ".7z", rb"7z\xbc\xaf\x27\x1c"),
    Container("a RAR archive", UNPACK, ".rar", rb"Rar!\x1a\x07"),
    Container("a tar archive", UNPACK, ".tar", rb".{257}ustar[\0 ]"),
    Container("an old Office workbook or document", AS_CSV, "", rb"\xd0\xcf\x11\xe0\xa1\xb1"),
    Container("a MATLAB v7.3 (HDF5) file", "save it again with -v7", "", rb"MATLAB 7\.3 MAT"),
    Container("an NWB (HDF5) file", EXPORT, ".nwb"),
    Container("an HDF5 file", EXPORT, ".h5 .hdf5 .hdf", rb"(.{512})?\x89HDF\r\n\x1a\n"),
    Container("a NetCDF file", EXPORT, ".nc", rb"CDF[\x01\x02\x05]"),
    Container("a LabVIEW TDMS file", EXPORT, ".tdms .tdms_index", rb"TDS[mh].\0\0\0"),
    Container("a 64-bit Spike2 .smrx file", "export it from Spike2 as .smr", ".smrx"),
    Container("a CED Signal CFS file", AS_TEXT, ".cfs", rb"CEDFILE"),
    Container("a LabChart .adicht file", AS_TEXT, ".adicht .adidat"),
    Container("a LabChart binary export", AS_TEXT, ".adibin", rb"CFWB\x01\0"),
    Container("a Delsys HPF file", AS_TEXT, ".hpf .shpf .delsys"),
    Container("a C3D file", EXPORT, ".c3d", rb"\x02\x50.{513}[\x54-\x56]", weak=True),
    Container("an Axon ABF file", EXPORT, ".abf", rb"ABF2\0|ABF .{3}[\x3f\x40]"),
    Container("an XDF file", EXPORT, ".xdf .xdfz", rb"XDF:"),
    Container("a GDF file", EXPORT, ".gdf", rb"GDF \d\.\d\d"),
    Container("an MNE FIF file", EXPORT, ".fif"),
    Container("an EEGLAB set", EXPORT, ".set"),
    Container("a BrainVision header", EXPORT, ".vhdr .vmrk", rb"Brain ?Vision Data Exchange"),
    Container("an Intan file", EXPORT, ".rhd .rhs", rb"\x02\x27\x91\xc6|\xac\x27\x91\xd6"),
    Container("a Blackrock file", EXPORT, ".nev .ns5 .ns6", rb"NEURAL(CD|SG|EV)|BRSMPGRP"),
    Container("a Plexon file", EXPORT, ".plx .pl2", rb"PLEX.\0\0\0"),
    Container("a Neuralynx file", EXPORT, ".ncs", rb"#{8} Neuralynx"),
    Container("a TMSi Poly5 file", EXPORT, ".poly5", rb"POLY SAMPLE FILE"),
    Container("a DICOM file", EXPORT, ".dcm", rb".{128}DICM"),
    Container("a Parquet file", EXPORT, ".parquet", rb"PAR1\x15"),
    Container("an Arrow or Feather file", EXPORT, ".feather .arrow", rb"ARROW1\0"),
    Container("an SQLite database", EXPORT, ".sqlite", rb"SQLite format 3\0"),
    Container("an R data file", EXPORT, ".rds .rdata .rda"),
    Container(
        "a Python pickle",
        "it could run code, so save the array with numpy.save",
        ".pkl .pickle .joblib",
        rb"\x80[\x04\x05]\x95|\x80[\x02-\x05][c\]}(]",
        weak=True,
    ),
    Container("an EMGLAB annotation", NO_SIGNAL, ".eaf"),
    Container("a PDF document", NO_SIGNAL, ".pdf", rb"%PDF-"),
    Container("a PNG image", NO_SIGNAL, ".png", rb"\x89PNG\r\n"),
    Container("a JPEG image", NO_SIGNAL, ".jpg .jpeg", rb"\xff\xd8\xff[\xdb-\xee]", weak=True),
    Container("a GIF image", NO_SIGNAL, ".gif", rb"GIF8[79]a"),
    Container("a TIFF image", NO_SIGNAL, ".tif .tiff", rb"II\*\0|MM\0\*", weak=True),
    Container("a BMP image", NO_SIGNAL, ".bmp", rb"BM....\0{4}..\0\0", weak=True),
    Container("a WebP or SVG image", NO_SIGNAL, ".webp .svg", rb"RIFF....WEBP"),
    SOUND,
    Container("an MP3 sound file", AS_WAV, ".mp3", rb"ID3[\x02-\x04]\0"),
    Container("an Ogg sound file", AS_WAV, ".ogg .opus", rb"OggS\0"),
    Container("an MP4 or M4A file", AS_WAV, ".mp4 .m4a .mov", rb"\0\0..ftyp"),
    Container("an AVI, Matroska or WebM video", AS_WAV, ".avi .mkv .webm", rb"RIFF....AVI "),
)


def refuse_container(path: Path, start: bytes, as_raw: bool) -> None:
    """The suffix comes first, since it tells a workbook from any other zip archive."""
    suffix = path.suffix.lower()
    named = [each for each in CONTAINERS if suffix in each.suffixes.split()]
    signed = [
        each
        for each in CONTAINERS
        if each.signature and re.match(each.signature, start, re.DOTALL)
        if not (each.weak and as_raw)
    ]
    for each in named + signed:
        if not (each is SOUND and suffix == ".wav"):  # libsndfile reads it under that name
            raise SourceError(f"{path} is {each.name}, which is not read; {each.remedy}")
