"""Binary sample types, and one channel out of a file of interleaved frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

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

    @property
    def limits(self) -> tuple[int, int] | None:
        low = -(1 << self.bits - 1) if self.kind == "i" else 0
        return None if self.kind == "f" else (low, low + (1 << self.bits) - 1)

    def decode(self, data: bytes) -> NDArray[Any]:
        """Every whole sample in `data`."""
        count = len(data) * 8 // self.bits
        if self.bits == 12:
            return _unpack_212(data)[:count]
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
        bits = max(0, self.path.stat().st_size - self.offset) * 8
        frames, spare_bits = divmod(bits, self.frame_samples * self.sample.bits)
        padding_bits = 12 if self.sample.bits == 12 else 0  # the unused half of the last pair
        return frames * self.width, spare_bits > padding_bits

    def blocks(self, length: int) -> Iterator[Block]:
        pair_bytes = self.frame_samples * self.sample.bits // 4  # two frames fill whole bytes
        pairs = max(1, min(BLOCK_SAMPLES // 2, MAX_READ_BYTES // pair_bytes))
        start = 0
        with self.path.open("rb") as file:
            file.seek(self.offset)
            while start < length:
                samples = self.sample.decode(file.read(pairs * pair_bytes))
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


def _unpack_212(data: bytes) -> NDArray[np.int16]:
    """Two 12-bit samples in three bytes; the middle byte has the high bits of both."""
    padded = np.frombuffer(data + bytes(-len(data) % 3), np.uint8)
    first, middle, second = padded.astype(np.int16).reshape(-1, 3).T
    pairs = np.column_stack([first | (middle & 0x0F) << 8, second | (middle & 0xF0) << 4])
    return (pairs.ravel() ^ 0x800) - 0x800
