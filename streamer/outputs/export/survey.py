"""A first pass over a recording, for what a file's header must know."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from emg_drivers.stream import Block, Mark, Notice, Recording
from streamer.core.timebase import Samples

FILL_SAMPLES = 1 << 16


@dataclass
class Contents:
    length: int = 0
    largest: float = 0.0
    fits_int16: bool = True
    fits_float32: bool = True
    gaps: list[tuple[int, int]] = field(default_factory=list)
    """First sample and length."""
    marks: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def survey(recording: Recording) -> Contents:
    contents = Contents()
    for item in recording.read():
        if isinstance(item, Notice):
            contents.warnings.append(item.message)
        elif isinstance(item, Mark):
            contents.marks.append((contents.length, item.text))
        elif isinstance(item, Block):
            if item.start > contents.length:
                contents.gaps.append((contents.length, item.start - contents.length))
            contents.length, counts = item.end, item.counts.astype(np.float64)
            contents.largest = max(contents.largest, float(abs(counts).max(initial=0)))
            contents.fits_int16 &= bool((np.rint(counts).clip(-32768, 32767) == counts).all())
            contents.fits_float32 &= np.array_equal(counts.astype(np.float32), counts)
    return contents


def filled(recording: Recording) -> Iterator[Samples]:
    """All the samples in order, with zeros in the gaps."""
    position = 0
    for item in recording.read():
        if isinstance(item, Block):
            for start in range(position, item.start, FILL_SAMPLES):
                yield np.zeros(min(FILL_SAMPLES, item.start - start))
            yield item.counts.astype(np.float64)
            position = item.end
