"""LabVIEW's .lvm: segments, each below a header whose cells stand above their own columns."""

import re
from functools import partial

from emg_drivers.files.text.dialect import Dialect, is_blank
from emg_drivers.files.text.exports.header import (
    cell_at,
    dialect_of,
    filled,
    find_line,
    number,
    period_of_step,
    rank,
)
from emg_drivers.files.text.layout import Channel, Clock, Layout

NAMES = re.compile(r"X_Value\b")
SEGMENT = re.compile(r'"?(Channels|Notes|Test_\w+|UUT_[\w/]+)"?[\t,;]')
TRIED_ROWS = 5


def recognise(head: list[str]) -> Layout | None:
    named = find_line(NAMES, head)
    if named is None or not any("***End_of_Header***" in line for line in head[:named]):
        return None
    dialect = dialect_of(head[named])
    header = {row[0]: row for row in map(dialect.cells, head[:named]) if row}
    names = filled(dialect.cells(head[named]))
    width = len(names) - (names[-1] == "Comment")
    rows = [dialect.cells(x) for x in head[named + 1 :][:TRIED_ROWS] if not is_blank(x)]

    def fact(key: str, column: int) -> str:
        return cell_at(header.get(key, []), column)

    channels, clock = [], None
    for n, name in enumerate(names[:width]):
        if name == "X_Value":  # the column is there, but empty, in a file saved with no times
            clock = Clock(n, 1.0) if any(cell_at(row, n) for row in rows) else None
        elif fact("X_Dimension", n) in ("Time", ""):
            unit, period = fact("Y_Unit_Label", n), period_of_step(fact("Delta_X", n), "s")
            channels.append(Channel(name, unit, n, clock, period, rank=rank(name, unit)))
    return Layout(
        named + 1,
        dialect,
        width,
        channels,
        ragged=len(set(filled(header.get("Samples", []))[1:]) - {""}) > 1,
        comment=partial(_part, dialect, width) if width < len(names) else None,
        next_header=SEGMENT,
        began_s=number(fact("X0", 1)),
        runs_on=clock is not None,
    )


def _part(dialect: Dialect, width: int, line: str) -> tuple[str, str]:
    separator = dialect.separator or "\t"
    if line.count(separator) < width:
        return line, ""
    cells = dialect.cells(line)
    numbers = separator.join(f'"{cell}"' for cell in cells[:width])
    return numbers, " ".join(cells[width:]).strip().replace("\\2C", ",")
