"""A plain table: long, or one column a sweep. Time 0 is the stimulus."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emg_drivers.files.text.lines import is_simulation_mark
from emg_drivers.files.text.stamps import Floats
from emg_drivers.files.text.sweeps import roles
from emg_drivers.files.text.sweeps.cell_units import UnitTable
from emg_drivers.files.text.sweeps.sweep import (
    MOST_CELLS,
    MOST_SAMPLES,
    Ints,
    TableSweep,
    check_size,
    pick_one,
    placed,
    scale_uv,
    strength_in,
)
from emg_drivers.files.text.sweeps.timing import (
    is_continuous,
    mend_edges,
    reach_s,
    restarts,
    timing,
)
from emg_drivers.files.text.table import Column
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, SourceError

CHANNEL = re.compile(r"ch(an(nel)?)?([\W_]?(index|id|number|no\.?))?", re.IGNORECASE)
SWEEP_NAME = re.compile(r"sweep|trial|trace|frame|stim|\dmA", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> list[TableSweep]:
    table = UnitTable(path)
    if any(map(is_simulation_mark, table.titles)) or not (rows := _rows(path, table)):
        return []
    lines, values = rows
    columns = table.columns_until(int(lines[-1]))
    if not (clocks := roles.clocks(columns, values)):
        return []
    time = clocks[0]
    if (of_channel := _channel_rows(path, columns, values, options)) is not None:
        lines, values = lines[of_channel], values[of_channel]
        options = replace(options, channel=None)
    values = mend_edges(values, time)
    kept = np.isfinite(values[:, time])  # a row with no time shows as a hole in its sweep
    lines, values = lines[kept], values[kept]
    reach = reach_s(values[:, time], columns[time].unit, options.rate_hz)
    cuts = restarts(values[:, time])
    lengths = np.diff(np.r_[0, cuts, len(values)]).tolist()
    if is_continuous(lengths, reach, series=True):
        return []
    check_size(path, len(lengths), 0)
    parts = np.split(np.arange(len(values)), cuts)
    signals = roles.signals(columns, values, parts)
    named = all(SWEEP_NAME.search(columns[n].name) for n in signals)
    if is_continuous(lengths, reach, len(signals) > 1 and (named or values[0, time] < 0)):
        return []
    if not signals:
        raise SourceError(f"{path} has times, but no column of numbers that could be a signal")
    if len(parts) > 1 or options.channel is not None:
        names = [columns[n].name or columns[n].label for n in signals]
        signals = [signals[pick_one(path, "channels", names, options.channel)]]
    sweeps = []
    for n in signals:
        # Some programs write each sweep's own times before it.
        clock = max((x for x in clocks if signals[0] < x < n), default=time)
        sweeps += [_sweep(path, columns, lines[p], values[p], clock, n, options) for p in parts]
    if len({sweep.time_s for sweep in sweeps}) < len(sweeps) or len(parts) == 1:
        return [replace(sweep, time_s=None) for sweep in sweeps]
    return sweeps


def _rows(path: Path, table: UnitTable) -> tuple[Ints, Floats] | None:
    """None as soon as it is clear that the table is a continuous signal."""
    lines, values = [], []
    clocks: list[int] = []
    count = rising = 0
    for batch in table.rows():
        lines.append(batch.lines)
        values.append(np.where(np.abs(batch.values) <= MAX_VALUE, batch.values, np.nan))
        if not count:
            clocks = roles.clocks(table.columns_until(int(batch.lines[-1])), values[0])
            if not clocks:
                return None
        count += len(batch.lines)
        times = np.concatenate([rows[:, clocks] for rows in values[-2:]])
        restarted = (np.diff(times, axis=0) < 0).any()
        rising = 0 if restarted else rising + len(batch.lines)
        cells = count * len(table.columns)
        if rising > MOST_SAMPLES or (rising == count and cells > MOST_CELLS):
            return None
        check_size(path, 0, cells)
    return (np.concatenate(lines), np.vstack(values)) if count else None


def _channel_rows(
    path: Path, columns: list[Column], values: Floats, options: ReadOptions
) -> NDArray[np.bool_] | None:
    """The wanted channel's rows, if a column numbers the channels."""
    for column, numbers in zip(columns, values.T, strict=True):
        if not CHANNEL.fullmatch(column.label):
            continue
        found = np.unique(numbers[np.isfinite(numbers)])
        if not 0 < len(found) <= 64 or (found % 1).any():
            continue
        by_name = {f"{number:g}": number for number in found}
        if str(options.channel) in by_name:
            return numbers == by_name[str(options.channel)]
        if len(found) > 1:
            raise SourceError(
                f"{path} holds several channels; give --channel one of {', '.join(by_name)}"
            )
    return None


def _sweep(
    path: Path,
    columns: list[Column],
    lines: Ints,
    rows: Floats,
    clock: int,
    signal: int,
    options: ReadOptions,
) -> TableSweep:
    rows = mend_edges(rows, clock)
    timed, column = np.isfinite(rows[:, clock]), columns[signal]
    if not timed.all():
        lines, rows = lines[timed], rows[timed]
    start_ms, rate_hz, slots = timing(
        path, rows[:, clock], lines, columns[clock].unit, options.rate_hz
    )
    scale = scale_uv(path, f"column {column.label[:40]!r}", column.unit, options)
    samples, line = placed(rows[:, signal], slots, lines, scale)
    strength_ma = strength_in(column.label)
    if strength_ma is None:
        strength_ma = roles.strength_ma(columns, rows)
    time_s = roles.time_s(columns, rows, clock, start_ms)
    return TableSweep(samples, start_ms, rate_hz, line, strength_ma, time_s)
