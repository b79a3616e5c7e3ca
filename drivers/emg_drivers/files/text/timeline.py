"""Giving each row of a table its sample index, with a notice for each fault."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.checks import MAX_GAP_S, describe_gap, runs
from emg_drivers.files.text.stamps import Floats, Rounding
from emg_drivers.stream import Block, Mark, Notice

Items = Iterator[Block | Notice | Mark]

MAX_DRIFT = 1e-3  # ten times a poor crystal's error
MOST_WAITING, MAX_MARK_CHARS = 100, 200
NEW_BLOCK = "a new block starts"
NEW_TIME = "the time goes back, or on by more than a day"


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of a table. NaN is a stamp or a value that could not be read."""

    lines: NDArray[np.int64]
    stamps: Floats
    values: Floats
    marks: dict[int, str] = field(default_factory=dict)
    """Comments by their line."""
    after_pause: bool = False


class Timeline:
    """The first row is sample 0. With no `step`, each row is the next sample."""

    def __init__(self, step: float | None, rate_hz: float) -> None:
        self._step, self._rate_hz, self._rounding = step, rate_hz, Rounding()
        self._rows = 0
        self._row = self._index = -1  # of the last good row
        self._stamp: float | None = None
        self._origin: tuple[int, float] | None = None  # the index and stamp that drift counts from
        self._drifted = False
        self._bad_lines: tuple[int, int] | None = None
        self._marks: list[str] = []  # that wait for a good row
        self._paused = False

    def place(self, batches: Iterable[Samples | Notice], ends_early: bool = False) -> Items:
        """If the channel `ends_early`, the rows after its last sample are no gap."""
        for batch in _without_strays(batches) if self._step else batches:
            if isinstance(batch, Notice):
                yield batch
            else:
                yield from self._place(batch)
        yield from map(Mark, self._marks)
        if self._bad_lines and not ends_early:
            missing = self._rows - self._row - 1
            yield self._unreadable(self._bad_lines, missing)
            yield Block(self._index + 1 + missing, np.empty(0))

    def _place(self, batch: Samples) -> Items:
        usable = np.isfinite(batch.values) & np.isfinite(batch.stamps)
        good, base = np.flatnonzero(usable), self._rows
        self._rows += len(usable)
        bad = {end: (int(batch.lines[x]), int(batch.lines[end - 1])) for x, end in runs(~usable)}
        if self._bad_lines:  # a stretch that began in an earlier batch
            end = int(good[0]) if len(good) else len(usable)
            bad[end] = self._bad_lines[0], bad.get(end, self._bad_lines)[1]
        self._bad_lines = bad.get(len(usable))
        self._paused |= batch.after_pause and self._stamp is not None
        marks, self._marks = {0: self._marks}, []
        for line, row in zip(
            batch.marks, np.searchsorted(batch.lines[good], list(batch.marks)), strict=True
        ):
            marks.setdefault(int(row), []).append(_printable(batch.marks[line]))
        self._marks = marks.pop(len(good), [])[:MOST_WAITING]
        if not len(good):
            return
        stamps, values = batch.stamps[good], batch.values[good]
        rows = np.diff(good + base, prepend=self._row)
        advances, slack = self._advances(stamps, rows)
        if self._paused:
            advances[0] = -1
        cuts = np.flatnonzero((advances != 1) | (rows != 1)).tolist()
        edges = sorted({0, *cuts, *marks, len(good)})
        for begin, end in itertools.pairwise(edges):
            advance, line = int(advances[begin]), int(batch.lines[good[begin]])
            texts = marks.get(begin, [])
            if bad_lines := bad.get(int(good[begin])):
                yield self._unreadable(bad_lines, max(0, advance - 1))
            if advance < 0:
                cause = NEW_BLOCK if self._paused else NEW_TIME
                yield Notice(
                    "gap",
                    f"Line {line}: {cause}. A gap of one sample marks the place, and later times "
                    "no longer match the file's.",
                )
                self._paused = False
                advance, self._origin = 2, None
            elif advance == 0:
                yield Notice("repeated-row", f"Line {line} repeats a time, and is left out.")
                advance, begin = 1, begin + 1
            elif advance > 1 and not bad_lines:
                yield Notice("gap", f"Line {line}: the time jumps, {self._gap(advance - 1)}.")
            if texts and advance > 1:
                yield Block(self._index + advance, np.empty(0))  # a mark stands after the gap
            yield from map(Mark, texts)
            if begin < end:
                yield Block(self._index + advance, values[begin:end])
                self._origin = self._origin or (self._index + advance, float(stamps[begin]))
                self._index += advance + end - begin - 1
        self._row, self._stamp = base + int(good[-1]), float(stamps[-1])
        yield from self._drift(int(batch.lines[good[-1]]), slack)

    def _advances(self, stamps: Floats, rows: NDArray[np.int64]) -> tuple[NDArray[np.int64], float]:
        """Samples from each row's forerunner, or −1; and the stamps' rounding, in samples."""
        if not self._step:
            return rows, 0.0
        before = stamps[0] - rows[0] * self._step if self._stamp is None else self._stamp
        steps = np.diff(stamps, prepend=before) / self._step
        slack = np.maximum(0.5, self._rounding.resolution(stamps) / self._step)
        jumps = np.where((steps > -0.5) & (steps < MAX_GAP_S * self._rate_hz), np.rint(steps), -1)
        advances = np.where(np.abs(steps - rows) <= slack, rows, jumps).astype(np.int64)
        if self._stamp is None:
            advances[0] = rows[0]
        return advances, float(slack[-1])

    def _drift(self, line: int, slack: float) -> Iterator[Notice]:
        if self._step and self._origin and self._stamp is not None and not self._drifted:
            counted = self._index - self._origin[0]
            stamped = (self._stamp - self._origin[1]) / self._step
            if abs(stamped - counted) > 2 * slack + MAX_DRIFT * counted:
                self._drifted = True
                yield Notice(
                    "rate",
                    f"By line {line} the time column no longer fits {self._rate_hz:g} Hz, so "
                    "times and durations may be wrong; split the file where its rate changes.",
                )

    def _unreadable(self, lines: tuple[int, int], missing: int) -> Notice:
        first, last = lines
        where = f"Line {first}" if first == last else f"Lines {first} to {last}"
        if not missing:
            return Notice("skipped-line", f"{where}: no sample could be read, and none is missing.")
        return Notice("gap", f"{where}: no sample could be read, {self._gap(missing)}.")

    def _gap(self, missing: int) -> str:
        return f"leaving {describe_gap(self._index + 1, missing, self._rate_hz)}"


def _without_strays(batches: Iterable[Samples | Notice]) -> Iterator[Samples | Notice]:
    """Blank a stamp that is out of order between two in order: it is garbled, and no jump."""
    before, held = np.nan, None
    for batch in batches:
        if isinstance(batch, Notice):
            yield batch
            continue
        if held:
            yield _blank_strays(held, before, batch.stamps[0])
            before = held.stamps[-1]
        held = batch
    if held:
        yield _blank_strays(held, before, np.nan)


def _blank_strays(batch: Samples, before: float, after: float) -> Samples:
    padded = np.concatenate([[before], batch.stamps, [after]])
    previous, stamps, following = padded[:-2], padded[1:-1], padded[2:]
    stray = (previous <= following) & ((stamps < previous) | (stamps > following))
    return replace(batch, stamps=np.where(stray, np.nan, stamps))


def _printable(text: str) -> str:
    return (
        "".join(x if x.isprintable() else " " for x in text[:MAX_MARK_CHARS]).strip() or "comment"
    )
