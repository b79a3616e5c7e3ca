"""streamer open: stored work in the window, with no source running."""

import argparse
import contextlib
from pathlib import Path

from streamer.cli import kept
from streamer.cli.analyze import interruption, outcomes
from streamer.cli.examine import has_started, show
from streamer.cli.run import window_for
from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings
from streamer.exam.commands import AddTest, RemoveTest, Select, TakeIn
from streamer.exam.edit import Refused
from streamer.exam.examination import Examination
from streamer.exam.kinds import kind_of
from streamer.exam.nerve.commands import AddSweeps, AddTable
from streamer.exam.nerve.tables import named_by, table_in
from streamer.exam.visit import Visit
from streamer.exam.visit_files import folder_of, holds_work
from streamer.outputs.folders import VISIT_FILES, OutputError, claim, is_claimed, set_aside
from streamer.owner.owner import Owner
from streamer.runtime import run_log
from streamer.runtime.background import BackgroundSession
from streamer.runtime.options import RunOptions
from streamer.runtime.sources import read_options
from streamer.views.terminal.console import print_set_aside, print_warning


def main(arguments: argparse.Namespace) -> int:
    # If --out is among them, the others join it.
    arguments.paths.sort(key=lambda name: not _lies_in(Path(name), arguments.out))
    first = Path(arguments.paths[0])
    home = folder_of(first) if holds_work(first) else None
    with window_for(arguments) as window, contextlib.ExitStack() as held:
        folder = arguments.out or home
        try:
            held.enter_context(claim(folder)) if folder else None
        except OutputError as error:
            if arguments.out or not folder or is_claimed(folder):
                raise
            print_warning(f"{error}. Edits will be saved in a new folder")
            folder = None
        in_place = bool(folder and home and folder.samefile(home))
        examination = _gathered(arguments)
        status = interruption()
        if not in_place:
            examination.visit.forget_folder()
        if arguments.out and not in_place:
            inputs = [name for name in arguments.paths if not holds_work(Path(name))]
            print_set_aside(set_aside(arguments.out, VISIT_FILES, inputs))
        owner = Owner(examination, folder)
        if window and not status and has_started(window):
            if arguments.out:
                owner.keeper.note([], 0)
            options = RunOptions(
                not arguments.no_audio, home=owner.keeper.folder, record_devices=True
            )
            session = BackgroundSession(None, Settings(), options, drops=False)
            with run_log.kept():
                show(window, session, owner, options, for_review=True)
            return int(session.failed_to_store)
        _print(examination.visit)
        described = any(getattr(arguments, name, None) for name in kept.DESCRIBING)
        if folder or described or len(arguments.paths) > 1:
            owner.keeper.note(examination.visit.tests, 0)
            if report := owner.save():
                print(f"wrote {report}")
        owner.keeper.close()
    return status


def _lies_in(path: Path, out: Path | None) -> bool:
    home = folder_of(path) if out and holds_work(path) else None
    return bool(home and out and home.resolve() == out.resolve())


def _gathered(arguments: argparse.Namespace) -> Examination:
    """Stored work comes first. Recordings make one further muscle, and tables one nerve."""
    stored = [Path(name) for name in arguments.paths if holds_work(Path(name))]
    sources = [name for name in arguments.paths if not holds_work(Path(name))]
    if not sources and settings_from(arguments) != Settings():
        print_warning("settings apply to recordings, and change nothing in stored work")
    visit, *others = [kept.opened(path) for path in stored] or [Visit()]
    examination = kept.examining(visit, arguments, adds_signal=bool(others or sources))
    own = set(visit.tests)
    for path, other in zip(stored[1:], others, strict=True):
        _take_in(examination, path, other, arguments.merge_days)
    _add_recordings(examination, _add_tables(examination, sources, arguments), arguments)
    # The flags name what has just come in, and never rename what a saved visit had.
    new = [test for test in visit.tests if test not in own and not test.blank]
    for test in new:
        examination.do(Select(test.id))
    for flag, tests in (("muscle", visit.muscles), ("nerve", visit.nerves)):
        none_new = (others or sources) and not set(tests) & set(new)
        if getattr(arguments, flag) and none_new and any(test.name for test in tests):
            print_warning(f"no {flag} was added, so --{flag} names none")
            setattr(arguments, flag, None)
    kept.name_tests(examination, arguments, adds_signal=False, renames=bool(new))
    return examination


def _take_in(examination: Examination, path: Path, other: Visit, any_day: bool) -> None:
    held = {test.content for test in examination.visit.tests} - {()}
    try:
        examination.do(TakeIn(other, any_day))
    except Refused as refusal:
        raise Refused(f"{path} is not added: {refusal}") from None
    for test in (test for test in other.tests if test.content in held):
        print_warning(
            f"{other.title(test)} of {path} has the same signals as a test that is "
            "in the visit already, and is left out"
        )


def _add_tables(
    examination: Examination, sources: list[str], arguments: argparse.Namespace
) -> list[str]:
    """Returns the sources that are no tables of sweeps."""
    settings = settings_from(arguments)
    tables = [(source, table_in(source, read_options(settings))) for source in sources]
    if first := next((table for _, table in tables if table), None):
        settings = named_by(first, settings)
        examination.do(AddTest(kind=settings.test or settings.response))
    for source, table in tables:
        if table:
            examination.do(AddTable(source, table, settings))
    return [source for source, table in tables if not table]


def _add_recordings(
    examination: Examination, sources: list[str], arguments: argparse.Namespace
) -> None:
    if not sources:
        return
    examination.do(AddTest(kind="muscle"))
    study = examination.visit.muscles[-1]
    base = kept.step_settings(examination, arguments, Settings())
    for outcome in outcomes(arguments, sources, [None] * len(sources), base):
        if isinstance(outcome, Exception):
            raise outcome
        if outcome:
            before = examination.version
            kept.add_recording(examination, outcome, examination.visit.muscles, replacing=False)
            if outcome.sweeps and examination.version > before:
                examination.do(AddTest(kind=outcome.settings.response))
                examination.do(AddSweeps(outcome))
    if not study.runs:
        examination.do(RemoveTest(test=study.id))


def _print(visit: Visit) -> None:
    """Without the patient's details, since output is often logged."""
    for test in (test for test in visit.tests if not test.blank):
        print(f"{visit.title(test)}: {'not done' if test.empty else kind_of(test).line(test)}")
