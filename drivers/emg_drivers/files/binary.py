"""Binary sample types, and one channel out of a file of interleaved frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Block

BLOCK_SAMPLES = 1 << 14
MAX_READ_BYTES = 1 << 20  # so that many channels take no more memory than one


@dataclass(frozen=True)
class SampleType:
    kind: str
    """NumPy's letter: i, u or f."""
    bits: int
    order: Literal["<", ">"] = "<"
    packing: ClassVar[tuple[int, int] | None] = None
    """So many samples share so many bytes, if one does not fill its own."""

    @property
    def group(self) -> tuple[int, int]:
        return self.packing or (1, self.bits // 8)

    def count_in(self, size: int) -> int:
        """The whole samples in so many bytes."""
        return size * self.group[0] // self.group[1]

    @property
    def limits(self) -> tuple[int, int] | None:
        low = -(1 << self.bits - 1) if self.kind == "i" else 0
        return None if self.kind == "f" else (low, low + (1 << self.bits) - 1)

    def decode(self, data: bytes) -> NDArray[Any]:
        """Every whole sample in `data`."""
        count = self.count_in(len(data))
        if self.bits == 24:
            triples = np.frombuffer(data, np.uint8, count * 3).reshape(-1, 3)
            padded = np.zeros((count, 4), np.uint8)
            padded[:, 1:] = triples if self.order == "<" else triples[:, ::-1]
            return padded.view(f"<{self.kind}4")[:, 0] >> 8
        stored = np.frombuffer(data, f"{self.order}{self.kind}{self.bits // 8}", count)
        with np.errstate(invalid="ignore"):  # widening a signalling NaN
            return stored.astype(float if self.kind == "f" else stored.dtype.newbyteorder("="))


@dataclass(frozen=True)
class Interleaved:
    """A channel that has `width` samples, from position `first`, in each frame."""

    path: Path
    sample: SampleType
    frame_samples: int
    first: int
    width: int = 1
    offset: int = 0

    def measure(self) -> tuple[int, bool]:
        """The channel's length in samples, and whether part of a frame follows."""
        size = max(0, self.path.stat().st_size - self.offset)
        frames = self.sample.count_in(size) // self.frame_samples
        samples, group_bytes = self.sample.group
        groups = -(-frames * self.frame_samples // samples)  # the last may be padded
        return frames * self.width, size > groups * group_bytes

    def blocks(self, length: int) -> Iterator[Block]:
        frames, group_bytes = self.sample.group
        unit_bytes = self.frame_samples * group_bytes  # so many frames fill whole bytes
        units = max(1, min(BLOCK_SAMPLES // frames, MAX_READ_BYTES // unit_bytes))
        start = 0
        with self.path.open("rb") as file:
            file.seek(self.offset)
            while start < length:
                samples = self.sample.decode(file.read(units * unit_bytes))
                if not (frames := len(samples) // self.frame_samples):
                    return
                table = samples[: frames * self.frame_samples].reshape(frames, -1)
                counts = table[:, self.first : self.first + self.width].ravel()
                yield Block(start, counts[: length - start])
                start += len(counts)


@dataclass(frozen=True)
class Calibration:
    """Stored integers as counts that are 0 at zero volts and rise with the voltage."""

    zero: int
    inverted: bool

    def counts(self, stored: NDArray[Any]) -> NDArray[Any]:
        if not self.zero and not self.inverted:
            return stored
        return (stored.astype(np.int64) - self.zero) * (-1 if self.inverted else 1)

    def limits(self, low: int, high: int) -> tuple[int, int]:
        low, high = sorted(self.counts(np.array([low, high])).tolist())
        return low, high
