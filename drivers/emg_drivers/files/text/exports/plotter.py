"""The `name:value` pairs that a sketch prints for Arduino's Serial Plotter."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from emg_drivers.files.text.dialect import Dialect, is_blank
from emg_drivers.files.text.exports.header import number
from emg_drivers.files.text.guess import channels_of
from emg_drivers.files.text.layout import Layout
from emg_drivers.files.text.table import Column
from emg_drivers.files.units import split_unit

PAIR = re.compile(r"[\s,;>]*([^\W\d][^:=,;\t]{0,40})[:=] *([^\s,;:=]+)")
MONITOR_TIME = re.compile(r"^[\d:.]+ -> ")  # when the line arrived, not when it was sampled
TRIED_LINES = 500


@dataclass(frozen=True)
class _Pairs(Dialect):
    names: tuple[str, ...] = ()

    def cells(self, line: str) -> list[str]:
        pairs = _pairs(line)
        return [pairs.get(name, "") for name in self.names]


def recognise(head: list[str]) -> Layout | None:
    lines = [line for line in head if not is_blank(line)][-TRIED_LINES:]
    rows = [row for row in map(_pairs, lines) if any(number(x) == number(x) for x in row.values())]
    if 2 * len(rows) <= len(lines):
        return None
    seen = Counter(name for row in rows for name in row)
    # A banner's names come once. The rest are put in the order of a whole row.
    common = {name for name in seen if seen[name] > max(1, max(seen.values()) / 2)}
    if not common:
        return None
    first = next(n for n, line in enumerate(head) if common & set(_pairs(line)))
    order = [*max(rows, key=len), *_pairs(head[first]), *seen]
    dialect = _Pairs(None, names=tuple(dict.fromkeys(x for x in order if x in common)))
    values = np.array([[number(row.get(name, "")) for name in dialect.names] for row in rows])
    columns = [Column(name, *split_unit(name), numeric=True) for name in dialect.names]
    sparse = 2 * sum(common <= set(row) for row in rows) < len(rows)
    channels = channels_of(columns, values)
    return Layout(first, dialect, len(columns), channels, sparse=sparse)


def _pairs(line: str) -> dict[str, str]:
    line, pairs, at = MONITOR_TIME.sub("", line), {}, 0
    while match := PAIR.match(line, at):
        pairs[match[1].strip()], at = match[2], match.end()
    return {} if line[at:].strip(" \t,;") else pairs
