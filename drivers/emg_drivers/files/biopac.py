"""Biopac AcqKnowledge's .acq, through bioread. A compressed channel is loaded whole."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from emg_drivers.files.binary import BLOCK_SAMPLES
from emg_drivers.files.library import explained, from_extra
from emg_drivers.files.signals import Signal, SignalRecording
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block, Notice, SourceError

KIND = "Biopac"
CHUNK_BYTES = 1 << 14  # of a file that is cut short, the last chunk is lost
CUT = Notice("truncated", "The file is cut short; it is read as far as it goes, without its marks.")


def open_acq(path: Path, options: ReadOptions) -> SignalRecording:
    bioread = from_extra("bioread", path, KIND)
    with path.open("rb") as file, explained(path, KIND):
        reader = bioread.reader_for_streaming(file)
        if reader.datafile is None:
            raise SourceError(f"{path} has no readable Biopac header; save or copy it again")
        cut = path.stat().st_size < reader.data_start_offset + reader.data_length
        signals = [
            Signal(
                channel.name,
                channel.dtype,
                partial(_blocks, bioread, path, number, cut),
                float(f"{channel.samples_per_second:.10g}"),
                channel.units,
                channel.raw_scale_factor,
                channel.raw_offset,
            )
            for number, channel in enumerate(reader.datafile.channels)
        ]
        marks = [
            (marker.sample_index / reader.samples_per_second, marker.text or marker.type)
            for marker in reader.datafile.event_markers or ()
        ]
    return SignalRecording(path, options, signals, marks, [CUT] * cut)


def _blocks(bioread: Any, path: Path, number: int, cut: bool) -> Iterator[Block]:
    with path.open("rb") as file:
        with explained(path, KIND):
            reader = bioread.reader_for_streaming(file)
            if reader.is_compressed:
                file.seek(0)
                chunks = iter([bioread.read(file, [number]).channels[number].raw_data])
            else:
                chunks = (each[number].buffer for each in reader.stream([number], CHUNK_BYTES))
        start = 0
        while True:
            try:
                with explained(path, KIND):
                    stored = next(chunks, None)
            except SourceError:
                if not cut:
                    raise
                return
            if stored is None:
                return
            yield from Block(start, stored).pieces(BLOCK_SAMPLES)
            start += len(stored)
