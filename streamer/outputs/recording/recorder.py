"""Writing a run as it happens. Files only grow, and are valid after every write."""

import contextlib
import datetime
import json
import os
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from emg_drivers.stream import Block, Mark, Notice, StreamInfo
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.settings import Settings
from streamer.outputs import wfdb
from streamer.outputs.folders import (
    OutputError,
    cause_of,
    prepare_folder,
    refuse_to_overwrite,
    sync_folder,
)
from streamer.outputs.recording import journal
from streamer.outputs.recording.samples import SampleFiles, append

SYNC_S = 1.0  # a killed process loses nothing that was written; this bounds a power cut
BACKLOG = 50_000  # blocks, or minutes; overflow policy: the recording stops, loudly

Job = journal.Entry | NDArray[Any]


def check_stem(stem: Path) -> None:
    wfdb.check_name(stem)
    prepare_folder(stem.parent)
    for path in (*journal.files_of(stem), journal.exact_file(stem)):
        refuse_to_overwrite(path, "--record")


class Recorder:
    """No call but `close` waits for the disk. `failed` is called once, from any thread.

    `origin` is the source's sample at which the recording begins.
    """

    def __init__(
        self,
        stem: Path,
        source: StreamInfo,
        settings: Settings,
        failed: Callable[[str], None],
        origin: int = 0,
    ) -> None:
        self.stem = stem
        self._source, self._settings, self._failed = source, settings, failed
        self._start: journal.Start | None = None
        self._early: list[Job] = []
        self._origin, self._position = origin, 0
        self._first: NDArray[Any] = np.empty(0)
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._stopped, self._stopping = False, threading.Lock()
        self._syncing = threading.Thread()
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def add(self, block: Block) -> Block:
        """Returns the block, unchanged."""
        if lost := block.start - self._origin - self._position:
            self._put(journal.Lost(self._position, lost))
        self._position = block.end - self._origin
        if len(block.counts):
            start = self._start or self._begin(block.counts)
            with np.errstate(invalid="ignore"):
                stored = block.counts.astype(start.dtype)
            if start.exact or np.array_equal(stored, block.counts):
                self._put(stored)
            else:
                self._stop("the source's values no longer fit the format that it began with")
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
        self._put(entry)

    def close(self) -> None:
        if self._start:
            self._put(journal.End(self._position))
        self._jobs.put(None)
        self._thread.join()

    def _begin(self, first: NDArray[Any]) -> journal.Start:
        self._first = first.astype(np.float64 if first.dtype.kind == "f" else first.dtype)
        self._start = journal.Start(
            sample=0,
            schema=journal.SCHEMA,
            started=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            source=self._source,
            format=16 if np.can_cast(first.dtype, np.int16) else 32,
            steps_per_count=1,
            settings=msgspec.to_builtins(self._settings),
            exact=not np.can_cast(first.dtype, np.int32),
        )
        for entry in (self._start, *self._early):
            self._put(entry)
        return self._start

    def _put(self, job: Job) -> None:
        if self._jobs.qsize() > BACKLOG:
            self._stop("the disk is too slow")
        if not self._start:
            self._early.append(job)
        elif not self._stopped:
            self._jobs.put(job)

    def _stop(self, cause: str) -> None:
        with self._stopping:
            first, self._stopped = not self._stopped, True
        if first:
            self._failed(cause)

    def _write(self) -> None:
        if not isinstance(start := self._jobs.get(), journal.Start):
            return
        try:
            with contextlib.ExitStack() as stack:
                samples = SampleFiles(self.stem, start, self._first, stack)
                log = stack.enter_context(journal.files_of(self.stem)[2].open("xb", buffering=0))
                stack.callback(self._wait_for_sync)  # before its files are closed
                self._write_jobs(start, samples, log)
            samples.refit()
        except (OSError, OutputError) as error:
            self._stop(cause_of(error))

    def _write_jobs(self, start: journal.Start, samples: SampleFiles, log: BinaryIO) -> None:
        job: Job | None = start
        files, synced = [log, *samples.files], time.monotonic()
        while job is not None:
            if isinstance(job, journal.Entry):
                append(log, json.dumps(msgspec.to_builtins(job)).encode() + b"\n")
            else:
                samples.write(job)
            if isinstance(job, journal.Lost):
                samples.write_gap(job.length)
            job = self._jobs.get()
            if time.monotonic() - synced > SYNC_S and not self._syncing.is_alive():
                # On a thread of its own, because a slow sync must not hold up the next write.
                self._syncing = threading.Thread(target=self._sync, args=[files], daemon=True)
                self._syncing.start()
                synced = time.monotonic()
        self._sync(files)

    def _sync(self, files: list[BinaryIO]) -> None:
        """The system tells of a failed write only once, and perhaps only here."""
        try:
            for file in files:
                os.fsync(file.fileno())
            sync_folder(self.stem.parent)
        except OSError as error:
            self._stop(cause_of(error))

    def _wait_for_sync(self) -> None:
        if self._syncing.is_alive():
            self._syncing.join()
