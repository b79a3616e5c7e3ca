"""How each WFDB format stores its samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.binary import SampleType


@dataclass(frozen=True)
class OffsetBinary(SampleType):
    def decode(self, data: bytes) -> NDArray[Any]:
        return SampleType("u", self.bits).decode(data).astype(np.int32) - (1 << self.bits - 1)


@dataclass(frozen=True)
class Format212(SampleType):
    """Two 12-bit samples in three bytes; the middle byte has the high bits of both."""

    packing = (2, 3)

    def decode(self, data: bytes) -> NDArray[Any]:
        padded = np.frombuffer(data + bytes(-len(data) % 3), np.uint8)
        first, middle, second = padded.astype(np.int16).reshape(-1, 3).T
        pairs = np.column_stack([first | (middle & 0x0F) << 8, second | (middle & 0xF0) << 4])
        return ((pairs.ravel() ^ 0x800) - 0x800)[: self.count_in(len(data))]


@dataclass(frozen=True)
class Format311(SampleType):
    """Three 10-bit samples in a 32-bit word, from its lowest bit."""

    packing = (3, 4)

    def decode(self, data: bytes) -> NDArray[Any]:
        words = np.frombuffer(data + bytes(-len(data) % 4), "<i4")
        triples = np.column_stack(self._split(words)) & 0x3FF
        return ((triples.ravel() ^ 0x200) - 0x200)[: self.count_in(len(data))]

    def _split(self, words: NDArray[Any]) -> list[NDArray[Any]]:
        return [words, words >> 10, words >> 20]


@dataclass(frozen=True)
class Format310(Format311):
    """Each 16-bit half has a sample above its lowest bit, and then five bits of the third."""

    def count_in(self, size: int) -> int:
        return super().count_in(size - size % 2)

    def _split(self, words: NDArray[Any]) -> list[NDArray[Any]]:
        return [words >> 1, words >> 17, (words >> 11 & 0x1F) | (words >> 27) << 5]


DIFFERENCES = 8  # each byte is the step from the sample before
FORMATS = {
    DIFFERENCES: SampleType("i", 8),
    16: SampleType("i", 16),
    24: SampleType("i", 24),
    32: SampleType("i", 32),
    61: SampleType("i", 16, ">"),
    80: OffsetBinary("i", 8),
    160: OffsetBinary("i", 16),
    212: Format212("i", 12),
    310: Format310("i", 10),
    311: Format311("i", 10),
}
