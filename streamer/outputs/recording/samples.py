"""A recording's header and samples on disk.

WFDB holds only whole numbers of up to 32 bits. Other samples are kept as they came in a file of
their own, and the WFDB record is a rounded copy of that, for other programs.
"""

import contextlib
import math
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import MAX_VALUE
from streamer.core.timebase import Samples
from streamer.outputs import wfdb
from streamer.outputs.folders import replacing
from streamer.outputs.recording import journal

FULL_SCALE = 2**31 - 1
FIRST_STEPS = 2**17  # for the first block's peak, which may be noise: room for 16,000 times more
LEAST_STEPS = 2**16  # for the whole signal's peak; a coarser copy is made again
MOST_DOUBLINGS = 50  # a WFDB gain must stay a number of few digits
PIECE_SAMPLES = 1 << 16


class SampleFiles:
    """`first` is the first block's samples. `stack` closes the files."""

    def __init__(
        self, stem: Path, start: journal.Start, first: NDArray[Any], stack: contextlib.ExitStack
    ) -> None:
        self._stem, self._start = stem, start
        paths = [*journal.files_of(stem)[:2], *[journal.exact_file(stem)] * start.exact]
        self.files = [stack.enter_context(path.open("xb", buffering=0)) for path in paths]
        self._steps = 1.0
        if first.dtype.kind == "f":
            usual = 1000 / start.source.uv_per_count if start.source.uv_per_count else 1.0
            self._steps = _steps_for(_peak(first) or usual, FIRST_STEPS)
        self._peak, self._rounded = 0.0, False
        append(self.files[0], self._header())

    def write(self, counts: NDArray[Any]) -> None:
        if not self._start.exact:
            append(self.files[1], counts.tobytes())
            return
        append(self.files[2], counts.tobytes())
        copy = self._copy(counts)
        append(self.files[1], copy.tobytes())
        self._peak = max(self._peak, _peak(counts))
        self._rounded |= bool(np.any((copy / self._steps != counts) & (abs(counts) <= MAX_VALUE)))

    def write_gap(self, length: int) -> None:
        invalid = np.nan if self._start.exact else -(2 ** (self._start.format - 1))
        for done in range(0, length, PIECE_SAMPLES):
            self.write(np.full(min(PIECE_SAMPLES, length - done), invalid, self._start.dtype))

    def refit(self) -> None:
        """Once the files are closed: copy again, if the first block misled about the scale."""
        if not self._rounded or LEAST_STEPS <= self._peak * self._steps <= FULL_SCALE:
            return
        self._steps = _steps_for(self._peak, FULL_SCALE)
        header, samples, _ = journal.files_of(self._stem)
        with (
            replacing(header.parent, [samples.name, header.name]) as new,
            journal.exact_file(self._stem).open("rb") as exact,
            (new / samples.name).open("wb") as file,
        ):
            while data := exact.read(8 * PIECE_SAMPLES):
                file.write(self._copy(np.frombuffer(data, self._start.dtype)).tobytes())
            (new / header.name).write_bytes(self._header())

    def _copy(self, counts: Samples) -> NDArray[np.int32]:
        usable = abs(counts) <= MAX_VALUE
        steps = np.rint(np.where(usable, counts, 0) * self._steps).clip(-FULL_SCALE, FULL_SCALE)
        return np.where(usable, steps, -FULL_SCALE - 1).astype("<i4")

    def _header(self) -> bytes:
        name, source, bits = self._stem.name, self._start.source, self._start.format
        gain, unit = (1000 / source.uv_per_count, "mV") if source.uv_per_count else (1.0, "adu")
        comments = [f"emg-streamer recording, schema {journal.SCHEMA}; see {name}.jsonl"]
        comments += ["simulated: recorded from a simulation"] * (source.kind == "simulated")
        return wfdb.header(name, source.rate_hz, bits, gain * self._steps, unit, comments)


def append(file: BinaryIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]


def _peak(counts: Samples) -> float:
    sizes = abs(counts)
    return float(sizes.max(initial=0, where=sizes <= MAX_VALUE))


def _steps_for(peak: float, most: int) -> float:
    """Steps for each count. A power of two, so that counts with few bits stay exact."""
    return 2.0 ** min(MOST_DOUBLINGS, math.floor(math.log2(most) - math.log2(peak)))
