"""Where the samples of a WAV file really lie.

This is ours because libsndfile trusts a size that a crashed writer left stale, and hides a cut.
"""

import re
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

MAX_CHUNKS = 100  # before the samples; real files have a few
# A writer that cannot seek back leaves a size just below 2 or 4 GiB.
STREAMED = (range(0x7FFF_0000, 0x8000_0001), range(0xFFFF_0000, 1 << 32))
TAIL_BYTES = 1 << 16
PADDING_BYTES = 4096  # of zeros, to fill a disk's sector
TRAILER = re.compile(rb"LIST|list|id3 |ID3 |cue |bext|iXML|JUNK|smpl|PEAK|_PMX")
TAG = re.compile(rb"ID3[\x02-\x04]|APETAGEX|TAG.{125}\Z", re.DOTALL)

Order = Literal["little", "big"]


class Layout(NamedTuple):
    """Sizes are of the samples, in bytes."""

    offset: int
    declared: int | None
    """None if the file was streamed."""
    found: int
    order: Order


def layout_of(path: Path) -> Layout | None:
    with path.open("rb") as file:
        form, long_size = file.read(12)[:4], None
        if form not in (b"RIFF", b"RIFX", b"RF64"):
            return None
        order: Order = "big" if form == b"RIFX" else "little"
        for _ in range(MAX_CHUNKS):
            if len(head := file.read(8)) < 8:
                break
            size, offset = int.from_bytes(head[4:], order), file.tell()
            if head[:4] == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], order, signed=True)
            elif head[:4] == b"data":
                declared: int | None = size
                if any(size in sizes for sizes in STREAMED):
                    declared = None if long_size is None else max(0, long_size)
                rest = path.stat().st_size - offset
                return Layout(offset, declared, _found(file, offset, declared, rest, order), order)
            file.seek(offset + size + size % 2)
    return None


def _found(file: BinaryIO, offset: int, declared: int | None, rest: int, order: Order) -> int:
    if declared is not None and declared <= rest:
        file.seek(offset + declared)
        after = file.read(PADDING_BYTES + 1)
        if declared and len(after) <= PADDING_BYTES and not any(after[1:]):
            return declared
        # Not every writer pads an odd size.
        for pad in {0, declared % 2}:
            if _is_trailer(after[pad:], rest - declared - pad, order):
                return declared
    return rest - _trailing(file, offset, rest, order)


def _is_trailer(start: bytes, size: int, order: Order) -> bool:
    """Whether `size` bytes that start so are chunks or a tag, and not more samples."""
    fits = int.from_bytes(start[4:8], order) <= size - 8
    is_chunk = fits and re.match(rb"[A-Za-z_][\w ]{3}", start)
    return bool(is_chunk or TRAILER.match(start) or TAG.match(start))


def _trailing(file: BinaryIO, offset: int, rest: int, order: Order) -> int:
    """The size of the known chunks that end the file."""
    file.seek(offset + max(0, rest - TAIL_BYTES))
    tail = file.read(TAIL_BYTES)
    end = len(tail)
    for at in reversed([match.start() for match in TRAILER.finditer(tail)]):
        if end - at - 8 - int.from_bytes(tail[at + 4 : at + 8], order) in (0, 1):
            end = at
    return len(tail) - end
