"""A table of numbers in a text file, streamed. Nothing here knows what its columns mean."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.channels import check_channel_count
from emg_drivers.files.text.dialect import MISSING_VALUE, Dialect, find_dialect, is_blank
from emg_drivers.files.text.lines import MAX_LINE_CHARS, line_batches
from emg_drivers.files.units import is_unit, split_unit
from emg_drivers.stream import SourceError

HEAD_LINES, HEAD_CHARS = 2000, 1 << 20  # the layout is found in this much of the file
STEADY_ROWS = 5  # so many rows of numbers in a row are past the titles
STARTS_AS_DATA = re.compile(r"[-+−]?[.,]?\d|[-+]?(nan|inf|na|n/a|#n/a|null)$", re.IGNORECASE)
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
BLANK_SEPARATED_LABEL = re.compile(r"""["'][^"']*["']|\S+(?:\s+[(\[][^)\]]*[)\]])?""")


@dataclass(frozen=True)
class Column:
    label: str
    """As the header has it; empty if there is no header."""
    name: str
    unit: str
    """A voltage or a time that `units` knows, or empty."""
    numeric: bool


@dataclass(frozen=True, eq=False)
class Rows:
    lines: NDArray[np.int64]
    """The line number of each row, from 1."""
    values: NDArray[np.float64]
    """Rows by columns. NaN is a cell with no number, or any cell of a row of the wrong width."""


class TextTable:
    def __init__(
        self, path: Path, find: Callable[[Path, list[str]], Dialect] = find_dialect
    ) -> None:
        self._path, head = path, read_head(path)
        self._dialect = find(path, head)
        rows = {n: self._dialect.cells(line) for n, line in enumerate(head) if not is_blank(line)}
        self._width, numeric = self._shape(list(rows.values()))
        is_data = {n: self._is_data(cells, numeric) for n, cells in rows.items()}
        if not any(is_data.values()):
            raise _not_a_table(path, head)
        check_channel_count(path, self._width)
        header_end, labels = self._header(head, is_data, numeric)
        self._skip = next(
            n
            for n, cells in rows.items()
            if n >= header_end and (is_data[n] or self._is_damaged_data(cells, bool(labels)))
        )
        self.titles = head[: self._skip]
        """The lines above the first row."""
        labels += [""] * (self._width - len(labels))
        self.columns = [Column(x, *split_unit(x), n in numeric) for n, x in enumerate(labels)]

    def rows(self) -> Iterator[Rows]:
        """Every row in batches, but for empty rows and comments."""
        seen = 0
        for batch in line_batches(self._path):
            skipped = max(0, self._skip - seen)
            if lines := batch[skipped:]:
                rows = self._parse(lines, np.arange(len(lines)) + seen + skipped + 1)
                if len(rows.lines):
                    yield rows
            seen += len(batch)

    def _parse(self, lines: list[str], numbers: NDArray[np.int64]) -> Rows:
        separator, decimal = self._dialect.separator, self._dialect.decimal
        text = "\n".join(lines)
        if text.strip() and (decimal == "." or (separator != "," and "." not in text)):
            plain = lines if decimal == "." else text.replace(",", ".").split("\n")
            with suppress(ValueError):  # NumPy reads clean batches ten times as fast
                values = np.loadtxt(plain, delimiter=separator, comments=None, ndmin=2)
                if values.shape == (len(lines), len(self.columns)):
                    return Rows(numbers, np.where(np.isfinite(values), values, np.nan))
        kept = [n for n, line in enumerate(lines) if not is_blank(line)]
        values = np.full((len(kept), len(self.columns)), np.nan)
        for row, n in zip(values, kept, strict=True):
            cells = self._dialect.cells(lines[n]) if len(lines[n]) <= MAX_LINE_CHARS else []
            if len(cells) >= self._width and not any(cells[len(row) :]):
                row[: len(cells)] = [self._dialect.number(cell) for cell in cells[: len(row)]]
        return Rows(numbers[kept], np.where(np.isfinite(values), values, np.nan))

    def _has_number(self, cell: str) -> bool:
        return not math.isnan(self._dialect.number(cell))

    def _shape(self, rows: list[list[str]]) -> tuple[int, list[int]]:
        """The usual width up to the last filled cell, and the columns that hold numbers."""
        sample = [cells for cells in rows if any(map(self._has_number, cells))]
        if not sample:
            return 0, []
        widths = Counter(max(n for n, cell in enumerate(cells, 1) if cell) for cells in sample)
        width = widths.most_common(1)[0][0]
        found = Counter(n for row in sample for n, x in enumerate(row) if self._has_number(x))
        # A column with many missing values is still a column of numbers.
        return width, [n for n in range(width) if found[n] > len(sample) / 10]

    def _is_data(self, cells: list[str], numeric: list[int]) -> bool:
        fits = len(cells) >= self._width and not any(map(self._has_number, cells[self._width :]))
        return bool(numeric) and fits and all(self._has_number(cells[n]) for n in numeric)

    def _is_damaged_data(self, cells: list[str], below_header: bool) -> bool:
        """With no header above it, a row must look more like data not to be a title."""
        like_data = [bool(STARTS_AS_DATA.match(x) or MISSING_VALUE.match(x)) for x in cells if x]
        if len(cells) < self._width:
            return below_header and any(like_data[:1])
        if below_header:
            return any(like_data) or not any(cells) or bool(re.search(r"\d", cells[0]))
        return all(like_data)

    def _header(
        self, head: list[str], is_data: dict[int, bool], numeric: list[int]
    ) -> tuple[int, list[str]]:
        """The number of lines down to the header's end, and its labels."""
        order = list(is_data)
        first = next(n for n in order if is_data[n])
        steady = next(
            (
                n
                for at, n in enumerate(order)
                if all(is_data[later] for later in order[at : at + STEADY_ROWS])
            ),
            first,
        )
        found = {n: x for n in range(steady) if (x := self._labels(head[n], numeric))}
        with_units = [n for n, x in found.items() if any(split_unit(label)[1] for label in x)]
        # A comment is the header only if there is no other; units tell a header from a title.
        above = [n for n in found if n < first]
        plain = [n for n in above if n in is_data][-1:]
        candidates = [n for n in with_units if n in is_data or not plain] or plain or above
        if not candidates:
            return 0, []
        last = candidates[-1]
        labels, names = found[last], found.get(max((n for n in found if n < last), default=-1))
        if names and any(map(is_unit, labels)) and all(len(x) < 9 or is_unit(x) for x in labels):
            pairs = itertools.zip_longest(names, labels, fillvalue="")
            labels = [f"{x} ({unit.strip('()[]')})" if unit else x for x, unit in pairs]
        return last + 1, labels

    def _labels(self, line: str, numeric: list[int]) -> list[str] | None:
        """The line's cells, if it could name the columns."""
        if MISSING_VALUE.match(line):
            return None
        line = line.lstrip(" ").removeprefix("#").removeprefix("%")
        if self._dialect.separator:
            labels = self._dialect.cells(line)
        else:
            splits = [line], BLANK_SEPARATED_LABEL.findall(line), re.split(r"\s\s+", line.strip())
            fitting = next((split for split in splits if len(split) == self._width), [])
            labels = [label.strip().strip("\"'") for label in fitting]
        while labels and not labels[-1]:
            labels.pop()
        if len(labels) <= numeric[-1] or CONTROL.search(line) or line.startswith(" simulated:"):
            return None
        leading = next((labels[n] for n in numeric if labels[n]), "0")
        return None if STARTS_AS_DATA.match(leading) else labels


def read_head(path: Path) -> list[str]:
    head: list[str] = []
    size = 0
    for line in itertools.chain.from_iterable(line_batches(path)):
        if len(line) > MAX_LINE_CHARS:
            if len(head) > STEADY_ROWS and line.startswith("\0"):
                break  # the unwritten tail that a crash leaves
            raise _not_a_table(path, [*head, line], f"line {len(head) + 1} is over 64 KiB long")
        head.append(line)
        size += len(line)
        if len(head) == HEAD_LINES or size > HEAD_CHARS:
            break
    if _is_binary(head):
        raise _not_a_table(path, head)
    return head


def _is_binary(head: list[str]) -> bool:
    return sum(bool(CONTROL.search(line)) for line in head) > len(head) / 2


def _not_a_table(path: Path, head: list[str], cause: str = "") -> SourceError:
    if any(CONTROL.search(line) for line in head):
        return SourceError(
            f"{path} is not text, WAV, EDF or WFDB; for raw binary give --dtype and --rate, "
            "or put its WFDB header (.hea) beside it"
        )
    cause = cause or f"there is no row of numbers in its first {HEAD_LINES} lines"
    return SourceError(f"{path}: {cause}; save it with one row for each sample")
