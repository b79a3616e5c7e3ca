"""Recordings as text or CSV: one row for each sample, with or without a time column."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emg_drivers.files.channels import pick_channel, unchosen
from emg_drivers.files.checks import Items
from emg_drivers.files.text.lines import is_simulation_mark
from emg_drivers.files.text.stamps import Floats, Period, find_period
from emg_drivers.files.text.table import Column, TextTable
from emg_drivers.files.text.timeline import MAX_DRIFT, Samples, Timeline
from emg_drivers.files.units import s_per_unit, uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, MIN_RATE_HZ, Block, Notice, SourceError, StreamInfo

RATE_ROWS = 200_000  # stamps that set the rate: several seconds, to tell 23437.5 Hz from 23438
MAX_STAMP = 1e19  # nanoseconds since 1970 fit
TIME_NAME = re.compile(r"t|(.*[\W_])?(time|timestamps?|zeit|temps|tiempo|tempo)([\W_].*)?", re.I)
COUNTER_NAME = re.compile(r"#|n|i|x|no\.?|row|index|samples?([\W_]?(index|number|no\.?))?", re.I)
UNEVEN = Notice(
    "rate",
    "The time column is uneven, so rows are taken at --rate and missing rows cannot be seen.",
)


class TextRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._table = path, TextTable(path)
        self._notices: list[Notice] = []
        columns = self._table.columns
        self._clock, signals = self._roles()
        names = [columns[n].label for n in signals]
        self._signal = signals[pick_channel(path, names, options.channel)]
        self._notices += unchosen(names, options.channel)
        if unread := self._unread():
            self._notices.append(Notice("column", f"{unread}."))
        rate_hz, self._step = self._timing(options.rate_hz)
        # A scale from the user is for the numbers as they are written.
        self._to_uv = None if options.uv_per_count else uv_per_unit(columns[self._signal].unit)
        self._whole = not self._to_uv and not np.any(self._first(self._signal, MAX_VALUE) % 1 > 0)
        self.info = StreamInfo(
            str(path),
            "simulated" if any(map(is_simulation_mark, self._table.titles)) else "replay",
            rate_hz,
            1.0 if self._to_uv else options.uv_per_count,
            limits=None,
        )

    def read(self) -> Items:
        yield from self._notices
        for item in Timeline(self._step, self.info.rate_hz).place(self._samples()):
            if isinstance(item, Block) and self._whole and not np.any(item.counts % 1):
                item = Block(item.start, item.counts.astype(np.int64))
            yield item

    def _samples(self) -> Iterator[Samples]:
        for rows in self._table.rows():
            values = _within(rows.values[:, self._signal], MAX_VALUE)
            if self._to_uv:
                values = np.round(values * self._to_uv, 9)  # the same µV from every unit
            stamps = np.zeros(len(values))
            if self._step and self._clock is not None:
                stamps = _within(rows.values[:, self._clock], MAX_STAMP)
            yield Samples(rows.lines, stamps, values)

    def _roles(self) -> tuple[int | None, list[int]]:
        """The column that tells time or counts rows, and those that hold signals."""
        columns = self._table.columns
        numeric = [n for n, column in enumerate(columns) if column.numeric]
        times = [n for n in numeric if _is_time(columns[n])]
        first, start = numeric[0], next(self._table.rows()).values
        counters = [
            n
            for n in numeric
            if len(numeric) > 1
            and n not in times
            and not columns[n].unit
            and (n == first or COUNTER_NAME.fullmatch(columns[n].name))
            and _rises(_within(start[:, n], MAX_STAMP))
        ]
        signals = [n for n in numeric if n not in times + counters]
        if not signals:
            raise self._refusal("has times but no signal; export it with its values")
        times.sort(key=lambda n: not columns[n].unit)
        return next(iter(times + counters), None), signals

    def _timing(self, given_hz: float | None) -> tuple[float, float | None]:
        """The rate, and the step of the time column if that can place rows."""
        if self._clock is None:
            return self._given(given_hz, "has no time column"), None
        period = find_period(self._first(self._clock, MAX_STAMP))
        if not period:
            self._notices.append(UNEVEN)
            return self._given(given_hz, "has a time column that does not advance evenly"), None
        seconds = self._clock_unit_s(self._table.columns[self._clock], period)
        if not seconds:
            cause = "has a time column of unknown unit (name it as time_s or time_ms)"
            return self._given(given_hz, cause), period.step
        rate_hz = period.rate_hz(seconds)
        if given_hz and abs(given_hz / rate_hz - 1) > MAX_DRIFT:
            message = f"The time column gives {rate_hz:g} Hz, but --rate {given_hz:g} is used."
            self._notices.append(Notice("rate", message))
        return given_hz or rate_hz, 1 / (rate_hz * seconds)

    def _clock_unit_s(self, column: Column, period: Period) -> float | None:
        # A step that suits seconds would be beyond the highest rate in any smaller unit.
        only_seconds = period.rate_hz(1.0) >= MIN_RATE_HZ and not re.search(r"[(\[]", column.label)
        only_seconds &= not re.search(r"[\W_](min|minutes|h|hours|days?)$", column.label, re.I)
        return s_per_unit(column.unit) or (1.0 if only_seconds else None)

    def _given(self, rate_hz: float | None, cause: str) -> float:
        if not rate_hz:
            raise self._refusal(f"{cause}; give the sample rate with --rate")
        return rate_hz

    def _refusal(self, reason: str) -> SourceError:
        return SourceError(". ".join(filter(None, [f"{self._path} {reason}", self._unread()])))

    def _unread(self) -> str:
        """The user may expect one of these to be the time or the signal."""
        labels = [repr(c.label[:40]) for c in self._table.columns if c.label and not c.numeric]
        return f"Not read, for lack of plain numbers: {', '.join(labels[:8])}" if labels else ""

    def _first(self, column: int, limit: float) -> Floats:
        parts, count = [], 0
        for rows in self._table.rows():
            parts.append(_within(rows.values[:, column], limit))
            if (count := count + len(rows.lines)) >= RATE_ROWS:
                break
        return np.concatenate(parts)[:RATE_ROWS]


def _is_time(column: Column) -> bool:
    named = TIME_NAME.fullmatch(column.name) and not uv_per_unit(column.unit)
    return bool(named or s_per_unit(column.unit))


def _rises(values: Floats) -> bool:
    """No signal does so for long: it would fall about as often."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.sum(steps > 0) > 10 * np.sum(steps < 0) + 1)


def _within(values: Floats, limit: float) -> Floats:
    return np.where(np.abs(values) <= limit, values, np.nan)
