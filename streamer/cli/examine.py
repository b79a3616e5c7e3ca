"""streamer run in the window: a new visit, or one to go on with."""

import argparse
import contextlib
from dataclasses import replace
from pathlib import Path

from streamer.cli import kept
from streamer.cli.settings_flags import settings_from
from streamer.exam import unfinished
from streamer.exam.examination import Examination
from streamer.exam.visit import Visit
from streamer.exam.visit_files import folder_of, load_visit
from streamer.outputs.folders import RESULT_FILES, VISIT_FILES, claim, set_aside, write_set
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.background import BackgroundSession
from streamer.runtime.naming import free_run_folder
from streamer.runtime.options import RunOptions
from streamer.runtime.processes import on_stop_signal
from streamer.runtime.sources import files_among, is_simulated
from streamer.views.qt.process import NoWindowError, WindowProcess
from streamer.views.terminal.console import USER_ERRORS, print_set_aside, print_warning


def has_started(window: WindowProcess) -> bool:
    try:
        window.wait_until_ready()
    except NoWindowError as problem:
        print_warning(f"no window: {problem}")
        return False
    return True


def examine(
    window: WindowProcess, arguments: argparse.Namespace, options: RunOptions
) -> BackgroundSession:
    source, reference = arguments.source, kept.reference_from(arguments)
    simulated = is_simulated(source, settings_from(arguments))
    saved = arguments.study or _offered(window, arguments)
    home = folder_of(saved) if saved else None
    folder = arguments.out or home
    with claim(folder) if folder else contextlib.nullcontext():
        visit = load_visit(saved) if saved else Visit.today()
        kept.refuse_to_mix(visit, simulated, arguments)
        in_place = bool(folder and home and folder.samefile(home))
        if not in_place:
            visit.forget_places()
        examination = Examination(visit, folder, reference, arguments.mix)
        if saved and not arguments.study:  # the same command again must not rename a later muscle
            vars(arguments).update(dict.fromkeys(kept.OF_A_STUDY + kept.OF_A_NERVE))
        if kept.describe(visit, arguments) and saved:
            examination.changed(everywhere=True)
        kept.tell_of_kept(base := visit.kept_settings(examination.study), arguments)
        settings = settings_from(arguments, recorded_settings(source, base))
        recordings = None if arguments.no_record else examination.folder
        options = replace(options, record_devices_in=recordings, numbering=visit.numbering)
        session = BackgroundSession(source, settings, options)
        if folder and not in_place:
            inputs = files_among(source, arguments.reference)
            print_set_aside(set_aside(folder, VISIT_FILES, inputs))
        elif options.out:
            _keep_results(options.out)
        show(window, session, examination, None if arguments.no_audio else arguments.volume)
    return session


def show(
    window: WindowProcess, session: BackgroundSession, work: Examination, volume: float | None
) -> None:
    on_stop_signal(session.interrupt)
    with session:
        report = window.show(session, work, volume)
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
        if arguments.patient not in (None, visit.patient):
            continue
        who = ", ".join(filter(None, [visit.patient, visit.date]))
        parts = ", ".join(map(visit.title, visit.parts))
        if window.ask(f"This visit was not closed:\n\n{who}\n{parts}\n\nIt is in {folder}."):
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
