"""A visit for a Python program: the same owner and commands as behind the window."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any, Self

from streamer.exam import catalogue as catalogues
from streamer.exam.commands import AllowMixing, Redo, Select, Undo
from streamer.exam.edit import Edit, Refused
from streamer.exam.examination import Examination
from streamer.exam.kinds import kind_of
from streamer.exam.muscle.commands import AddResults
from streamer.exam.nerve.commands import AddSweeps, AddTable
from streamer.exam.nerve.tables import table_in
from streamer.exam.report import report_of
from streamer.exam.test import Test
from streamer.exam.visit import Visit
from streamer.exam.visit_files import folder_of, holds_work, load_visit
from streamer.outputs.folders import claim
from streamer.owner.owner import Owner
from streamer.runtime.landmarks import landmarks_of
from streamer.runtime.offline import analyze
from streamer.runtime.sources import read_options


class OpenVisit:
    """A visit in a folder, open for reading and for commands. Use it in a `with` block.

    Other programs are kept out of the folder until it is closed, and closing saves it.
    """

    def __init__(
        self, folder: str | os.PathLike[str], catalogue: str | os.PathLike[str] | None = None
    ) -> None:
        """Open or start a visit.

        Args:
            folder: A saved visit, study or conduction result. If it holds none, a new visit starts
                there, with today's date.
            catalogue: A laboratory's own catalogue file.

        Raises:
            SourceError: The visit or the catalogue cannot be read.
            OutputError: The folder cannot be written, or another program is using it.
        """
        path, rows = Path(folder), catalogues.load(Path(catalogue) if catalogue else None)
        root = (folder_of(path) if (saved := holds_work(path)) else None) or path
        with contextlib.ExitStack() as held:
            held.enter_context(claim(root))
            visit = load_visit(path) if saved else Visit.today()
            self._open: Owner | None = Owner(Examination(visit, rows), root)
            self._visit, self._held = visit, held.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def visit(self) -> Visit:
        """The visit as it stands. Change it only with `do`."""
        return self._visit

    def do(self, command: object) -> str:
        """Carry out a command, whole or not at all.

        Args:
            command: One of `streamer.commands`, which include `Undo` and `Redo`.

        Returns:
            What was done, in words.

        Raises:
            Refused: It makes no sense for this visit, which is then unchanged.
        """
        if not isinstance(command, Edit | Select | Undo | Redo | AllowMixing):
            raise Refused(f"{type(command).__name__} is not one of streamer.commands")
        return self._owner.do(command)

    def add_recording(self, source: str | os.PathLike[str], **settings: Any) -> str:
        """Analyse a source with the selected step's mode and settings, and put it in that step.

        Args:
            source: A recording or a simulation; for a nerve, also a table of sweeps.
            **settings: Fields of `Settings` that override the step's, as `invert=True`.

        Returns:
            What was done, in words.

        Raises:
            Refused: No test is selected, the settings are of another kind of test, the muscle has
                this signal already, it would mix simulated and real signals, or it is a recorded
                run of both a muscle and a nerve.
            SourceError: The source cannot be read.
        """
        name, used = os.fspath(source), self._owner.examination.settings.changed(**settings)
        if not (test := self._visit.selected) or not kind_of(test).takes(used):
            raise Refused("first add or select a test of the kind that this recording is for")
        stimulated = used.active_mode.finds == "sweep"
        if stimulated and (table := table_in(name, read_options(used))):
            return self.do(AddTable(name, table, used))
        results = analyze(name, used)
        if results.units if stimulated else results.sweeps:
            raise Refused(f"{name} holds both a muscle and a nerve; `streamer open` keeps both")
        if stimulated:
            return self.do(AddSweeps(results))
        return self.do(AddResults(results, landmarks_of(name, used)))

    def results(self, test: int) -> dict[str, Any]:
        """Give a test's units or responses, with their measures and the examiner's edits.

        Args:
            test: The test's id.

        Returns:
            What its `study.json` or `conduction.json` holds.

        Raises:
            Refused: The visit has no such test.
        """
        found = self._owner.examination.test(test, Test)  # type: ignore[type-abstract]
        storage = kind_of(found).storage
        return json.loads(storage.files(found, self._visit, None, None)[storage.file])

    def report(self, anonymous: bool = False) -> str:
        """Make the report, without saving it.

        Args:
            anonymous: True leaves out the patient's details, the date and all free text.

        Returns:
            One HTML page that needs no other file.
        """
        return report_of((self._visit.anonymised() if anonymous else self._visit).done()).decode()

    def save(self) -> Path | None:
        """Write the visit and its report to the folder.

        Returns:
            The report's path, or None if the visit is still empty.

        Raises:
            OutputError: The folder failed. The message says where the visit is saved instead.
        """
        return self._owner.save()

    def close(self) -> None:
        """Save what has changed, and free the folder. Closing again does nothing.

        Raises:
            OutputError: As for `save`.
        """
        owner, self._open = self._open, None
        with self._held:
            if owner:
                owner.close()

    @property
    def _owner(self) -> Owner:
        if not self._open:
            raise Refused("the visit is closed; open it again")
        return self._open
