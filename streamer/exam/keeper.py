"""Keeping a visit saved, on a thread of its own."""

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from time import monotonic

from streamer.exam.report import report_of
from streamer.exam.test import Test
from streamer.exam.visit import Visit
from streamer.exam.visit_files import give_places, visit_files
from streamer.outputs.folders import claim, rescue, write_set
from streamer.outputs.result_files import OutputError

# Each leaves time for a save under way and for its own, within 2 s and 10 s.
AFTER_EDIT_S, AFTER_SIGNAL_S = 0.3, 7.0
REPORT_FAILED = "A fault in the program kept the report from being made. The visit itself is saved."
NO_REPORT = f"<!DOCTYPE html><title>No report</title><p>{REPORT_FAILED}</p>\n".encode()


def new_folder() -> Path:
    """A name for a visit that was given none."""
    stem = time.strftime("emg-%Y%m%d-%H%M%S")
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())


class Keeper:
    """`claimed` says that this program holds the folder's lock already."""

    def __init__(
        self, visit: Visit, folder: Path, claimed: bool, on_fault: Callable[[Exception], None]
    ) -> None:
        self._on_fault = on_fault
        self._visit, self.folder, self._claimed = visit, folder, claimed
        self._changed = {test for test in visit.tests if not test.place}
        self._identity = _identity(folder) if claimed else None
        self._due = math.inf
        self._saving: Future[None] | None = None
        self._thread: ThreadPoolExecutor | None = None
        self._held = contextlib.ExitStack()
        self._refuge: Path | None = None
        self.has_saved = False
        self.problem: str | None = None
        """Why the latest save failed, and where the visit is instead."""
        self.warning: str | None = None
        """What has become of its folder."""

    @property
    def unsaved(self) -> bool:
        return self._due < math.inf or self._saving is not None

    def note(self, tests: Iterable[Test], within_s: float) -> None:
        self._changed.update(tests)
        self._due = min(self._due, monotonic() + within_s)

    def tend(self, prepare: Callable[[], None]) -> None:
        """To be called often. Starts a save if one is due, after `prepare`, and never waits."""
        if self._saving and self._saving.done():
            self._collect()
        if not self._saving and monotonic() >= self._due and not self._visit.empty:
            prepare()
            self._start()

    def save(self) -> None:
        """Now. Raises OutputError."""
        self._collect()
        self._start()
        self._collect()
        if self.problem:
            raise OutputError(self.problem)

    def close(self) -> None:
        self._collect()
        if self._thread:
            self._thread.shutdown()
        self._thread = None
        self._held.close()

    def follow_folder(self) -> bool:
        """To where it has been renamed, if that is beside it. Returns whether it has gone."""
        if not self._identity or _identity(self.folder) == self._identity:
            return False
        self._collect()
        old, beside = self.folder, self.folder.absolute().parent.glob("*")
        self.folder = next((path for path in beside if _identity(path) == self._identity), old)
        if self.folder is old:
            self.folder = new_folder() if old.exists() else old
            self._visit.forget_folder()
            self.warning = f"{old} was moved or deleted; the whole visit is saved in {self.folder}"
            self._held.close()
            self._claimed, self._identity = False, None
        else:
            self.warning = f"{old} was renamed; the visit is saved in {self.folder}"
            for test in self._visit.tests:
                test.relocate(old.absolute(), self.folder)
        self.note(self._visit.tests, AFTER_EDIT_S)
        return True

    def _start(self) -> None:
        give_places(self._visit)
        ids = None if self.problem else {test.id for test in self._changed}
        self._changed, self._due = set(), math.inf
        self._thread = self._thread or ThreadPoolExecutor(1, "keeper")
        self._saving = self._thread.submit(self._write, self._visit.snapshot(), ids)

    def _collect(self) -> None:
        saving, self._saving = self._saving, None
        try:
            if saving:
                saving.result()
                self.problem, self.has_saved = None, True
        except Exception as error:  # no failure to save may end a run
            if not (of_disk := isinstance(error, OutputError)):
                self._on_fault(error)
            self.problem = str(error) if of_disk else "a fault in the program; the log has it"
            self.note([], AFTER_SIGNAL_S)

    def _write(self, visit: Visit, ids: set[int] | None) -> None:
        try:
            report, fault = report_of(visit.done()), None
        except Exception as error:  # a report can be made again, and the visit cannot
            self._on_fault(error)
            report, fault = NO_REPORT, OutputError(REPORT_FAILED)
        try:
            if not self._claimed:
                self._held.enter_context(claim(self.folder))
                self._claimed, self._identity = True, _identity(self.folder)
            write_set(self.folder, visit_files(visit, self.folder, report, ids))
        except OutputError as error:
            raise OutputError(f"{error}. {self._write_elsewhere(visit, report)}") from None
        if fault:
            raise fault

    def _write_elsewhere(self, visit: Visit, report: bytes) -> str:
        files = visit_files(visit, None, report)
        try:
            if self._refuge:
                write_set(self._refuge, files)
            else:
                self._refuge = rescue(files)
        except OutputError as error:
            self._refuge = None
            return f"The visit is not saved: {error}"
        return f"The visit is saved in {self._refuge}"


def _identity(folder: Path) -> tuple[int, int] | None:
    try:
        status = folder.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
