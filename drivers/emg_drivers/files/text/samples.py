"""One channel's values, stamps and comments, from an export or from any other table."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emg_drivers.files.text.exports import Recogniser
from emg_drivers.files.text.exports.blocks import stretches
from emg_drivers.files.text.guess import channels_of
from emg_drivers.files.text.layout import Channel, Clock, Layout
from emg_drivers.files.text.stamps import MAX_STAMP, Floats, within
from emg_drivers.files.text.table import TextTable
from emg_drivers.files.text.timeline import MAX_DRIFT, Samples
from emg_drivers.files.units import uv_per_unit
from emg_drivers.stream import Notice, SourceError


class GuessedSamples:
    def __init__(self, path: Path) -> None:
        self._table = table = TextTable(path)
        self.channels = channels_of(table.columns, next(table.rows()).values)
        self.unread = [x.label for x in table.columns if x.label and not x.numeric]
        self.header_lines, self.ragged = len(table.titles), False

    def of(self, channel: Channel) -> Iterator[Samples | Notice]:
        for rows in self._table.rows():
            stamps = rows.values[:, channel.clock.column if channel.clock else channel.column]
            yield Samples(rows.lines, within(stamps, MAX_STAMP), rows.values[:, channel.column])


class ExportSamples:
    def __init__(self, path: Path, recognise: Recogniser) -> None:
        self._path, self._recognise = path, recognise
        if not (first := next(stretches(path, recognise), None)):
            raise SourceError(f"{path} has a header, but no signal below it; export it again")
        self.channels, self.ragged = first.layout.channels, first.layout.ragged
        self.unread: list[str] = []
        self.header_lines = first.first_line - 1

    def of(self, channel: Channel) -> Iterator[Samples | Notice]:
        """Later blocks are given in the first one's unit."""
        layout: Layout | None = None
        own: Channel | None = None
        rows, ended_s, count, paused = 0, math.nan, _Count(), False
        step_s = channel.period.step if channel.period else math.nan
        for stretch in stretches(self._path, self._recognise):
            if stretch.layout is not layout:
                joined = stretch.layout.runs_on or abs(stretch.layout.began_s - ended_s) < step_s
                paused |= layout is not None and not joined
                own = _same(channel, stretch.layout) if layout else channel
                layout, rows = stretch.layout, 0
                if not own:
                    yield Notice(
                        "skipped-block",
                        f"The block at line {stretch.first_line} is left out: its header lacks "
                        "this channel, or gives another rate or kind of unit. Export it alone.",
                    )
            if not own:
                continue
            at = own.clock.column if own.clock else own.column
            found, marks = stretch.rows([own.column, at, at + 1][: 3 if _in_parts(own) else 2])
            for time_s, text in layout.events:
                if 0 <= (row := time_s / step_s + 0.5 - rows) < len(found.lines):
                    line = int(found.lines[int(row)])
                    marks[line] = f"{marks[line]}; {text}" if line in marks else text
            values = found.values[:, 0]
            if layout.ragged and 0 < own.samples < max(x.samples for x in layout.channels):
                padding = (np.arange(len(values)) + rows >= own.samples) & (values == 0)
                values = np.where(padding, np.nan, values)
            if own.unit != channel.unit:
                scale = (uv_per_unit(own.unit) or 1) / (uv_per_unit(channel.unit) or 1)
                values = within(values, MAX_STAMP) * scale
            rows += len(values)
            ended_s = layout.began_s + rows * step_s
            if len(values):
                stamps = count.stamps(own.clock, within(found.values[:, 1:], MAX_STAMP))
                yield Samples(found.lines, stamps, values, marks, paused)
                paused = False


class _Count:
    """Stamps that run on, from a counter that has parts or starts again."""

    def __init__(self) -> None:
        self._last: float | None = None

    def stamps(self, clock: Clock | None, cells: Floats) -> Floats:
        stamps = cells[:, 0].copy()
        if clock and clock.parts:
            return stamps * clock.parts + cells[:, 1]
        if clock and clock.wrap and len(known := np.flatnonzero(np.isfinite(stamps))):
            last = stamps[known[0]] if self._last is None else self._last
            stamps[known] = last + np.cumsum(np.diff(stamps[known], prepend=last) % clock.wrap)
            self._last = float(stamps[known[-1]])
        return stamps


def _in_parts(channel: Channel) -> bool:
    return bool(channel.clock and channel.clock.parts)


def _same(channel: Channel, layout: Layout) -> Channel | None:
    """The channel in a later block, where others may have been switched on or off."""
    named = [x for x in layout.channels if x.label == channel.label]
    own = min(named, key=lambda x: x.column != channel.column, default=None)
    if not own or bool(own.clock) != bool(channel.clock):
        return None
    steps = [x.period.step for x in (own, channel) if x.period]
    scaled = own.unit == channel.unit or (uv_per_unit(own.unit) and uv_per_unit(channel.unit))
    return own if scaled and (not steps or max(steps) / min(steps) < 1 + MAX_DRIFT) else None
