"""What every layout gives, and the limits and scales that they share."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.channels import pick_channel
from emg_drivers.files.text.lines import MAX_LINE_CHARS, line_batches
from emg_drivers.files.text.stamps import Floats
from emg_drivers.files.units import uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, SourceError

Ints = NDArray[np.int64]

MOST_SAMPLES = 100_000  # of one sweep; a longer stretch is a continuous signal
MOST_SWEEPS, MOST_CELLS = 10_000, 20_000_000
MOST_LINES, MOST_CHARS = 3_000_000, 100_000_000
MILLIAMPS = re.compile(r"(?<![\d.,])(\d{1,4}(?:[.,]\d{1,6})?)[ _]?mA(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TableSweep:
    samples_uv: Floats
    start_ms: float
    rate_hz: float
    damaged_line: int | None
    """The first line that has no number; its sample is NaN."""
    strength_ma: float | None = None
    time_s: float | None = None
    """When the stimulus came. Only the differences between a table's sweeps have a meaning."""
    point: str = ""
    """Where the nerve was stimulated, if the table says."""
    test: str = ""
    """`motor`, `sensory`, `f-wave`, `h-reflex` or `repetitive`, if the table says."""


def placed(values: Floats, slots: Ints, lines: Ints, scale: float) -> tuple[Floats, int | None]:
    """A sweep's samples in µV, and the line of the first that is missing."""
    samples = np.full(slots[-1] + 1, np.nan)
    samples[slots] = np.where(np.abs(values) <= MAX_VALUE, values, np.nan) * scale
    missing = np.flatnonzero(np.isnan(samples))
    return samples, int(lines[np.searchsorted(slots, missing[0])]) if len(missing) else None


def scale_uv(path: Path, what: str, unit: str, options: ReadOptions) -> float:
    if scale := options.uv_per_count or uv_per_unit(unit):
        return scale
    raise SourceError(
        f"{path}: {what} names no unit of voltage; add one, as (mV), or give --uv-per-count"
    )


def strength_in(label: str) -> float | None:
    match = MILLIAMPS.search(label)
    return float(match[1].replace(",", ".")) if match else None


def pick_one(path: Path, kind: str, names: list[str], wanted: str | int | None) -> int:
    """The first is no default: responses of another muscle would pass unnoticed."""
    if wanted is None and len(names) > 1:
        listed = ", ".join(f"{n} {name[:40]!r}" for n, name in enumerate(names[:16]))
        raise SourceError(f"{path} holds {len(names)} {kind}; give --channel one of: {listed}")
    return pick_channel(path, names, wanted)


def check_size(path: Path, sweeps: int, cells: int) -> None:
    if sweeps > MOST_SWEEPS or cells > MOST_CELLS:
        raise SourceError(f"{path} has over {MOST_SWEEPS} sweeps or {MOST_CELLS} cells; split it")


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    chars = 0
    for number, line in enumerate(itertools.chain.from_iterable(line_batches(path)), start=1):
        chars += len(line)
        if number > MOST_LINES or chars > MOST_CHARS:
            raise SourceError(f"{path} is too large for a table of sweeps; split it")
        yield number, line[:MAX_LINE_CHARS]
