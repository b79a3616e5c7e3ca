"""A table of stimulus-triggered sweeps: long, or one column a sweep. Time 0 is the stimulus."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.channels import pick_channel
from emg_drivers.files.checks import readable
from emg_drivers.files.text.table import Column, TextTable
from emg_drivers.files.units import s_per_unit, uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_RATE_HZ, MIN_RATE_HZ, SourceError

Floats = NDArray[np.float64]

SUFFIXES = (".csv", ".tsv", ".txt")
TIME = re.compile(r"t$|.*(time|latency)", re.IGNORECASE)
MOST_SAMPLES = 20_000  # a longer stretch of rising time is a continuous signal
MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class TableSweep:
    samples_uv: Floats
    start_ms: float
    rate_hz: float
    damaged_line: int | None
    """The first line that has no number; its sample is NaN."""


def read_sweeps(path: Path, options: ReadOptions) -> list[TableSweep]:
    """In the file's order. Empty if the file is not such a table."""
    if path.suffix.lower() not in SUFFIXES:
        return []
    with readable(path):
        table = TextTable(path)
        columns = table.columns
        timed = [n for n, c in enumerate(columns) if s_per_unit(c.unit) or TIME.match(c.name)]
        if not timed or (read := _read(path, table, timed[0])) is None:
            return []
    (lines, values), time = read, timed[0]
    channels = [n for n, c in enumerate(columns) if c.name.casefold().startswith("channel")]
    found = np.unique(values[:, channels[:1]][np.isfinite(values[:, channels[:1]])])
    if len(found) > 1 and len(_restarts(values[:, time])) and not columns[channels[0]].unit:
        kept = values[:, channels[0]] == _wanted_channel(path, found, options)
        lines, values, options = (
            lines[kept],
            values[kept],
            ReadOptions(None, options.rate_hz, options.uv_per_count),
        )
    parts = np.split(np.arange(len(values)), _restarts(values[:, time]))
    signals = _signal_columns(path, columns, values, parts, time, options)
    sweeps = []
    for part in parts:
        start_ms, rate_hz, slots = _timing(
            path, columns[time], values[part, time], lines[part], options
        )
        for n in signals:
            scale = options.uv_per_count or uv_per_unit(columns[n].unit)
            if not scale:
                raise SourceError(
                    f"{path}: column {columns[n].label!r} names no unit; "
                    "add one, as (mV), or give --uv-per-count"
                )
            samples = np.full(slots.max() + 1, np.nan)
            samples[slots] = values[part, n] * scale
            missing = np.flatnonzero(np.isnan(samples))
            line = int(lines[part][min(missing[0], len(part) - 1)]) if len(missing) else None
            sweeps.append(TableSweep(samples, start_ms, rate_hz, line))
    return sweeps


def _read(path: Path, table: TextTable, time: int) -> tuple[NDArray[np.int64], Floats] | None:
    batches, rows, restarted = [], 0, False
    for batch in table.rows():
        batches.append(batch)
        rows += len(batch.lines)
        restarted = restarted or bool(len(_restarts(batch.values[:, time])))
        if rows > MOST_SAMPLES and not restarted:
            return None
        if rows * len(table.columns) > MOST_CELLS:
            raise SourceError(f"{path} has over {MOST_CELLS} cells; split it")
    values = np.vstack([batch.values for batch in batches])
    timed = np.isfinite(values[:, time])  # a row with no time shows as a hole in its sweep
    return np.concatenate([batch.lines for batch in batches])[timed], values[timed]


def _restarts(times: Floats) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(times) < 0) + 1


def _wanted_channel(path: Path, found: Floats, options: ReadOptions) -> float:
    by_name = {f"{value:g}": float(value) for value in found}
    if str(options.channel) not in by_name:
        raise SourceError(
            f"{path} holds several channels; give --channel one of {', '.join(by_name)}"
        )
    return by_name[str(options.channel)]


def _signal_columns(
    path: Path,
    columns: list[Column],
    values: Floats,
    parts: list[NDArray[np.intp]],
    time: int,
    options: ReadOptions,
) -> list[int]:
    """All of a wide table. Of a long one, that which changes within a sweep."""
    signals = [n for n, column in enumerate(columns) if column.numeric and n != time]
    if len(parts) > 1:
        signals = [
            n for n in signals if any(np.ptp(np.nan_to_num(values[p, n])) > 0 for p in parts)
        ]
        signals = [n for n in signals if uv_per_unit(columns[n].unit)] or signals
    names = [columns[n].name or columns[n].label for n in signals]
    if not signals or (len(parts) > 1 and len(signals) > 1 and options.channel is None):
        raise SourceError(
            f"{path} has no single signal column; give --channel one of: {', '.join(names)}"
        )
    return (
        signals
        if options.channel is None
        else [signals[pick_channel(path, names, options.channel)]]
    )


def _timing(
    path: Path, column: Column, times: Floats, lines: NDArray[np.int64], options: ReadOptions
) -> tuple[float, float, NDArray[np.int64]]:
    """A sweep's start and rate, and each row's place in it."""
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    slots = np.rint((times - times[0]) / (step or 1)).astype(np.int64)
    if not step or slots[-1] > 2 * len(times) or (np.diff(slots) < 1).any():
        raise SourceError(f"{path}: the times from line {lines[0]} on are not evenly spaced")
    step = float(times[-1] - times[0]) / slots[-1]
    if options.rate_hz:
        return float(times[0] / step * 1000 / options.rate_hz), options.rate_hz, slots
    # With no unit named, only one of s, ms and µs can give a rate within our limits.
    units_s = [named] if (named := s_per_unit(column.unit)) else [1, 1e-3, 1e-6]
    fitting = [
        unit for unit in units_s if MIN_RATE_HZ <= round(1 / (step * unit), 3) <= MAX_RATE_HZ
    ]
    if len(fitting) != 1:
        raise SourceError(
            f"{path}: the times give no clear rate; name their unit, as (ms), or give --rate"
        )
    return float(times[0] * fitting[0] * 1000), round(1 / (step * fitting[0]), 3), slots
