"""What every format reports in the same way: gaps, damage and the lack of samples."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, Block, Mark, Notice, SourceError, StreamInfo

Items = Iterator[Block | Notice]

MAX_NOTICES = 20  # of one code; the rest are counted
MAX_GAP_S = 86_400.0  # a longer jump is a clock that was set, not a pause in an examination
PADDING_S = 0.01  # writers pad a file to a round size; less than this is no lost signal
NO_NUMBER = "the file holds no number there, or an absurdly large one"


class Reader(Protocol):
    info: StreamInfo

    def read(self) -> Iterator[Block | Notice | Mark]: ...


class Checked:
    """A format's reader, with its notices bounded and its I/O errors explained."""

    def __init__(self, path: Path, reader: Reader, notices: list[Notice]) -> None:
        self._notices = notices
        self._path, self._reader, self.info = path, reader, reader.info
        if not any(isinstance(item, Block) for item in reader.read()):
            raise SourceError(f"{path} holds no samples; check that it was saved or copied whole")

    def read(self) -> Iterator[Block | Notice | Mark]:
        yield from self._notices
        seen: Counter[str] = Counter()
        with readable(self._path):
            for item in self._reader.read():
                if isinstance(item, Notice):
                    seen[item.code] += 1
                    if seen[item.code] > MAX_NOTICES:
                        continue
                yield item
        for code, count in seen.items():
            if count > MAX_NOTICES:
                yield Notice(code, f"{count - MAX_NOTICES} more '{code}' notices are not listed.")


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SourceError(
            f"cannot read {error.filename or path}: {error.strerror}; check the path and its rights"
        ) from None


def unused_flags(options: ReadOptions, used: Iterable[str], kind: str) -> list[Notice]:
    """Every file takes a rate and a scale."""
    return [
        Notice(
            "unused-flag", f"--{name.replace('_', '-')} does not apply to {kind}, and is not used."
        )
        for name, default in vars(ReadOptions()).items()
        if name not in (*used, "rate_hz", "uv_per_count") and getattr(options, name) != default
    ]


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and end of each stretch of True."""
    if len(mask) and mask.all():  # nearly always
        return [(0, len(mask))]
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def gap(start: int, end: int, rate_hz: float, cause: str) -> Notice:
    return Notice("gap", f"There is {describe_gap(start, end - start, rate_hz)}: {cause}.")


def describe_gap(start: int, length: int, rate_hz: float) -> str:
    return f"a gap of {length} sample{'s' * (length != 1)} at {start / rate_hz:.4f} s"


def length_notices(found: int, declared: int, rate_hz: float) -> list[Notice]:
    """Compare the samples in a file with the number in its header, where 0 is unknown."""
    found_s, declared_s = found / rate_hz, declared / rate_hz
    if found < declared:
        message = f"The file is cut short: it holds {found_s:g} s of {declared_s:g} s."
        return [Notice("truncated", message)]
    if declared and found_s - declared_s > PADDING_S:
        message = (
            f"The file holds {found_s:g} s, but its header says {declared_s:g} s; "
            "correct the header to read the rest."
        )
        return [Notice("excess", message)]
    return []


def cut_frame() -> Notice:
    return Notice("truncated", "The file ends in the middle of a sample; the rest was read.")


def without_nan(blocks: Iterable[Block], rate_hz: float) -> Items:
    """With gaps where the blocks pause, or hold no usable number."""
    good_until = end = 0
    for block in blocks:
        if block.start > end == good_until:
            yield gap(end, good_until := block.start, rate_hz, "the recording pauses")
        for begin, stop in runs(np.abs(block.counts) <= MAX_VALUE):
            if block.start + begin > good_until:
                yield gap(good_until, block.start + begin, rate_hz, NO_NUMBER)
            yield Block(block.start + begin, block.counts[begin:stop])
            good_until = block.start + stop
        end = block.end
    if end > good_until:
        yield gap(good_until, end, rate_hz, NO_NUMBER)
        yield Block(end, np.empty(0))


def watch_wrap(
    items: Iterable[Block | Notice], limits: tuple[float, float], rate_hz: float
) -> Items:
    """Warn once of a step over half the 16-bit range, which a peak that overflows leaves."""
    low, high = limits
    watching, last = 2**16 - 2 <= high - low < 2**16, None
    for item in items:
        if watching and isinstance(item, Block) and len(item.counts):
            lead = last.counts[-2:] if last and last.end == item.start else item.counts[:1]
            counts, last = np.concatenate([lead, item.counts], dtype=np.int64), item
            if counts.max() - counts.min() <= 2**15:
                yield item
                continue
            # A step to a rail is clipping, and some recorders stop one count short of theirs.
            inside = (low + 1 < counts) & (counts < high - 1)
            change = np.diff(counts)
            # A steep edge goes on the way that it was going, and a wrap jumps back.
            back = change * np.r_[0, change[:-1]] <= 0
            jumps = (np.abs(change) > 2**15) & back & inside[1:] & inside[:-1]
            steps = np.flatnonzero(jumps[len(lead) - 1 :])
            if len(steps):
                watching = False
                yield Notice(
                    "wrap-around",
                    "The signal jumps by over half the 16-bit range, first at "
                    f"{(item.start + steps[0]) / rate_hz:.4f} s: peaks wrap around or the data "
                    "is damaged, so amplitudes may be wrong. Export it again with less gain.",
                )
        yield item
