"""What `run`, `open` and `study` share: the flags about a visit, as commands."""

import argparse
from pathlib import Path

from streamer.cli.settings_flags import settings_from
from streamer.core.cues import ChangeSettings
from streamer.core.results import Results
from streamer.core.settings import Settings, SettingsError, described_fields
from streamer.exam import catalogue
from streamer.exam.anatomy import Side, split_side
from streamer.exam.commands import (
    AddList,
    AddTest,
    AllowMixing,
    NameTest,
    Select,
    SetDetails,
    checked_detail,
    differs,
)
from streamer.exam.examination import Examination
from streamer.exam.kinds import kind_of
from streamer.exam.muscle import Study
from streamer.exam.muscle.commands import AddResults, Annotate, SetReference
from streamer.exam.muscle.reference import load_reference
from streamer.exam.muscle.run import PARTIAL, Run, settings_of
from streamer.exam.nerve.commands import SetLimits, SetTemperature
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.limits import load_limits
from streamer.exam.test import Test
from streamer.exam.visit import DETAILS, IDENTITY, Visit
from streamer.exam.visit_files import load_visit
from streamer.runtime.landmarks import landmarks_of
from streamer.views.terminal.console import print_warning

OF_TESTS = ("muscle", "side", "label", "notes", "nerve", "temperature", "list", "step")
DESCRIBING = (*DETAILS, *OF_TESTS, "reference", "limits")
FORMAT = ("channel", "baud", "protocol", "dtype", "channels")  # may differ for the same signal


def opened(path: Path) -> Visit:
    visit = load_visit(path)
    for warning in visit.warnings:
        print_warning(warning)
    return visit


def examining(visit: Visit, arguments: argparse.Namespace, adds_signal: bool) -> Examination:
    """With the patient's details. These are corrected only by a command that adds nothing."""
    given = vars(arguments)
    examination = Examination(visit, catalogue.load(given.get("catalogue")))
    examination.do(AllowMixing(arguments.mix))
    for name, load in (("reference", load_reference), ("limits", load_limits)):
        examination.offered += [load(given[name])] if given.get(name) else []
    details = {n: checked_detail(n, given[n]) for n in DETAILS if given.get(n) is not None}
    for name in (*IDENTITY, "age", "date", "conclusion") if adds_signal and not visit.empty else ():
        if differs(getattr(visit, name), details.get(name)):
            flag = f"--{name.replace('_', '-')}"
            raise SettingsError(
                f"the saved visit has another {flag}. Start a new visit, or first correct it with "
                f"`streamer open VISIT {flag} …` alone"
            )
    if details:
        examination.do(SetDetails(details))
    return examination


def name_tests(
    examination: Examination,
    arguments: argparse.Namespace,
    adds_signal: bool,
    renames: bool = False,
) -> None:
    """Signal that is to come goes to the test of that name. With none, the name is a correction.

    With `renames`, it is one even if the visit has another test of that name.
    """
    given, visit = vars(arguments), examination.visit
    nerve, muscle, side = given.get("nerve"), given.get("muscle"), given.get("side")
    if given.get("list"):
        examination.do(AddList(arguments.list, side or ""))
        side = side if nerve or muscle else None
    study, conduction = visit.latest(Study), visit.latest(Conduction)
    of_nerve = (
        conduction and (not study or study.empty) and not conduction.blank and "nerve" in given
    )
    if nerve or (side and of_nerve and not muscle):
        name, own_side = split_side(nerve or "")
        if own_side and side not in (None, own_side):
            raise SettingsError("--nerve and --side name different sides")
        row = examination.catalogue.find(name)
        kind = row.kind if row and row.kind != "muscle" else None
        named, present = settings_from(arguments), examination.settings
        asked = "response" in given or named.response != "motor"
        kind = named.test or kind or (named.response if asked else present.test or present.response)
        _name(examination, conduction, name, own_side or side, kind, adds_signal, renames)
        side = side if muscle else None
    if muscle is not None or side:
        _name(examination, study, muscle or "", side, "muscle", adds_signal, renames)
    if given.get("step") and (selected := visit.selected):
        examination.do(Select(selected.id, arguments.step))
        flagged = settings_from(arguments, examination.settings)
        if not kind_of(selected).takes(flagged) or selected.step_for(flagged) != selected.step:
            raise SettingsError(f"the step {arguments.step!r} has another mode than the flags give")
    elif given.get("step"):
        raise SettingsError("--step needs a test; add --muscle, --nerve or --list")
    _annotate(examination, arguments)


