"""LabChart's text export: one block a sweep, each below its own `Key=` rows."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emg_drivers.files.channels import check_channel_count, pick_channel
from emg_drivers.files.text.dialect import Dialect, is_blank
from emg_drivers.files.text.stamps import Floats
from emg_drivers.files.text.sweeps.stimulus import TRIGGER_NAME, artefact_ms, pulse_start
from emg_drivers.files.text.sweeps.sweep import (
    MOST_SAMPLES,
    Ints,
    TableSweep,
    check_size,
    numbered_lines,
    pick_one,
    placed,
    scale_uv,
)
from emg_drivers.files.text.sweeps.timing import checked_rate, is_continuous, restarts, timing
from emg_drivers.files.units import s_per_unit, uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, SourceError

KEY = re.compile(r"""["'\s]*([A-Za-z]+)=["' ]*([,;|\t]?)""")
COMMENT = re.compile(r'"?#(\*|\d)')
QUANTITY = re.compile(r"([-+\d.,eE]*)\s*(.*)")
S_PER_DAY = 86_400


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
    return {"Interval", "ChannelTitle"} <= {m[1] for line in head if (m := KEY.match(line))}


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
    header: dict[str, list[str]] = {}
    lines: list[int] = []
    dialect, values, since = Dialect("\t"), array("d"), 0
    for number, line in numbered_lines(path):
        if match := KEY.match(line):
            yield from _finished(path, header, dialect, values, lines, options)
            values, lines, since = array("d"), [], 0
            header = {} if match[1] == "Interval" else header
            header[match[1]] = Dialect(match[2] or "\t").cells(line)[1:]
            if match[1] == "Interval":
                dialect = Dialect(
                    match[2] or "\t", "," if "," in "".join(header[match[1]]) else "."
                )
            while header[match[1]] and not header[match[1]][-1]:
                header[match[1]].pop()
        elif "ChannelTitle" in header and not is_blank(line):
            row = _row(line, dialect, len(header["ChannelTitle"]))
            since = 0 if lines and row[0] < values[-len(row)] else since + 1
            values.extend(row)
            lines.append(number)
            check_size(path, 0, len(values))
            if since > MOST_SAMPLES:
                break
    yield from _finished(path, header, dialect, values, lines, options)


def _row(line: str, dialect: Dialect, channels: int) -> list[float]:
    """A date and a time may come before the channels, and comments after them."""
    text = COMMENT.split(line, maxsplit=1)[0].rstrip(f" {dialect.separator}")
    cells = dialect.cells(text) if dialect.separator and dialect.separator in text else text.split()
    numbers = [dialect.number(cell) for cell in cells[-channels - 1 :]]
    if len(numbers) < channels:
        return [math.nan] * (channels + 1)
    return [math.nan] * (channels + 1 - len(numbers)) + numbers


def _finished(
    path: Path,
    header: dict[str, list[str]],
    dialect: Dialect,
    values: "array[float]",
    lines: list[int],
    options: ReadOptions,
) -> Iterator[_Block]:
    if not lines:
        return
    titles = header["ChannelTitle"]
    check_channel_count(path, len(titles))
    interval, unit = _quantity(_cell(header, "Interval", 0), dialect)
    step_s = interval * (s_per_unit(unit) or math.nan)
    if not options.rate_hz and not 0 < step_s < math.inf:
        raise SourceError(f"{path}: the block at line {lines[0]} has no 'Interval='; give --rate")
    # After a conversion of units, the range is still that of the amplifier.
    units = [
        _cell(header, "UnitName", n).strip("*") or _quantity(_cell(header, "Range", n), dialect)[1]
        for n in range(len(titles))
    ]
    began_s = dialect.number(_cell(header, "ExcelDateTime", 0)) * S_PER_DAY
    rows, numbers = np.array(values).reshape(len(lines), -1), np.array(lines)
    rows[~(np.abs(rows) <= MAX_VALUE)] = np.nan
    if (timed := np.isfinite(rows[:, 0])).mean() > 0.5:  # a row with no time shows as a hole
        rows, numbers = rows[timed], numbers[timed]
    else:
        rows[:, 0] = np.nan
    check_size(path, len(cuts := restarts(rows[:, 0])), 0)
    for part in np.split(np.arange(len(rows)), cuts):
        yield _Block(
            titles, units, options.rate_hz or 1 / step_s, began_s, numbers[part], rows[part]
        )


def _cell(header: dict[str, list[str]], key: str, n: int) -> str:
    return "".join(header.get(key, [])[n : n + 1])


def _quantity(cell: str, dialect: Dialect) -> tuple[float, str]:
    number, unit = QUANTITY.findall(cell)[0]
    return dialect.number(number), unit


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
