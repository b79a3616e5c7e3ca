"""LabChart: blocks of rows, each below its own `Key=` lines. Comments follow a row's numbers."""

import math
import re
import statistics

from emg_drivers.files.text.dialect import Dialect, is_blank
from emg_drivers.files.text.exports.header import (
    cell_at,
    filled,
    number,
    period_of_step,
    quantity,
    rank,
)
from emg_drivers.files.text.layout import Channel, Clock, Layout

KEY = re.compile(r"""["'\s]*([A-Za-z]+)=["' ]*([,;|\t]?)""")
COMMENT = re.compile(r'"?#(?:\*|\d+)')
S_PER_DAY = 86_400
TRIED_ROWS = 20


def recognise(head: list[str]) -> Layout | None:
    header, dialect, end = _keys(head)
    titles = header.get("ChannelTitle")
    if "Interval" not in header or not titles:
        return None
    period = period_of_step(*quantity(cell_at(header["Interval"], 0)))
    lines = [_part(line)[0] for line in head[end : end + TRIED_ROWS] if not KEY.match(line)]
    rows = [filled(dialect.cells(line)) for line in lines if not is_blank(line)]
    lead = _leading_columns(rows, len(titles), period.step if period else math.nan)
    clock = Clock(lead - 1, 1.0) if lead else None
    channels = []
    for n, title in enumerate(titles):
        # After a conversion of units, the range is still that of the amplifier.
        unit = cell_at(header.get("UnitName", []), n).strip("*")
        unit = unit or quantity(cell_at(header.get("Range", []), n))[1]
        channels.append(Channel(title, unit, lead + n, clock, period, rank=rank(title, unit)))
    began_s = number(cell_at(header.get("ExcelDateTime", []), 0)) * S_PER_DAY
    return Layout(
        end, dialect, lead + len(titles), channels, comment=_part, next_header=KEY, began_s=began_s
    )


def _keys(head: list[str]) -> tuple[dict[str, list[str]], Dialect, int]:
    """The first header's values, its dialect, and the number of lines down to its end."""
    header: dict[str, list[str]] = {}
    dialect, end = Dialect("\t"), 0
    for n, line in enumerate(head):
        if match := KEY.match(line):
            if match[1] == "Interval":
                if "Interval" in header:
                    break
                dialect = Dialect(match[2] or "\t")
            header[match[1]], end = filled(Dialect(match[2] or "\t").cells(line)[1:]), n + 1
        elif "ChannelTitle" in header and not is_blank(line):
            break
    return header, dialect, end


def _leading_columns(rows: list[list[str]], channels: int, step_s: float) -> int:
    """A date and a time may come before the channels, and the header does not say so."""
    if len(rows) < 2:
        return max(0, sum(map(len, rows)) - channels)
    lead = statistics.mode(map(len, rows)) - channels
    # A last channel that was switched off leaves the rows short.
    span_s = number(cell_at(rows[-1], 0)) - number(cell_at(rows[0], 0))
    timed = max(map(len, rows)) > 1 and math.isclose(span_s, (len(rows) - 1) * step_s, rel_tol=1e-4)
    return max(lead, int(timed))


def _part(line: str) -> tuple[str, str]:
    if "#" not in line:
        return line, ""
    numbers, *comments = COMMENT.split(line)
    return numbers, "; ".join(text.strip(' \t,;"') or "comment" for text in comments)