def _name(
    examination: Examination,
    at_hand: Test | None,
    name: str,
    side: Side | None,
    kind: str,
    adds_signal: bool,
    renames: bool,
) -> None:
    if at_hand and not name:
        name, kind = at_hand.name, at_hand.kind
    sought = examination.identity(examination.new_test(name, "", kind))[:2]
    namesakes = [
        t for t in examination.visit.tests if name and examination.identity(t)[:2] == sought
    ]
    same = [test for test in namesakes if side in (None, test.side) and not renames]
    if len(same) > 1 and not side and at_hand not in same:
        raise SettingsError(f"the visit has {name} more than once; add --side")
    unsaid = at_hand and (not at_hand.name or at_hand in namesakes) and at_hand.kind == kind
    fills_in = at_hand and unsaid and (not at_hand.side or side in (None, at_hand.side))
    if same:
        examination.do(Select(at_hand.id if at_hand and at_hand in same else same[0].id))
    elif at_hand and not at_hand.blank and (fills_in or not adds_signal):
        examination.do(NameTest(name, side or at_hand.side, test=at_hand.id))
        examination.do(Select(at_hand.id))
    else:
        examination.do(AddTest(name, side or "", kind))


def _annotate(examination: Examination, arguments: argparse.Namespace) -> None:
    given, visit = vars(arguments), examination.visit
    if any(given.get(name) is not None for name in ("label", "notes", "reference")):
        study = _at_hand(examination, visit.latest(Study), "muscle")
        examination.do(Annotate(arguments.label, arguments.notes, test=study))
        if arguments.reference:
            examination.do(SetReference(load_reference(arguments.reference), test=study))
    if given.get("temperature") is not None:
        named = settings_from(arguments)
        nerve = _at_hand(examination, visit.latest(Conduction), named.test or named.response)
        examination.do(SetTemperature(arguments.temperature, test=nerve))
    for each in visit.nerves if given.get("limits") else []:
        examination.do(SetLimits(load_limits(arguments.limits), test=each.id))


def _at_hand(examination: Examination, test: Test | None, kind: str) -> int:
    """Its id. One that has to be added does not take the signal from the selected test."""
    if test:
        return test.id
    selected = examination.visit.selected
    examination.do(AddTest(kind=kind))
    if selected:
        examination.do(Select(selected.id))
    return examination.visit.tests[-1].id


def step_settings(
    examination: Examination, arguments: argparse.Namespace, base: Settings
) -> Settings:
    """For recordings that go to the latest selected muscle. --step or --mode names their step."""
    study = examination.test(None, Study)
    mode = settings_from(arguments).active_mode
    examination.do(Select(study.id, arguments.step))
    if not arguments.step and mode.finds != "sweep":
        examination.do(ChangeSettings(examination.settings.changed(mode=mode.name)))
    of_step = study.steps[study.step].settings if arguments.step else ()
    return base.changed(**{name: getattr(examination.settings, name) for name in of_step})


def add_recording(
    examination: Examination, results: Results, among: list[Study], replacing: bool
) -> None:
    """To the latest selected muscle, unless one of `among` has that signal already.

    There it completes a partial analysis. If `replacing`, so do more signal and other settings.
    """
    name, landmarks = results.source.name, landmarks_of(results.source.name, results.settings)
    command = AddResults(results, landmarks)
    for study, same in [(s, run) for s in among if (run := s.run_like(landmarks))][:1]:
        if not _replaces(results, same, replacing):
            print_warning(f"{name} is the same signal as {same.file_name}, and counts once")
            return
        print_warning(f"{name} replaces the earlier analysis of {same.file_name}")
        command = AddResults(results, landmarks, same.sites[0].number, test=study.id)
    examination.do(command)
    for message in {n.code: n.message for n in reversed(results.notices)}.values():
        print_warning(f"{name}: {message}")


def _replaces(results: Results, run: Run, replacing: bool) -> bool:
    if PARTIAL in results.notices:
        return run.partial and results.health.time_s > run.health.time_s
    analysis = tuple(name for name in Settings.__struct_fields__ if name not in FORMAT)
    longer = results.health.time_s > run.health.time_s + 1
    differing = longer or results.settings.differs(settings_of(run.settings), analysis)
    return run.partial or (replacing and differing)


def tell_of_kept(kept: Settings, arguments: argparse.Namespace) -> None:
    """Name each setting that comes from the saved work, and from no flag."""
    used, plain = settings_from(arguments, kept), settings_from(arguments)
    flags = [
        field.flag if value is True else f"{field.flag} {value}"
        for field in described_fields()
        if (value := getattr(used, field.name)) != getattr(plain, field.name)
    ]
    if flags:
        print_warning(f"as in the saved study: {', '.join(flags)}")
