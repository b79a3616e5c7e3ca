"""LabChart's text export: one block a sweep, each below its own `Key=` rows."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emg_drivers.files.channels import pick_channel
from emg_drivers.files.text.exports.blocks import stretches
from emg_drivers.files.text.exports.labchart import recognise
from emg_drivers.files.text.layout import Layout
from emg_drivers.files.text.stamps import Floats, within
from emg_drivers.files.text.sweeps.stimulus import TRIGGER_NAME, artefact_ms, pulse_start
from emg_drivers.files.text.sweeps.sweep import (
    MOST_SAMPLES,
    Ints,
    TableSweep,
    check_size,
    pick_one,
    placed,
    scale_uv,
)
from emg_drivers.files.text.sweeps.timing import (
    checked_rate,
    is_continuous,
    mend_edges,
    restarts,
    timing,
)
from emg_drivers.files.units import uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, SourceError


@dataclass(frozen=True, eq=False)
class _Block:
    titles: list[str]
    units: list[str]
    rate_hz: float
    began_s: float
    """NaN if the header does not say."""
    lines: Ints
    values: Floats
    """Rows of a time, which is NaN if there is none, and the channels."""


def recognises(head: list[str]) -> bool:
    return recognise(head) is not None


def read(path: Path, options: ReadOptions) -> list[TableSweep]:
    blocks: list[_Block] = []
    cells = 0
    for block in _blocks(path, options):
        if len(block.lines) > MOST_SAMPLES:
            return []
        blocks.append(block)
        check_size(path, len(blocks), cells := cells + block.values.size)
    if not blocks:
        raise SourceError(f"{path} has LabChart's header but no samples; export it again")
    longest_s = max(len(block.lines) / block.rate_hz for block in blocks)
    firsts = np.array([block.values[0, 0] for block in blocks])
    pretrigger = bool((firsts < 0).all())
    reach_s = longest_s / 2 if pretrigger and len(blocks) == 1 else longest_s
    if is_continuous([len(b.lines) for b in blocks], reach_s, pretrigger and len(blocks) > 1):
        return []
    title = blocks[0].titles[channel := _channel(path, blocks[0], options)]
    sweeps = []
    for block in blocks:  # channels may be switched on or off between blocks
        at = (
            channel if block.titles == blocks[0].titles else pick_channel(path, block.titles, title)
        )
        sweeps.append(_sweep(path, block, at, options))
    return _dated(_aligned(path, sweeps), blocks)


def _blocks(path: Path, options: ReadOptions) -> Iterator[_Block]:
    # The key holds the layout, so that its id is not used again for the next block's.
    for (_, layout), parts in itertools.groupby(
        stretches(path, recognise), lambda x: (id(x.layout), x.layout)
    ):
        if not layout.channels:
            raise SourceError(f"{path}: a block's header is damaged; export it again")
        clock, columns = layout.channels[0].clock, [x.column for x in layout.channels]
        lines, values = [], []
        count = rising = 0
        for part in parts:
            rows, _ = part.rows([clock.column if clock else layout.width, *columns])
            lines.append(rows.lines)
            values.append(within(rows.values, MAX_VALUE))
            count += len(rows.lines)
            rising = 0 if len(restarts(values[-1][:, 0])) else rising + len(rows.lines)
            check_size(path, 0, count * (len(columns) + 1))
            if rising > MOST_SAMPLES:
                break
        if count:
            yield from _split(path, layout, np.concatenate(lines), np.vstack(values), options)


def _split(
    path: Path, layout: Layout, lines: Ints, rows: Floats, options: ReadOptions
) -> Iterator[_Block]:
    """Sweeps may share one header."""
    period = layout.channels[0].period
    if not (rate_hz := options.rate_hz or (period and period.rate_hz(1.0))):
        raise SourceError(f"{path}: the block at line {lines[0]} has no 'Interval='; give --rate")
    if np.isfinite(rows[:, 0]).mean() > 0.5:
        rows = mend_edges(rows, 0, only_samples=True)
        timed = np.isfinite(rows[:, 0])  # a row with no time shows as a hole
        rows, lines = rows[timed], lines[timed]
    else:
        rows[:, 0] = np.nan
    titles, units = [x.label for x in layout.channels], [x.unit for x in layout.channels]
    check_size(path, len(cuts := restarts(rows[:, 0])), 0)
    for part in np.split(np.arange(len(rows)), cuts):
        yield _Block(titles, units, rate_hz, layout.began_s, lines[part], rows[part])


def _channel(path: Path, block: _Block, options: ReadOptions) -> int:
    signals = [n for n, title in enumerate(block.titles) if not TRIGGER_NAME.search(title)]
    signals = [n for n in signals if uv_per_unit(block.units[n])] or signals
    if options.channel is None and len(signals) == 1:
        return signals[0]
    return pick_one(path, "channels", block.titles, options.channel)


def _sweep(path: Path, block: _Block, channel: int, options: ReadOptions) -> TableSweep:
    """Its start is by the trigger channel or the times, and NaN if there is neither."""
    rate_hz, times = checked_rate(path, float(block.rate_hz)), block.values[:, 0]
    start_ms, slots = math.nan, np.arange(len(times))
    if np.isfinite(times[0]):
        start_ms, _, slots = timing(path, times, block.lines, "", rate_hz)
    for n, title in enumerate(block.titles):
        # Times below 0 count from the trigger already.
        if n != channel and TRIGGER_NAME.search(title) and not start_ms < 0:
            edge = pulse_start(block.values[:, n + 1])
            start_ms = start_ms if edge is None else -int(slots[edge]) * 1000 / rate_hz
    scale = scale_uv(path, f"channel {block.titles[channel][:40]!r}", block.units[channel], options)
    samples, line = placed(block.values[:, channel + 1], slots, block.lines, scale)
    return TableSweep(samples, round(start_ms, 6), rate_hz, line)


def _aligned(path: Path, sweeps: list[TableSweep]) -> list[TableSweep]:
    """Times that count from the file's start or from midnight say nothing of the stimulus."""
    if all(x.start_ms <= 1.5e3 / x.rate_hz for x in sweeps):
        return sweeps
    before_ms = {
        rate_hz: artefact_ms(path, [x.samples_uv for x in sweeps if x.rate_hz == rate_hz], rate_hz)
        for rate_hz in {x.rate_hz for x in sweeps}
    }
    return [replace(x, start_ms=0.0 - before_ms[x.rate_hz]) for x in sweeps]


def _dated(sweeps: list[TableSweep], blocks: list[_Block]) -> list[TableSweep]:
    began_s = np.array([block.began_s for block in blocks])
    if len(blocks) < 2 or not (np.abs(began_s) < MAX_VALUE).all() or (np.diff(began_s) <= 0).any():
        return sweeps
    times_s = began_s - began_s[0] - [(x.start_ms - sweeps[0].start_ms) / 1000 for x in sweeps]
    return [replace(x, time_s=round(float(s), 4)) for x, s in zip(sweeps, times_s, strict=True)]
