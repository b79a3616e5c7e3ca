"""Recordings as text or CSV: one row for each sample, with or without a time column.

NumPy parses the numbers. The rest is ours, since no table library finds the header, the units and
the rate, or keeps a damaged line's place in time.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from emg_drivers.files.channels import pick_channel, unchosen
from emg_drivers.files.checks import length_notices
from emg_drivers.files.text.exports import recogniser_of
from emg_drivers.files.text.layout import Channel
from emg_drivers.files.text.lines import is_simulation_mark
from emg_drivers.files.text.samples import ExportSamples, GuessedSamples
from emg_drivers.files.text.stamps import Floats, Period, find_period, within
from emg_drivers.files.text.table import read_head
from emg_drivers.files.text.timeline import MAX_DRIFT, Samples, Timeline
from emg_drivers.files.units import uv_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import MAX_VALUE, MIN_RATE_HZ, Block, Mark, Notice, SourceError, StreamInfo

RATE_ROWS = 200_000  # stamps that set the rate: several seconds, to tell 23437.5 Hz from 23438


class TextRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, head = path, read_head(path)
        recognise = recogniser_of(head)
        self._source = ExportSamples(path, recognise) if recognise else GuessedSamples(path)
        self._notices: list[Notice] = []
        self._channel = self._choose(options.channel)
        if unread := self._unread():
            self._notices.append(Notice("column", f"{unread}."))
        stamps, values = self._start()
        rate_hz, self._step = self._timing(stamps, options.rate_hz)
        # A scale from the user is for the numbers as they are written.
        self._to_uv = None if options.uv_per_count else uv_per_unit(self._channel.unit)
        self._whole = not self._to_uv and not np.any(within(values, MAX_VALUE) % 1 > 0)
        simulated = any(map(is_simulation_mark, head[: self._source.header_lines]))
        self.info = StreamInfo(
            str(path),
            "simulated" if simulated else "replay",
            rate_hz,
            1.0 if self._to_uv else options.uv_per_count,
            limits=None,
            channel=self._source.channels.index(self._channel),
        )

    def read(self) -> Iterator[Block | Notice | Mark]:
        yield from self._notices
        end, timeline = 0, Timeline(self._step, self.info.rate_hz)
        for item in timeline.place(self._samples(), self._source.ragged):
            if isinstance(item, Block):
                end = item.end
                if self._whole and not np.any(item.counts % 1):
                    item = Block(item.start, item.counts.astype(np.int64))
            yield item
        if end < self._channel.samples - 1:  # programs differ on whether the last sample counts
            yield from length_notices(end, self._channel.samples, self.info.rate_hz)

    def _samples(self) -> Iterator[Samples | Notice]:
        for batch in self._source.of(self._channel):
            if isinstance(batch, Samples):
                values = within(batch.values, MAX_VALUE)
                if self._to_uv:
                    values = np.round(values * self._to_uv, 9)  # the same µV from every unit
                stamps = batch.stamps if self._step else np.zeros(len(values))
                batch = replace(batch, stamps=stamps, values=values)
            yield batch

    def _choose(self, wanted: str | int | None) -> Channel:
        channels = self._source.channels
        if not channels:
            raise self._refusal("has times but no signal; export it with its values")
        names, ranks = [x.label for x in channels], [x.rank for x in channels]
        at = pick_channel(self._path, names, wanted, [x.aliases for x in channels], ranks)
        self._notices += unchosen(names, wanted, at)
        self._notices += filter(None, [channels[at].notice])
        return channels[at]

    def _start(self) -> tuple[Floats, Floats]:
        """The first stamps and values, up to any pause."""
        stamps, values, count = [np.empty(0)], [np.empty(0)], 0
        for batch in self._source.of(self._channel):
            if isinstance(batch, Notice) or batch.after_pause or count >= RATE_ROWS:
                break
            stamps.append(batch.stamps)
            values.append(batch.values)
            count += len(batch.lines)
        if not np.isfinite(start := np.concatenate(values)[:RATE_ROWS]).any() and count < RATE_ROWS:
            self._refuse_if_empty()
        # Past the end of a shorter channel, its time column is empty or padded.
        end = np.flatnonzero(np.isfinite(start)).max(initial=0) + 1
        return np.concatenate(stamps)[: end if self._source.ragged else RATE_ROWS], start

    def _refuse_if_empty(self) -> None:
        batches = (x for x in self._source.of(self._channel) if isinstance(x, Samples))
        if not any(np.isfinite(batch.values).any() for batch in batches):
            raise self._refusal(
                f"has no number for {self._channel.label[:40]!r} in a row that fits its header; "
                "choose another --channel, or export it again"
            )

    def _timing(self, stamps: Floats, given_hz: float | None) -> tuple[float, float | None]:
        """The rate, and the step of the time column if that can place rows."""
        clock, declared = self._channel.clock, self._channel.period
        declared_hz = declared.rate_hz(1.0) if declared else None
        # Times of day are not read, and the header makes them needless.
        if not clock or (declared and np.isfinite(stamps).sum() < max(2, len(stamps) / 2)):
            return self._rate(declared_hz, given_hz, "has no time column"), None
        if not (period := find_period(stamps)):
            cause = "has a time column that does not advance evenly"
            rate_hz = self._rate(declared_hz, given_hz, cause)
            message = (
                f"The time column is uneven, so rows are taken at {rate_hz:g} Hz and missing rows "
                "cannot be seen."
            )
            self._notices.append(Notice("rate", message))
            return rate_hz, None
        # A step that suits seconds would be beyond the highest rate in any smaller unit.
        in_seconds = clock.may_be_seconds and period.rate_hz(1.0) >= MIN_RATE_HZ
        if not (seconds := clock.unit_s or float(in_seconds)):
            cause = "has a time column of unknown unit (name it as time_s or time_ms)"
            return self._rate(declared_hz, given_hz, cause), period.step
        stamped_hz = period.rate_hz(seconds)
        rate_hz = self._agreed(declared, period, stamped_hz) if declared else stamped_hz
        return self._rate(rate_hz, given_hz, ""), 1 / (rate_hz * seconds)

    def _agreed(self, declared: Period, stamped: Period, stamped_hz: float) -> float:
        """The more exact of the two rates. A header may be stale, so the stamps settle a clash."""
        declared_hz = declared.rate_hz(1.0)
        if abs(stamped_hz * declared.step - 1) <= MAX_DRIFT + declared.error + stamped.error:
            return declared_hz if declared.error <= stamped.error else stamped_hz
        message = f"The header says {declared_hz:g} Hz, but the time column {stamped_hz:g} Hz."
        self._notices.append(Notice("rate", message))
        return stamped_hz

    def _rate(self, found_hz: float | None, given_hz: float | None, cause: str) -> float:
        if found_hz and given_hz and abs(given_hz / found_hz - 1) > MAX_DRIFT:
            message = f"The file gives {found_hz:g} Hz, but --rate {given_hz:g} is used."
            self._notices.append(Notice("rate", message))
        if not (rate_hz := given_hz or found_hz):
            raise self._refusal(f"{cause}; give the sample rate with --rate")
        return rate_hz

    def _refusal(self, reason: str) -> SourceError:
        return SourceError(". ".join(filter(None, [f"{self._path} {reason}", self._unread()])))

    def _unread(self) -> str:
        """The user may expect one of these to be the time or the signal."""
        labels = [repr(label[:40]) for label in self._source.unread[:8]]
        return f"Not read, for lack of plain numbers: {', '.join(labels)}" if labels else ""
