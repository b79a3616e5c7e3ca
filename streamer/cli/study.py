"""streamer study"""

import argparse
from pathlib import Path

from streamer.cli.analyze import outcomes
from streamer.cli.settings_flags import settings_from
from streamer.core.modes.rest.rules import LABELS
from streamer.core.settings import Settings, SettingsError
from streamer.exam.gather import add_results
from streamer.exam.muscle import Study
from streamer.exam.muscle.files import load_study, save_study
from streamer.exam.muscle.reference import load_reference
from streamer.exam.muscle.remarks import finding_text
from streamer.exam.muscle.summary import Summary
from streamer.outputs.result_files import OutputError, prepare_folder
from streamer.views.terminal.console import print_warning


def main(arguments: argparse.Namespace) -> int:
    saved = [Path(name) for name in arguments.sources if _is_study(Path(name))]
    sources = [name for name in arguments.sources if not _is_study(Path(name))]
    if len(saved) > 1:
        raise SettingsError("only one saved study can be reopened at a time")
    if len(set(sources)) < len(sources):
        raise SettingsError("a recording is named twice; its units would count twice")
    if not sources and settings_from(arguments) != Settings():
        print_warning("settings apply to recordings, and change nothing in a saved study")
    study = open_study(arguments, saved[0] if saved else None, arguments.out)
    reference = load_reference(arguments.reference) if arguments.reference else None
    prepare_folder(arguments.out)
    for outcome in outcomes(arguments, sources, [None] * len(sources)):
        if isinstance(outcome, Exception):
            raise outcome
        if outcome:
            add_results(study, outcome)
            for message in {n.code: n.message for n in reversed(outcome.notices)}.values():
                print_warning(f"{outcome.source.name}: {message}")
    for text in arguments.confirm or []:
        _confirm(study, text)
    _print(save_study(study, arguments.out, reference))
    for unit in study.units:
        if unit.suggestion:
            print(
                f"source {unit.id}: suggested {unit.suggestion.label}, "
                f"confirmed {unit.edits.confirmed or 'not yet'}"
            )
    print(f"wrote study.json, study.csv and report.html in {arguments.out}")
    return 0


def open_study(arguments: argparse.Namespace, saved: Path | None, out: Path | None) -> Study:
    """A new or a saved study, with the text of the flags. An examiner's work is never replaced."""
    study = load_study(saved) if saved else Study()
    if out and (target := out / "study.json").exists():
        reopened = saved and target.samefile(saved / "study.json" if saved.is_dir() else saved)
        if not reopened and load_study(target).edited:
            raise OutputError(
                f"{target} holds an examiner's edits; reopen it, or choose another --out"
            )
    for name in ("muscle", "label", "notes"):
        if (text := getattr(arguments, name)) is not None:
            setattr(study, name, text)
    return study


def _confirm(study: Study, text: str) -> None:
    number, _, name = text.partition("=")
    label = next((label for label in LABELS if label == name.strip().casefold()), None)
    unit = study.parts.get(int(number)) if number.isdecimal() else None
    if not label or not unit or not unit.suggestion:
        raise SettingsError(
            f"--confirm takes the id of a source at rest, then = and one of: {', '.join(LABELS)}"
        )
    study.confirm(unit.id, label)


def _is_study(path: Path) -> bool:
    return path.suffix.lower() == ".json" or (path / "study.json").is_file()


def _print(summary: Summary) -> None:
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
    interference = summary.interference
    print(f"Interference pattern: {interference.pattern or 'not judged'}.", *interference.evidence)
    if interference.pattern:
        print(f"Cloud: {interference.reference}. {interference.caution}")
