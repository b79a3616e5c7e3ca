"""Delsys EMGworks: a `Label:` line for each channel, and each channel's own `X[s]` on its left."""

import re

from emg_drivers.files.text.exports.header import (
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
from emg_drivers.files.units import split_unit

LABEL = re.compile(
    r"Label: (.{1,200}?) Sampling frequency: (\S{1,30}) Number of points: (\S{1,30}) "
    r".{0,60}?Unit: ?(.{0,30}?) ?Domain Unit"
)
NAMES = re.compile(r"X ?\[s\]")


def recognise(head: list[str]) -> Layout | None:
    if (named := find_line(NAMES, head)) is None:
        return None
    described = [m.groups() for line in head[:named] if (m := LABEL.match(unpadded(line)))]
    dialect = dialect_of(head[named])
    labels = filled(dialect.cells(head[named]))
    channels, clock = [], None
    for n, label in enumerate(labels):
        if NAMES.match(label):
            clock = Clock(n, 1.0)
            continue
        name, unit = split_unit(label)
        own = next((x for x in described if x[0].strip() in (label, name)), None)
        if own:
            described.remove(own)  # two sensors may have one name
        _, rate, points, declared = own or ("", "", "", "")
        unit, period = unit or declared, period_of_rate(number(rate))
        channels.append(
            Channel(label, unit, n, clock, period, count(points), rank=rank(name, unit))
        )
    return Layout(named + 1, dialect, len(labels), channels, ragged=True)
