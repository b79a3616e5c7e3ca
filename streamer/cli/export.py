"""streamer export"""

import argparse
from pathlib import Path

from emg_drivers.stream import SourceError
from streamer.cli.kept import opened
from streamer.cli.settings_flags import settings_from
from streamer.core.settings import SettingsError
from streamer.exam.report import report_of
from streamer.exam.visit_files import holds_work, save_visit
from streamer.outputs.export import export
from streamer.outputs.folders import OutputError, claim, write_file
from streamer.runtime.sources import open_recording
from streamer.simulation import Simulation
from streamer.views.terminal.console import print_warning


def main(arguments: argparse.Namespace) -> int:
    if holds_work(Path(arguments.source)):
        return _export_visit(Path(arguments.source), arguments.out, arguments.anonymous)
    if arguments.anonymous:
        raise SettingsError("--anonymous is for a visit or a study, and not for a recording")
    recording = open_recording(arguments.source, settings_from(arguments))
    if isinstance(recording, Simulation) and recording.duration_s is None:
        raise SourceError(f"{arguments.source} is endless; add its option duration_s")
    for warning in export(recording, arguments.out):
        print_warning(warning)
    print(f"wrote {arguments.out}")
    return 0


def _export_visit(path: Path, out: Path, without_patient: bool) -> int:
    """Recordings stay behind."""
    visit = opened(path).anonymised() if without_patient else opened(path)
    if out.is_file() or any(out.glob("*")):
        raise OutputError(f"{out} exists, and an export replaces nothing; choose another --out")
    if out.suffix.lower() in (".html", ".htm"):
        write_file(out, report_of(visit.done()))
    elif out.suffix.lower() in (".edf", ".wav", ".csv"):
        raise SettingsError("a visit is exported to FILE.html or a folder; name a recording in it")
    else:
        with claim(out):
            visit.forget_folder()
            save_visit(visit, out)
    print(f"wrote {out}")
    return 0
