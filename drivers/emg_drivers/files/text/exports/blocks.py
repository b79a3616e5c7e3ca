"""An export's rows, streamed block by block, each with the layout that its header gives."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emg_drivers.files.channels import check_channel_count
from emg_drivers.files.text.dialect import is_blank
from emg_drivers.files.text.exports import Recogniser
from emg_drivers.files.text.exports.header import cell_at, number
from emg_drivers.files.text.layout import Layout
from emg_drivers.files.text.lines import MAX_LINE_CHARS, line_batches
from emg_drivers.files.text.table import Rows, read_head

HEADER_LINES = 60  # hold a later block's header, and its first rows


@dataclass(frozen=True, eq=False)
class Stretch:
    """Lines of one block. The stretches of a block share one `layout` object."""

    layout: Layout
    first_line: int
    lines: list[str]

    def rows(self, columns: list[int]) -> tuple[Rows, dict[int, str]]:
        """These columns of each row, and the comments by their line."""
        layout, comments = self.layout, {}
        numbers, cells = [], []
        least, damaged = max((x.column for x in layout.channels), default=0), [""] * len(columns)
        for at, line in enumerate(self.lines, start=self.first_line):
            if layout.comment:
                line, text = layout.comment(line)
                if text:
                    comments[at] = text
            if is_blank(line):
                continue
            row = layout.dialect.cells(line) if len(line) <= MAX_LINE_CHARS else []
            if layout.sparse and any(row) and not row[columns[0]]:
                continue
            # In a row of another width, nothing shows which cell is whose.
            fits = (layout.ragged or len(row) > least) and not any(row[layout.width :])
            numbers.append(at)
            cells += [cell_at(row, n) for n in columns] if fits else damaged
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([number(cell) for cell in cells])
        return Rows(np.array(numbers, dtype=np.int64), values.reshape(-1, len(columns))), comments


def stretches(path: Path, recognise: Recogniser) -> Iterator[Stretch]:
    if not (layout := recognise(read_head(path))):
        return
    lines: list[str] = []
    at, base = layout.header_lines, 1  # `base` is the number of the first of `lines`
    for batch in itertools.chain(line_batches(path), [[]]):
        lines += batch
        # The last lines wait for the next batch, so that a header is never seen in halves.
        end = max(0, len(lines) - HEADER_LINES) if batch else len(lines)
        while at < end:
            stop, following = _next_header(layout, recognise, lines, at, end)
            if not layout.foreign and stop > at:
                check_channel_count(path, max(1, len(layout.channels)))
                yield Stretch(layout, base + at, lines[at:stop])
            at = stop
            if following:
                layout, at = following, stop + following.header_lines
        lines, at, base = lines[end:], at - end, base + end


def _next_header(
    layout: Layout, recognise: Recogniser, lines: list[str], start: int, end: int
) -> tuple[int, Layout | None]:
    """A header that cannot be read gives no channels, so its rows are taken for no others."""
    if pattern := layout.next_header:
        for n in range(start, end):
            if pattern.match(lines[n]):
                unread = Layout(1, layout.dialect, 0, [], next_header=pattern)
                return n, recognise(lines[n : n + HEADER_LINES]) or unread
    return end, None
