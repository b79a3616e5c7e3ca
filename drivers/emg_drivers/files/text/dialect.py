"""How a table separates its cells and writes its numbers."""

import csv
import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from emg_drivers.stream import SourceError

SAMPLE_LINES = 500
NUMBERS = {
    mark: re.compile(rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
    for mark in ".,"
}
# Thousands may be grouped by the other mark only beside a decimal mark: 1.234 alone is in doubt.
GROUPED = {
    mark: re.compile(
        rf"[-+]?\d{{1,3}}(?:(?:[\s'’]\d{{3}})+(?:[{mark}]\d+)?|(?:[{other}]\d{{3}})+[{mark}]\d+)"
    )
    for mark, other in (".,", ",.")
}
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A spreadsheet's errors look like comments, and CSV's empty cell in one column like an empty row.
MISSING_VALUE = re.compile(r'""$|#N/[AV]|#NV|#[A-Z/0]+[!?]')
COMMA_NUMBER = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
TWO_INTEGERS = re.compile(r"(\d{1,19}),(\d{1,19})")
ONLY_DECIMAL_COMMA = re.compile(r"-0,.*|.*,0\d.*")  # no column of integers is written so


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """None is any run of blanks."""
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        if '"' in line:
            try:
                (cells,) = csv.reader(
                    [line if self.separator else line.strip()],
                    delimiter=self.separator or " ",
                    skipinitialspace=True,
                )
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(self.separator)
        return [cell.strip().strip("'") for cell in cells]

    def number(self, cell: str) -> float:
        """NaN if the cell holds no number."""
        cell = cell.replace("−", "-")
        if NUMBERS[self.decimal].fullmatch(cell):
            return float(cell.replace(",", "."))
        if GROUPED[self.decimal].fullmatch(cell):
            return float(re.sub(rf"[^-\d{self.decimal}]", "", cell).replace(",", "."))
        return math.nan


def is_blank(line: str) -> bool:
    """An empty row, also as a spreadsheet saves it, or a comment."""
    text = line.strip()
    if MISSING_VALUE.match(text):
        return False
    return not text.strip(',;|\t "') or text.startswith("#")


def find_dialect(path: Path, head: list[str]) -> Dialect:
    """Judged on the last lines of `head`, which lie below any titles."""
    filled = [line.strip().replace("−", "-") for line in head if not is_blank(line)]
    lines = [line for line in filled if re.search(r"\d", line)][-SAMPLE_LINES:]
    separator = _separator(path, lines, filled)
    cells = [cell for line in lines for cell in Dialect(separator).cells(line)]
    return Dialect(separator, _decimal(path, cells, separator))


def _separator(path: Path, lines: list[str], head: list[str]) -> str | None:
    def most(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    for separator in ";|\t":
        if most([separator in line for line in lines]):
            padding = separator == "\t" and most([bool(re.search(",\t|\t,", x)) for x in lines])
            return "," if padding else separator
    with_comma = [line for line in lines if "," in line]
    if not with_comma:
        return None
    words = [[word.strip('"') for word in line.split()] for line in with_comma]
    if not most([all(map(COMMA_NUMBER.fullmatch, row)) for row in words]):
        return "," if 2 * len(with_comma) > len(lines) else None
    if most([len(line.split()) > 1 for line in lines]) or 2 * len(with_comma) < len(lines):
        return None
    # Rows such as "12,5" are two integers or one decimal number.
    if any(re.search(r",-\d", line) for line in lines):
        return ","
    if most([bool(COMMA_NUMBER.fullmatch(x)) for x in lines]):
        if sum(bool(ONLY_DECIMAL_COMMA.fullmatch(line)) for line in lines) > len(lines) / 50:
            return None
        if _is_stamped(with_comma):
            return ","
        first = next(n for n, line in enumerate(head) if COMMA_NUMBER.fullmatch(line))
        if not first:
            raise SourceError(
                f"{path}: {with_comma[0][:30]!r} may be one number or two; "
                "add a header row that names each column"
            )
        return "," if "," in head[first - 1] else None
    return ","


def _is_stamped(lines: list[str]) -> bool:
    """Rows such as `millis(),value`. In one number that rises, the decimals fall at each carry."""
    rows = [(int(m[1]), int(m[2])) for line in lines if (m := TWO_INTEGERS.fullmatch(line))]
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in itertools.pairwise(rows)]
    carries = [right for left, right in steps if left > 0]
    rising = len(carries) > 10 * (1 + sum(left < 0 for left, _ in steps))
    return rising and sum(right < 0 for right in carries) < 0.75 * len(carries)


def _decimal(path: Path, cells: list[str], separator: str | None) -> str:
    doubtful = [cell for cell in cells if MAYBE_THOUSANDS.fullmatch(cell)]
    votes = Counter(
        mark
        for cell in cells
        for mark in ".,"
        if mark in cell
        and not MAYBE_THOUSANDS.fullmatch(cell)
        and not math.isnan(Dialect(separator, mark).number(cell))
    )
    if votes:
        return votes.most_common(1)[0][0]
    if commas := [cell for cell in doubtful if "," in cell or separator == ";"]:
        raise SourceError(
            f"{path}: {commas[0]!r} may have decimals or thousands; "
            "save the numbers with a decimal point and no thousands separator"
        )
    return "."
