"""Vicon Nexus: sections, each with a title and a rate. `Devices` holds the analogue channels."""

import re

from emg_drivers.files.text.dialect import Dialect, is_blank
from emg_drivers.files.text.exports.header import (
    cell_at,
    count,
    dialect_of,
    filled,
    find_line,
    number,
    period_of_rate,
    rank,
    unpadded,
)
from emg_drivers.files.text.layout import Channel, Clock, Layout

SECTION = re.compile(
    r"""["']?(Devices|Events|Joints|Model Outputs|Segments|Trajectories)["'\s,;|]*$"""
)
NAMES = re.compile(r"Frame\W{1,4}Sub ?Frame")
EVENTS = re.compile(r"Subject\W{1,4}Context\W{1,4}Name\W{1,4}Time")


def recognise(head: list[str]) -> Layout | None:
    if (named := find_line(NAMES, head)) is None:
        listed = head and SECTION.match(head[0]) and find_line(EVENTS, head)
        return Layout(1, Dialect(","), 0, [], foreign=True, next_header=SECTION) if listed else None
    titles = [n for n in range(named) if SECTION.match(head[n])]
    if not titles:
        return None
    dialect = dialect_of(head[named])
    if unpadded(head[titles[-1]]) != "Devices":
        return Layout(named + 1, dialect, 0, [], foreign=True, next_header=SECTION)
    above = [dialect.cells(x) for x in head[titles[-1] + 1 : named] if not is_blank(x)] or [[]]
    names, period = filled(dialect.cells(head[named])), period_of_rate(number(cell_at(above[0], 0)))
    # A row of units starts with an empty cell, where a row of samples has its frame.
    end = next((n for n in range(named + 1, len(head)) if not is_blank(head[n])), len(head))
    units = dialect.cells(head[end]) if end < len(head) else []
    units, end = ([], end) if cell_at(units, 0) else (units, end + 1)
    rows = [dialect.cells(line) for line in head[end:] if not is_blank(line)]
    parts = _sub_frames(rows)
    clock = Clock(0, period.step, parts=parts) if period and parts else None
    channels, device = [], ""
    for n, name in enumerate(names[2:], start=2):
        device, unit = cell_at(above[-1], n) or device, cell_at(units, n)
        whole = f"{device}: {name}"
        label = whole if names.count(name) > 1 else name
        channels.append(Channel(label, unit, n, clock, period, 0, (whole,), rank(whole, unit)))
    events: tuple[tuple[float, str], ...] = ()
    if period and parts:
        start_s = (number(cell_at(rows[0], 0)) - 1) * parts * period.step
        events = _events(dialect, head[: titles[-1]], start_s)
    return Layout(end, dialect, len(names), channels, events=events, next_header=SECTION)


def _sub_frames(rows: list[list[str]]) -> int:
    """How many a frame has, or 0 if the rows do not reach a second frame."""
    highest = 0
    for row in rows:
        if len(row) > 1 and row[1].isdecimal():
            if row[0] != rows[0][0] and row[1] == "0" and highest:
                return highest + 1
            highest = max(highest, count(row[1]))
    return int(len(rows) > 1 and not highest)


def _events(dialect: Dialect, lines: list[str], start_s: float) -> tuple[tuple[float, str], ...]:
    if (named := find_line(EVENTS, lines)) is None:
        return ()
    rows = [dialect.cells(line) for line in lines[named + 1 :]]
    return tuple((number(x[3]) - start_s, f"{x[1]} {x[2]}") for x in rows if len(x) > 3)
