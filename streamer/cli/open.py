"""streamer open: stored work in the window, with no source running."""

import argparse
import contextlib
from pathlib import Path

from streamer.cli import kept
from streamer.cli.analyze import outcomes
from streamer.cli.examine import has_started, show
from streamer.cli.run import window_for
from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings, SettingsError
from streamer.exam.examination import Examination
from streamer.exam.gather import add_results, add_sweeps
from streamer.exam.muscle import Study
from streamer.exam.muscle.summary import summary_of
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.tables import add_table, table_in
from streamer.exam.visit import Visit
from streamer.exam.visit_files import folder_of, holds_work, load_visit
from streamer.outputs.folders import VISIT_FILES, OutputError, claim, is_claimed, set_aside
from streamer.runtime.background import BackgroundSession
from streamer.runtime.landmarks import landmarks_of
from streamer.runtime.options import RunOptions
from streamer.runtime.sources import read_options
from streamer.views.terminal.console import print_set_aside, print_warning


def main(arguments: argparse.Namespace) -> int:
    # If --out is among them, the others join it.
    arguments.paths.sort(key=lambda name: not _lies_in(Path(name), arguments.out))
    first, reference = Path(arguments.paths[0]), kept.reference_from(arguments)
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
        visit = _gathered(arguments)
        if not in_place:
            visit.forget_places()
        examination = Examination(visit, folder, reference, arguments.mix)
        described = kept.describe(visit, arguments)
        if arguments.out and not in_place:
            inputs = [name for name in arguments.paths if not holds_work(Path(name))]
            print_set_aside(set_aside(arguments.out, VISIT_FILES, inputs))
        if described or arguments.out or len(arguments.paths) > 1:
            examination.changed(everywhere=True)
        if window and has_started(window):
            examination.opened_for_review = True
            options = RunOptions(audio=not arguments.no_audio, record_devices_in=examination.folder)
            session = BackgroundSession(None, Settings(), options)
            show(window, session, examination, None if arguments.no_audio else options.volume)
            return int(session.failed_to_store)
        _print(visit)
        if folder:
            examination.changed()
        if report := examination.close():
            print(f"wrote {report}")
    return 0


def _lies_in(path: Path, out: Path | None) -> bool:
    home = folder_of(path) if out and holds_work(path) else None
    return bool(home and out and home.resolve() == out.resolve())


def _gathered(arguments: argparse.Namespace) -> Visit:
    """Stored work comes first. Recordings make one further muscle, and tables one nerve."""
    stored = [Path(name) for name in arguments.paths if holds_work(Path(name))]
    sources = [name for name in arguments.paths if not holds_work(Path(name))]
    if not sources and settings_from(arguments) != Settings():
        print_warning("settings apply to recordings, and change nothing in stored work")
    visit, *others = [load_visit(path) for path in stored] or [Visit()]
    for path, other in zip(stored[1:], others, strict=True):
        if len({visit.patient, other.patient} - {""}) > 1:
            raise SettingsError(f"{path} is of another patient")
        for simulated in other.kinds:
            kept.refuse_to_mix(visit, simulated, arguments)
        for part in visit.take_in(other):
            print_warning(
                f"{other.title(part)} of {path} has the same signals as a part that is "
                "in the visit already, and is left out"
            )
    _add_recordings(visit, _add_tables(visit, sources, arguments), arguments)
    return visit


def _add_tables(visit: Visit, sources: list[str], arguments: argparse.Namespace) -> list[str]:
    """Returns the sources that are no tables of sweeps."""
    nerve, settings, others = Conduction(), settings_from(arguments), []
    for source in sources:
        if table := table_in(source, read_options(settings)):
            kept.refuse_to_mix(visit, False, arguments)
            add_table(nerve, source, table, settings)
        else:
            others.append(source)
    if not nerve.empty:
        visit.nerves.append(nerve)
        visit.current = [nerve]
    return others


def _add_recordings(visit: Visit, sources: list[str], arguments: argparse.Namespace) -> None:
    study = Study()
    for outcome in outcomes(arguments, sources, [None] * len(sources)) if sources else []:
        if isinstance(outcome, Exception):
            raise outcome
        if not outcome:
            continue
        kept.refuse_to_mix(visit, outcome.source.kind == "simulated", arguments)
        landmarks = landmarks_of(outcome.source.name, outcome.settings)
        if any(each.run_like(landmarks) for each in visit.muscles):
            print_warning(f"{outcome.source.name} is in the visit already, and counts once")
            continue
        for notice in outcome.notices:
            print_warning(f"{outcome.source.name}: {notice.message}")
        visit.muscles += [study] * (study not in visit.muscles)
        visit.current = [*(part for part in visit.current if part in visit.nerves), study]
        add_results(study, outcome, landmarks, visit.numbering)
        visit.nerves += [add_sweeps(Conduction(), outcome)] if outcome.sweeps else []


def _print(visit: Visit) -> None:
    """Without the patient's details, since output is often logged."""
    for study in (study for study in visit.muscles if not study.empty):
        counted, sites = len(summary_of(study).counted), len(study.sites)
        print(f"{visit.title(study)}: {counted} of {len(study.parts)} units count; sites: {sites}")
    for nerve in (nerve for nerve in visit.nerves if not nerve.empty):
        sweeps = sum(len(point.sweeps) for point in nerve.points)
        print(f"{visit.title(nerve)}: {sweeps} sweeps; points: {len(nerve.points)}")
