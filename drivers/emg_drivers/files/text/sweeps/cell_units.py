"""A table whose cells may carry their unit, as `-2.0 ms`."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from emg_drivers.files.text.dialect import Dialect, find_dialect, is_blank
from emg_drivers.files.text.sweeps.sweep import numbered_lines
from emg_drivers.files.text.table import Column, TextTable
from emg_drivers.files.units import s_per_unit, uv_per_unit
from emg_drivers.stream import SourceError

UNIT = re.compile(r"(?<=\d)[ \xa0\u202f]?([nuµμm]?(?:V|v|s|sec)|mA)(?!\w)")


class UnitTable(TextTable):
    def __init__(self, path: Path) -> None:
        super().__init__(path, _find_dialect)

    def columns_until(self, last_line: int) -> list[Column]:
        """With the unit that a column's cells agree on, down to this line."""
        units = [column.unit for column in self.columns]
        found: Counter[int] = Counter()
        rows = 0
        for number, line in itertools.islice(
            numbered_lines(self._path), len(self.titles), last_line
        ):
            if is_blank(line):
                continue
            rows += 1
            cells = self._dialect.cells(line)[: len(units)] if UNIT.search(line) else []
            for n, cell in enumerate(cells):
                if not ((match := UNIT.search(cell)) and self._has_number(cell)):
                    continue
                found[n] += 1
                units[n] = units[n] or match[1]
                if match[1] != units[n] and _meaning(match[1]) != _meaning(units[n]):
                    raise SourceError(
                        f"{self._path}, line {number}: column {n + 1} is in {units[n]}, but this "
                        f"cell is in {match[1]}; use one unit for a column"
                    )
        return [
            replace(column, unit=units[n]) if found[n] > rows / 2 else column
            for n, column in enumerate(self.columns)
        ]


class _UnitDialect(Dialect):
    def cells(self, line: str) -> list[str]:
        # Where blanks part the cells, a unit stays with its number.
        return super().cells(line if self.separator else UNIT.sub(r"\1", line))

    def number(self, cell: str) -> float:
        match = UNIT.search(cell)
        return super().number(cell[: match.start()] if match and match.end() == len(cell) else cell)


def _find_dialect(path: Path, head: list[str]) -> Dialect:
    found = find_dialect(path, [UNIT.sub("", line) for line in head])
    return _UnitDialect(found.separator, found.decimal)


def _meaning(unit: str) -> tuple[float | None, float | None]:
    return uv_per_unit(unit), s_per_unit(unit)
