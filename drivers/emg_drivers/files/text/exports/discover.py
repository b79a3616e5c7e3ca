"""Delsys Trigno Discover: rows of sensors, names and rates. Events stand right of the samples."""

import re

from emg_drivers.files.text.dialect import Dialect, is_blank
from emg_drivers.files.text.exports.header import (
    cell_at,
    dialect_of,
    filled,
    find_line,
    number,
    period_of_rate,
    quantity,
    rank,
)
from emg_drivers.files.text.layout import Channel, Clock, Layout
from emg_drivers.files.units import split_unit

APPLICATION = re.compile(r"Application:.{0,9}Trigno Discover")
RATES = re.compile(r"\d[\d.,]{0,30} ?Hz")
STEPS = re.compile(r"\d[\d.,eE-]{0,30} ?s\b")


def recognise(head: list[str]) -> Layout | None:
    if (top := find_line(APPLICATION, head)) is None or not (rated := find_line(RATES, head, top)):
        return None
    dialect = dialect_of(head[top])
    above = [dialect.cells(line) for line in head[top:rated] if not is_blank(line)]
    above = [row for row in above if not re.search(r":$|^sensor mode", row[0])]
    if not above:
        return None
    labels, sensors = filled(above[-1]), above[0] if len(above) > 1 else []
    rates = dialect.cells(head[rated])
    channels, clock, sensor = [], None, ""
    for n, label in enumerate(labels):
        sensor = cell_at(sensors, n) or sensor
        if "Time Series" in label:
            clock = Clock(n, 1.0)
        elif period := period_of_rate(number(quantity(cell_at(rates, n))[0])):
            name, unit = split_unit(label)
            aliases = label, name, sensor, sensor.rpartition(" (")[0]
            whole = f"{sensor}: {label}" if sensor else label
            channels.append(Channel(whole, unit, n, clock, period, 0, aliases, rank(name, unit)))
            clock = None
    end = (find_line(STEPS, head[: rated + 3], rated + 1) or rated) + 1
    width = max(len(labels), len(dialect.cells(head[end - 1])))
    events = _events(dialect, head[end - 1 :], channels[0].clock if channels else None)
    return Layout(end, dialect, width, channels, ragged=True, events=events)


def _events(
    dialect: Dialect, lines: list[str], clock: Clock | None
) -> tuple[tuple[float, str], ...]:
    names = dialect.cells(lines[0])
    if not {"Name", "Time (s)"} <= set(names) or len(lines) < 2:
        return ()
    name, time = names.index("Name"), names.index("Time (s)")
    rows = [dialect.cells(line) for line in lines[1:]]
    start_s = number(cell_at(rows[0], clock.column)) if clock else 0.0
    return tuple((number(row[time]) - start_s, cell_at(row, name)) for row in rows if row[time:])
