"""Biopac's AcqKnowledge and Student Lab: the step, two lines a channel, names, and counts."""

import re

from emg_drivers.files.text.dialect import is_blank
from emg_drivers.files.text.exports.header import (
    cell_at,
    count,
    dialect_of,
    filled,
    find_line,
    period_of_step,
    rank,
    unpadded,
)
from emg_drivers.files.text.layout import Channel, Clock, Layout
from emg_drivers.files.units import s_per_unit
from emg_drivers.stream import Notice

STEP = re.compile(r"(\d[\d.,eE+-]{0,30}) ?(\w{1,12})/sample")
CHANNELS = re.compile(r"(\d{1,4}) channels?$")
NAMES = re.compile(r"""(\w{1,20}["'\s,;|]+)?CH\d""")
THOUSANDS = re.compile(r"[ ,.](?=\d{3}\b)")
WHOLE = re.compile(r"[1-9]\d*$")
LONG_UNITS_S = {"min": 60.0, "hr": 3600.0, "hrs": 3600.0, "hour": 3600.0, "hours": 3600.0}
FEWER = Notice(
    "rate",
    "The channel has fewer samples than another. If it was sampled more slowly, its times may be "
    "wrong; export it alone.",
)


def recognise(head: list[str]) -> Layout | None:
    at = find_line(STEP, head)
    if at is None or (listed := find_line(CHANNELS, head[: at + 4], at)) is None:
        return None
    total = int(CHANNELS.findall(unpadded(head[listed]))[0])
    if (named := find_line(NAMES, head, listed + 1 + 2 * total)) is None:
        return None
    dialect = dialect_of(head[named], None)
    names = filled(dialect.cells(head[named]))
    if (lead := len(names) - total) not in (0, 1):
        return None
    clock = Clock(0, s_per_unit(names[0]) or LONG_UNITS_S.get(names[0].lower())) if lead else None
    below = next((n for n in range(named + 1, len(head)) if not is_blank(head[n])), named)
    cells = dialect.cells(head[below].replace("samples", ""))
    counts = [count(THOUSANDS.sub("", cell)) for cell in cells if cell]
    # With no time column, only its whole numbers tell this row from a row of samples.
    counted = len(counts) == total and (
        not cells[0] if lead else all(map(WHOLE.match, filled(cells)))
    )
    counts = counts if counted else [0] * total
    period = period_of_step(*STEP.findall(head[at])[0])
    described = [unpadded(line) for line in head[listed + 1 : named]]
    if len(described) > 2 * total:
        described = [line for line in described if line]
    channels = []
    for n, samples in enumerate(counts):
        name, unit = cell_at(described, 2 * n), cell_at(described, 2 * n + 1)
        channels.append(
            Channel(
                name or names[lead + n],
                unit,
                lead + n,
                clock,
                period,
                samples,
                (names[lead + n],),
                rank(name, unit),
                FEWER if samples < 0.9 * max(counts) else None,
            )
        )
    end = below if counted else named
    return Layout(end + 1, dialect, len(names), channels, ragged=len(set(counts)) > 1)
