"""Writing a run as it happens. Files only grow, and are valid after every write."""

import contextlib
import datetime
import json
import os
import queue
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import msgspec
import numpy as np

from emg_drivers.stream import Block, Mark, Notice, StreamInfo
from streamer.core.settings import Settings
from streamer.runtime.commands import ChangeSettings, NewSite
from streamer.runtime.recording import journal
from streamer.runtime.result_files import OutputError, prepare_folder

FRACTION_STEPS = 1024  # a thousandth of a count, and room for two million counts
SYNC_S = 1.0  # a killed process loses nothing that was written; this bounds a power cut
BACKLOG = 50_000  # blocks, or minutes; overflow policy: the recording stops, loudly
FILL_SAMPLES = 1 << 16


def check_stem(stem: Path) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", stem.name):
        raise OutputError(f"{stem.name!r} cannot name a WFDB record; use letters, digits, - and _")
    prepare_folder(stem.parent)
    for path in journal.files_of(stem):
        if os.path.lexists(path):
            raise OutputError(f"{path} exists, and is never overwritten; choose another --record")


class Recorder:
    """No call but `close` waits for the disk. `failed` is called once, from any thread."""

    def __init__(
        self, stem: Path, source: StreamInfo, settings: Settings, failed: Callable[[str], None]
    ) -> None:
        self.stem = stem
        self._source, self._settings, self._failed = source, settings, failed
        self._start: journal.Start | None = None
        self._early: list[journal.Entry] = []
        self._origin = self._position = 0
        self._jobs: queue.SimpleQueue[journal.Entry | bytes | None] = queue.SimpleQueue()
        self._stopped = False
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def add(self, block: Block) -> Block:
        """Returns the block as it was stored, so that a replay is given the very same samples."""
        start = self._start or self._begin(block)
        if lost := block.start - self._origin - self._position:
            self._put(journal.Lost(self._position, lost))
        self._position = block.end - self._origin
        counts = block.counts
        if not np.can_cast(counts.dtype, journal.DTYPES[start.format]) or start.steps_per_count > 1:
            steps = counts * float(start.steps_per_count)
            counts = np.rint(steps)
            too_fine = start.steps_per_count == 1 and (counts != steps).any()
            if too_fine or not (abs(counts) < 2 ** (start.format - 1)).all():
                self._stop("the source's values no longer fit the format that it began with")
                return block
            block = Block(block.start, counts / start.steps_per_count)
        self._put(counts.astype(journal.DTYPES[start.format]).tobytes())
        return block

    def note(self, item: ChangeSettings | NewSite | Mark | Notice) -> None:
        entry: journal.Entry
        match item:
            case ChangeSettings(settings):
                entry = journal.Changed(self._position, msgspec.to_builtins(settings))
            case NewSite():
                entry = journal.NewSiteEntry(self._position)
            case Mark(text):
                entry = journal.MarkEntry(self._position, text)
            case Notice(code, message):
                entry = journal.NoticeEntry(self._position, code, message)
        if self._start:
            self._put(entry)
        else:
            self._early.append(entry)

    def close(self) -> None:
        if self._start:
            self._put(journal.End(self._position))
        self._jobs.put(None)
        self._thread.join()

    def _begin(self, first: Block) -> journal.Start:
        whole = np.issubdtype(first.counts.dtype, np.integer)
        self._origin = first.start
        self._start = journal.Start(
            sample=0,
            schema=journal.SCHEMA,
            started=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            source=self._source,
            format=16 if np.can_cast(first.counts.dtype, np.int16) else 32,
            steps_per_count=1 if whole else FRACTION_STEPS,
            settings=msgspec.to_builtins(self._settings),
        )
        for entry in (self._start, *self._early):
            self._put(entry)
        return self._start

    def _put(self, job: journal.Entry | bytes) -> None:
        if self._jobs.qsize() > BACKLOG:
            self._stop("the disk is too slow")
        if not self._stopped:
            self._jobs.put(job)

    def _stop(self, cause: str) -> None:
        if not self._stopped:
            self._stopped = True
            self._failed(cause)

    def _write(self) -> None:
        if not isinstance(start := self._jobs.get(), journal.Start):
            return
        try:
            with contextlib.ExitStack() as stack:
                paths = journal.files_of(self.stem)
                files = [stack.enter_context(path.open("xb", buffering=0)) for path in paths]
                _append(files[0], _header(self.stem.name, start).encode())
                self._write_jobs(start, *files)
        except OSError as error:
            self._stop(error.strerror or str(error))

    def _write_jobs(
        self, start: journal.Start, header: BinaryIO, samples: BinaryIO, log: BinaryIO
    ) -> None:
        invalid = np.array(-(2 ** (start.format - 1)), journal.DTYPES[start.format]).tobytes()
        job: journal.Entry | bytes | None = start
        synced = time.monotonic()
        while job is not None:
            if isinstance(job, bytes):
                _append(samples, job)
            else:
                _append(log, json.dumps(msgspec.to_builtins(job)).encode() + b"\n")
            if isinstance(job, journal.Lost):
                for done in range(0, job.length, FILL_SAMPLES):
                    _append(samples, invalid * min(FILL_SAMPLES, job.length - done))
            job = self._jobs.get()
            if job is None or time.monotonic() - synced > SYNC_S:
                # On a thread of its own, because a slow sync must not hold up the next write.
                _sync_soon([header, log, samples], wait=job is None)
                synced = time.monotonic()


def _sync_soon(files: list[BinaryIO], wait: bool) -> None:
    def sync() -> None:
        with contextlib.suppress(OSError, ValueError):  # the next write reports a broken disk
            for file in files:
                os.fsync(file.fileno())

    if wait:
        sync()
    elif not any(thread.name == "sync" for thread in threading.enumerate()):
        threading.Thread(target=sync, name="sync", daemon=True).start()


def _append(file: BinaryIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]


def _header(name: str, start: journal.Start) -> str:
    """It has no length, so it is right however far the samples got."""
    source = start.source
    gain, unit = (1000 / source.uv_per_count, "mV") if source.uv_per_count else (1.0, "adu")
    gain *= start.steps_per_count
    return (
        f"{name} 1 {source.rate_hz:.12g}\n"
        f"{name}.dat {start.format} {np.format_float_positional(gain, trim='-')}/{unit} "
        f"{start.format} 0 0 0 0 EMG\n"
        f"# emg-streamer recording, schema {journal.SCHEMA}; see {name}.jsonl\n"
        + ("# simulated: recorded from a simulation\n" if source.kind == "simulated" else "")
    )
