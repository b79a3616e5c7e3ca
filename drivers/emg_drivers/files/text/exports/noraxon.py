"""Noraxon: a row of keys above a row of values, or a key and a value a line; then the names."""

import re
from functools import partial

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
)
from emg_drivers.files.text.layout import Channel, Clock, Layout
from emg_drivers.files.units import s_per_unit, split_unit

KEYS = re.compile(r"type\W.{0,200}begin_time")
FREQUENCY = re.compile(r"""Frequency["']?[\t,;]""")
NAMES = re.compile(r"time\b(?!_)", re.IGNORECASE)
NOTES = re.compile(r"activity|activities|markers?( names?)?", re.IGNORECASE)


def recognise(head: list[str]) -> Layout | None:
    if (top := find_line(KEYS, head)) is not None:
        rows = [dialect_of(head[top]).cells(x) for x in head[top : top + 4] if not is_blank(x)]
        facts, named = dict(zip(rows[0], rows[:2][-1], strict=False)), find_line(NAMES, head, top)
    elif (top := find_line(FREQUENCY, head[:9])) is not None:
        facts = {"frequency": cell_at(dialect_of(head[top]).cells(head[top]), 1)}
        named = find_line(re.compile(r"Time, ?m?s\b"), head, top)
    else:
        return None
    if named is None:
        return None
    dialect = dialect_of(head[named])
    labels = filled(dialect.cells(head[named]))
    if len(labels) < 2:
        return None
    clock = Clock(0, s_per_unit(split_unit(labels[0])[1] or facts.get("time_units", "s")))
    period = period_of_rate(number(facts.get("frequency", "")))
    samples, channels = count(facts.get("count", "")), []
    for n, label in enumerate(labels):
        if n and not NOTES.fullmatch(label):
            # The header's unit is not for a column that names another, such as "Force (N)".
            unit = split_unit(label)[1] or ("" if "(" in label else facts.get("units", ""))
            aliases = (facts.get("name", ""),)
            channels.append(
                Channel(label, unit, n, clock, period, samples, aliases, rank(label, unit))
            )
    marks = [n for n, x in enumerate(labels) if NOTES.fullmatch(x) and x[0] in "Mm"]
    comment = partial(_marker, dialect, marks[-1]) if marks else None
    return Layout(named + 1, dialect, len(labels), channels, comment=comment)


def _marker(dialect: Dialect, column: int, line: str) -> tuple[str, str]:
    text = cell_at(dialect.cells(line), column)
    return line, "" if number(text) == 0 else text
