"""Reading a recorded run back, with its gaps and all that the user did."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np

from emg_drivers.files.checks import runs, unused_flags
from emg_drivers.options import ReadOptions
from emg_drivers.ports.port import is_port
from emg_drivers.stream import MAX_VALUE, Block, Cue, Mark, Notice, Recorded, SourceError
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.settings import READING, Settings
from streamer.outputs.recording import journal

BLOCK_SAMPLES = 1 << 14
LONGEST_LINE = 1 << 20
UNFINISHED = Notice("unfinished", "The recording was cut short, and is read as far as it goes.")


def recorded_stem(name: str) -> Path | None:
    """The stem of the recorded run that a name means, if it is one."""
    if is_port(name) or name.startswith("audio:"):  # on Windows, COM3.jsonl is the port itself
        return None
    stem = Path(re.sub(r"\.(hea|dat|jsonl|f64)$", "", name))
    try:
        with journal.files_of(stem)[2].open("rb") as file:
            return stem if file.read(16).startswith(b'{"type": "start"') else None
    except (OSError, ValueError):
        return None


def recorded_settings(name: str, otherwise: Settings | None = None) -> Settings:
    """The settings that a recorded run began with; `otherwise` or the defaults for any other."""
    if stem := recorded_stem(name):
        return Settings().changed(**_analysis(_read_start(stem).settings))
    return otherwise or Settings()


class RecordedRun:
    """A setting that differs from the recording's first is the user's, and stays in force."""

    def __init__(self, stem: Path, settings: Settings) -> None:
        header, self._samples, self._journal = journal.files_of(stem)
        self._start, self._settings = _read_start(stem), settings
        if self._start.exact:
            self._samples = journal.exact_file(stem)
        if not self._samples.is_file():
            raise SourceError(f"{self._samples} is missing; a recording's files belong together")
        first = Settings().changed(**_analysis(self._start.settings))
        self._overridden = [f for f in first.__struct_fields__ if settings.differs(first, (f,))]
        source = self._start.source
        self.info = replace(
            source,
            name=str(header),
            kind="simulated" if source.kind == "simulated" else "replay",
            rate_hz=settings.rate_hz or source.rate_hz,
            uv_per_count=settings.uv_per_count or source.uv_per_count,
            channel=0,
        )
        options = ReadOptions(**{name: getattr(settings, name) for name in vars(ReadOptions())})
        used = ["channel"] if str(options.channel) == "0" else []
        self._notices = unused_flags(options, used, "a recorded run")
        if (first.active_mode.finds == "sweep") != (settings.active_mode.finds == "sweep"):
            began, taken = first.active_mode.name, settings.active_mode.name
            message = f"The recording began in {began} mode, but is all analysed in {taken} mode."
            self._notices.append(Notice("other-mode", message))

    def read(self) -> Iterator[Recorded]:
        yield from self._notices
        width = np.dtype(self._start.dtype).itemsize
        try:
            with self._samples.open("rb") as file:
                yield from self._read(file, self._samples.stat().st_size // width)
        except OSError as error:
            raise SourceError(f"cannot read {error.filename}: {error.strerror}") from None

    def _read(self, file: BinaryIO, length: int) -> Iterator[Recorded]:
        position, finished = 0, False
        for entry in self._entries():
            if isinstance(entry, Notice):
                yield entry
                continue
            yield from self._blocks(file, position, min(entry.sample, length))
            position = max(position, min(entry.sample, length))
            finished = isinstance(entry, journal.End) and entry.sample <= length
            if isinstance(entry, journal.Lost):
                position = max(position, min(entry.sample + entry.length, length))
                yield Block(position, np.empty(0, self._start.dtype))
            elif item := self._item(entry):
                yield item
        yield from self._blocks(file, position, length)
        if not finished:
            yield UNFINISHED

    def _item(self, entry: journal.Later) -> Recorded | None:
        match entry:
            case journal.Changed(settings=changed):
                kept = {k: v for k, v in _analysis(changed).items() if k not in self._overridden}
                return Cue(ChangeSettings(self._settings.changed(**kept)))
            case journal.NewSiteEntry():
                return Cue(NewSite())
            case journal.MarkEntry(text=text):
                return Mark(text)
            case journal.NoticeEntry(code=code, message=message):
                return Notice(code, message)
        return None

    def _blocks(self, file: BinaryIO, start: int, stop: int) -> Iterator[Block]:
        dtype, steps = np.dtype(self._start.dtype), self._start.steps_per_count
        file.seek(start * dtype.itemsize)
        for first in range(start, stop, BLOCK_SAMPLES):
            data = file.read(min(BLOCK_SAMPLES, stop - first) * dtype.itemsize)
            counts = np.frombuffer(data, dtype)
            counts = counts if steps == 1 else counts / steps
            for begin, end in runs(finite := np.isfinite(counts)):
                yield Block(first + begin, counts[begin:end])
            if not finite[-1:].all():
                yield Block(first + len(counts), counts[:0])

    def _entries(self) -> Iterator[journal.Later | Notice]:
        with self._journal.open("rb") as file:
            file.readline(LONGEST_LINE)
            for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), b""), start=2):
                try:
                    yield msgspec.convert(json.loads(line), journal.Later)
                except (ValueError, RecursionError, msgspec.ValidationError):
                    message = f"Line {number} of the journal is damaged: a gap or mark may be lost."
                    yield Notice("damaged-journal", message)


def _read_start(stem: Path) -> journal.Start:
    path = journal.files_of(stem)[2]
    try:
        with path.open("rb") as file:
            fields = json.loads(file.readline(LONGEST_LINE))
        if fields["schema"] > journal.SCHEMA:
            raise SourceError(f"{path} has schema {fields['schema']}; update emg-streamer")
        if not 1 <= fields["steps_per_count"] <= MAX_VALUE:
            raise ValueError
        return msgspec.convert(fields, journal.Start)
    except (ValueError, KeyError, TypeError, RecursionError, msgspec.ValidationError):
        raise SourceError(f"{path} is damaged; move it away to read the samples alone") from None


def _analysis(settings: dict[str, Any]) -> dict[str, Any]:
    """Without those that said how to read the original source."""
    known = set(Settings.__struct_fields__) - set(READING)
    return {name: value for name, value in settings.items() if name in known}
