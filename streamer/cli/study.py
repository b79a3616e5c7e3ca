"""streamer study"""

import argparse
from pathlib import Path

from streamer.cli import kept
from streamer.cli.analyze import interruption, outcomes
from streamer.cli.settings_flags import settings_from
from streamer.core.modes.rest.rules import LABELS
from streamer.core.settings import Settings, SettingsError
from streamer.exam.commands import AddTest, Select
from streamer.exam.examination import Examination
from streamer.exam.muscle import Study
from streamer.exam.muscle.commands import ConfirmActivity, RemoveSite
from streamer.exam.muscle.files import save_study
from streamer.exam.muscle.remarks import finding_text
from streamer.exam.muscle.summary import Summary, summary_of
from streamer.exam.visit import Visit
from streamer.exam.visit_files import INDEX, folder_of, holds_work, save_visit
from streamer.outputs.folders import STUDY_FILES, claim, protect_inputs, set_aside
from streamer.runtime.landmarks import find_landmarks, landmarks_of
from streamer.views.terminal.console import print_set_aside, print_warning

FILES = "study.json, study.csv and report.html"


def main(arguments: argparse.Namespace) -> int:
    saved = [Path(name) for name in arguments.sources if holds_work(Path(name))]
    sources = [name for name in arguments.sources if not holds_work(Path(name))]
    if len(saved) > 1:
        raise SettingsError("only one saved study can be reopened at a time")
    if not sources and settings_from(arguments) != Settings():
        print_warning("settings apply to recordings, and change nothing in a saved study")
    out = arguments.out
    inputs = [*sources, *filter(None, [arguments.reference])]
    with claim(out):
        protect_inputs(out, STUDY_FILES, inputs)
        visit = kept.opened(saved[0]) if saved else Visit()
        root = folder_of(saved[0]) if saved else None
        examination = kept.examining(visit, arguments, adds_signal=bool(sources))
        if not visit.latest(Study):
            if visit.damaged and not arguments.muscle:
                raise SettingsError("part of that visit is damaged; say which muscle with --muscle")
            examination.do(Select(visit.muscles[-1].id) if visit.muscles else AddTest())
        examination.do(Select(examination.test(None, Study).id))
        kept.name_tests(examination, arguments, adds_signal=bool(sources))
        study = examination.test(None, Study)
        earlier = set(study.parts)
        _remove(examination, study, arguments)
        _add(examination, study, sources, arguments)
        status = interruption()
        for text in arguments.confirm or []:
            _confirm(examination, study, text)
        if root and out.resolve() in (root.resolve(), (root / (study.place or "")).resolve()):
            wrote = _save_in_place(visit, study, root, lost_units=not earlier <= set(study.parts))
        else:
            print_set_aside(set_aside(out, STUDY_FILES, inputs))
            save_study(study, out)
            wrote = f"{FILES} in {out}"
    _print(study, summary_of(study))
    print(f"wrote {wrote}")
    return status


def _save_in_place(visit: Visit, study: Study, root: Path, lost_units: bool) -> str:
    own = root / (study.place or "")
    with claim(root):
        if lost_units:
            print_set_aside(set_aside(own, STUDY_FILES, copy=True))
        if (root / INDEX).exists() or not study.place or visit.to_keep:
            save_visit(visit, root)
            return f"the visit and its report.html in {root}"
        save_study(study, own)
    return f"{FILES} in {own}"


def _add(
    examination: Examination, study: Study, sources: list[str], arguments: argparse.Namespace
) -> None:
    if not sources:
        return
    find_landmarks(study)
    kept.tell_of_kept(base := examination.visit.kept_settings(), arguments)
    base = kept.step_settings(examination, arguments, base)
    for outcome in outcomes(arguments, sources, [None] * len(sources), base):
        if isinstance(outcome, Exception):
            raise outcome
        if outcome:
            kept.add_recording(examination, outcome, [study], replacing=True)
            if count := len(outcome.sweeps):
                print_warning(f"a study leaves out the {count} sweeps; `streamer open` keeps them")


def _remove(examination: Examination, study: Study, arguments: argparse.Namespace) -> None:
    for number in dict.fromkeys(arguments.remove_site or []):
        examination.do(RemoveSite(number))
    for name in arguments.remove_source or []:
        runs = [run for run in study.runs if run.source["name"] == name]
        runs = runs or [run for run in study.runs if run.file_name == name]
        runs = runs or [*filter(None, [study.run_like(landmarks_of(name, Settings()))])]
        if len({run.source["name"] for run in runs}) != 1:
            known = ", ".join(run.source["name"] for run in study.runs) or "none"
            raise SettingsError(f"{name} names no single source; the study has {known}")
        for run in runs:
            examination.do(RemoveSite(run.sites[0].number, whole_source=True))


def _confirm(examination: Examination, study: Study, text: str) -> None:
    number, _, name = text.partition("=")
    label = next((label for label in LABELS if label == name.strip().casefold()), None)
    unit = study.parts.get(int(number)) if number.isdecimal() else None
    if not label or not unit or not unit.suggestion:
        raise SettingsError(
            f"--confirm takes the id of a generator at rest, then = and one of: {', '.join(LABELS)}"
        )
    examination.do(ConfirmActivity(unit.id, label))


def _print(study: Study, summary: Summary) -> None:
    print(f"{len(summary.counted)} units count, {len(summary.left_out)} are left out")
    if summary.counted:
        means = "mean amplitude {amplitude_uv:.0f} µV, duration {duration_ms:.1f} ms".format(
            **summary.mean
        )
        print(f"{means}, wavelet index {summary.wavelet_index:.1f}")
    for unit, same in summary.duplicates.items():
        print(f"unit {unit} may be unit {same}, met at another site")
    if finding := summary.finding:
        print(f"Finding: {finding_text(finding)}, against {finding.reference}")
        print(*finding.evidence, finding.caution, sep="\n")
    else:
        print(f"No finding. {summary.no_finding}", *summary.evidence, sep="\n")
    if not study.reference:
        print("`streamer reference` builds your own reference, to give with --reference.")
    interference = summary.interference
    print(f"Interference pattern: {interference.pattern or 'not judged'}.", *interference.evidence)
    if interference.pattern:
        print(f"Cloud: {interference.reference}. {interference.caution}")
    for each in study.units:
        if suggestion := each.suggestion:
            confirmed = each.edits.confirmed or "not yet"
            print(f"generator {each.id}: suggested {suggestion.label}, confirmed {confirmed}")
