"""streamer run with a visit: a new one, or one to go on with."""

import argparse
import contextlib
import datetime
from dataclasses import replace
from pathlib import Path

from streamer.cli import kept
from streamer.cli.settings_flags import settings_from
from streamer.core.cues import ChangeSettings
from streamer.events import Notice
from streamer.exam import unfinished
from streamer.exam.commands import differs
from streamer.exam.edit import Refused
from streamer.exam.examination import Prepare
from streamer.exam.visit import IDENTITY, OTHER_DAY, Visit
from streamer.exam.visit_files import folder_of, load_visit
from streamer.outputs.folders import RESULT_FILES, VISIT_FILES, claim, set_aside, write_set
from streamer.outputs.recording.playback import recorded_settings
from streamer.owner.owner import Owner
from streamer.runtime import run_log
from streamer.runtime.background import BackgroundSession
from streamer.runtime.naming import free_run_folder
from streamer.runtime.options import RunOptions
from streamer.runtime.processes import on_stop_signal, share_promptly
from streamer.runtime.sources import files_among, is_live, is_simulated
from streamer.views.qt.process import NoWindowError, WindowProcess
from streamer.views.terminal import log
from streamer.views.terminal.console import USER_ERRORS, print_set_aside, print_warning


def has_started(window: WindowProcess) -> bool:
    try:
        window.wait_until_ready()
    except NoWindowError as problem:
        print_warning(f"no window: {problem}")
        return False
    return True


def examine(
    window: WindowProcess | None, arguments: argparse.Namespace, options: RunOptions
) -> tuple[BackgroundSession, Visit]:
    source = arguments.source
    simulated = is_simulated(source, settings_from(arguments))
    saved = arguments.study or (window and _offered(window, arguments))
    home = folder_of(saved) if saved else None
    folder = arguments.out or home
    with claim(folder) if folder else contextlib.nullcontext():
        visit = kept.opened(saved) if saved else Visit.today()
        if saved and not arguments.study:  # the same command again must not select an earlier test
            vars(arguments).update(dict.fromkeys(kept.OF_TESTS))
        if is_live(source) and arguments.study and not arguments.merge_days:
            if visit.is_of_another_day():
                raise Refused(f"{OTHER_DAY.lower()}; start a new one, or add --merge-days")
            if differs(visit.date, datetime.date.today()):
                print_warning("this visit's date may not be today's, and it gets today's signal")
        examination = kept.examining(visit, arguments, adds_signal=True)
        examination.refuse_to_mix(simulated)
        kept.tell_of_kept(base := visit.kept_settings(), arguments)
        # The source's own settings give way to the step's, and those to the flags.
        examination.do(Prepare(settings_from(arguments, recorded_settings(source, base))))
        kept.name_tests(examination, arguments, adds_signal=True)
        examination.do(ChangeSettings(settings_from(arguments, examination.settings)))
        in_place = bool(folder and home and folder.samefile(home))
        if not in_place:
            visit.forget_folder()
        owner = Owner(examination, folder)
        options = replace(options, home=owner.keeper.folder, numbering=visit.numbering)
        options = replace(options, record_devices=not arguments.no_record)
        session = BackgroundSession(source, examination.settings, options, drops=False)
        if folder and not in_place:
            inputs = files_among(source, arguments.reference)
            print_set_aside(set_aside(folder, VISIT_FILES, inputs))
        elif options.out:
            _keep_results(options.out)
        show(window, session, owner, options, for_review=False)
    return session, examination.visit


def show(
    window: WindowProcess | None,
    session: BackgroundSession,
    owner: Owner,
    options: RunOptions,
    for_review: bool,
) -> None:
    on_stop_signal(session.interrupt)
    share_promptly()
    owner.run = session
    try:
        with session:
            volume = options.volume if options.audio else None
            if not window:
                log.show_best(owner, options.headless)
            elif not window.show(owner, volume, for_review):
                print_warning(f"the window keeps failing; the log in {run_log.folder()} says how")
                session.failed_to_store = True
                if owner.examination.running:  # it goes on here until it ends, or Ctrl-C
                    log.show_best(owner, options.headless)
    finally:
        log.print_events([event for event in owner.poll() if isinstance(event, Notice)])
        report = owner.close()
    for warning in owner.new_warnings():
        print_warning(warning)
    if report:
        print(f"wrote {report}")


def _offered(window: WindowProcess, arguments: argparse.Namespace) -> Path | None:
    """The visit that was never closed, if the user wants to go on with it."""
    for folder in unfinished.unfinished_visits():
        if arguments.duration or (arguments.out and arguments.out.resolve() != folder):
            print_warning(f"the visit in {folder} was not closed; --visit goes on with it")
            continue
        try:
            visit = load_visit(folder)
        except USER_ERRORS as error:
            print_warning(f"the visit in {folder} was not closed, and does not open: {error}")
            unfinished.note_closed(folder)
            continue
        if any(getattr(arguments, n) not in (None, getattr(visit, n)) for n in IDENTITY):
            continue
        who = ", ".join(filter(None, [visit.name, visit.patient, visit.date]))
        tests = ", ".join(map(visit.title, visit.done().tests))
        if window.ask(f"This visit was not closed:\n\n{who}\n{tests}\n\nIt is in {folder}."):
            return folder
        unfinished.note_closed(folder)
        break
    return None


def _keep_results(folder: Path) -> None:
    """The visit's earlier result files make room, and stay with it."""
    names = [name for name in RESULT_FILES if (folder / name).is_file()]
    place = free_run_folder(folder).name
    moved = {f"{place}/{name}": (folder / name).read_bytes() for name in names}
    write_set(folder, moved | dict.fromkeys(names))
