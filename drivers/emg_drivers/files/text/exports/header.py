"""The cells, numbers and rates that every program's header is made of."""

import math
import re

from emg_drivers.files.channels import MAX_CHANNELS
from emg_drivers.files.text.dialect import Dialect
from emg_drivers.files.text.stamps import Period
from emg_drivers.files.units import s_per_unit, uv_per_unit

EXACT = 1e-9
MOST_NAMES = 2 * MAX_CHANNELS + 4  # enough to be refused, even with a time column for each
POINT, COMMA = Dialect(None, "."), Dialect(None, ",")
QUANTITY = re.compile(r"([-+\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
EMG = re.compile(r"(?<![a-z])[ins]?emg", re.IGNORECASE)


def dialect_of(line: str, default: str | None = "\t") -> Dialect:
    """From a row of names, where a comma is no decimal mark."""
    bare = re.sub(r'"[^"]*"', "", line)
    return Dialect(next((mark for mark in "\t;|," if mark in bare), default))


def unpadded(line: str) -> str:
    """A line of one cell, without the quotes and empty cells that a spreadsheet adds."""
    return line.strip(" \t,;|\"'")


def filled(cells: list[str]) -> list[str]:
    cells = cells[:MOST_NAMES]
    return cells[: max((n for n, cell in enumerate(cells, 1) if cell), default=0)]


def cell_at(cells: list[str], n: int) -> str:
    return cells[n] if n < len(cells) else ""


def find_line(pattern: re.Pattern[str], lines: list[str], start: int = 0) -> int | None:
    return next((n for n in range(start, len(lines)) if pattern.match(unpadded(lines[n]))), None)


def number(cell: str) -> float:
    """NaN if there is none. These programs group no thousands, so a lone comma is decimal."""
    return (COMMA if cell.rfind(",") > cell.rfind(".") else POINT).number(cell)


def count(cell: str) -> int:
    value = number(cell)
    return int(value) if 0 < value < 1e15 else 0


def quantity(cell: str) -> tuple[str, str]:
    """The number, as it is written, and the unit in `0.5 ms`."""
    digits, unit = QUANTITY.findall(cell)[0]
    return digits, unit


def period_of_rate(rate_hz: float) -> Period | None:
    return Period(1 / rate_hz, EXACT) if 1e-9 < rate_hz < 1e12 else None


def period_of_step(digits: str, unit: str) -> Period | None:
    """A step such as 0.000333 s is rounded, and one such as 0.0003 s or 0.000128 s is not."""
    step_s = number(digits) * (s_per_unit(unit) or math.nan)
    if not 1e-12 < step_s < 1e9:
        return None
    figures = re.sub(r"[eE].*|\D", "", digits).lstrip("0")[:15]
    exact = math.isclose(float(f"{1 / step_s:.6g}") * step_s, 1, rel_tol=1e-12)
    six_decimals = re.fullmatch(r"0[.,]\d{6}", digits)
    if exact or (len(figures) < 3 and not six_decimals):
        return Period(step_s, EXACT)
    return Period(step_s, max(EXACT, 0.5 / int(figures)))


def rank(name: str, unit: str) -> int:
    """An export holds every sensor, and the first is often a force."""
    return 2 * bool(uv_per_unit(unit)) + bool(EMG.search(name))
