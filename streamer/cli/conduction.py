"""streamer conduction"""

import argparse
import math

from emg_drivers.stream import SourceError
from streamer.cli import kept
from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings, SettingsError
from streamer.exam.gather import add_sweeps
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import save_conduction
from streamer.exam.nerve.tables import add_table, table_in
from streamer.outputs.folders import CONDUCTION_FILES, claim, protect_inputs, set_aside
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.offline import analyze
from streamer.runtime.sources import read_options
from streamer.views.terminal.console import print_responses, print_set_aside, print_warning


def main(arguments: argparse.Namespace) -> int:
    conduction = Conduction(side=arguments.side or "")
    kept.describe_nerve(conduction, arguments)
    if not all(0 < distance < math.inf for distance in arguments.distance or []):
        raise SettingsError("--distance must be above 0 mm")
    if arguments.train is not None and not 0 < arguments.train <= 100:
        raise SettingsError("--train must be above 0 and at most 100 Hz")
    with claim(arguments.out):
        protect_inputs(arguments.out, CONDUCTION_FILES, arguments.sources)
        for source in arguments.sources:
            _add(conduction, source, arguments)
        _describe_points(conduction, arguments)
        for text in arguments.reject or []:
            _reject(conduction, text)
        print_set_aside(set_aside(arguments.out, CONDUCTION_FILES, arguments.sources))
        save_conduction(conduction, arguments.out)
    for message in conduction.notices.values():
        print_warning(message)
    print_responses(conduction)
    if any(point.response and point.response.looks_inverted for point in conduction.points):
        print_warning("a response looks inverted; check the electrodes, and --invert")
    cut = (p for p in conduction.points if not p.from_table and not p.rejected)
    if any(not point.response or point.response.end_ms is None for point in cut):
        print_warning("a slow response may lie beyond the sweep; try a longer --sweep")
    print(f"wrote conduction.json and conduction.html in {arguments.out}")
    return 0


def _add(conduction: Conduction, source: str, arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments, recorded_settings(source))
    if table := table_in(source, read_options(settings)):
        add_table(conduction, source, table, settings)
        for number, sweep in enumerate(conduction.points[-1].sweeps if arguments.train else []):
            sweep.time_s = number / arguments.train
        return
    if arguments.train:
        print_warning(f"--train is for tables; the stimuli in {source} have their own times")
    _add_signal(conduction, source, settings, arguments.duration)


def _add_signal(
    conduction: Conduction, source: str, settings: Settings, duration_s: float | None
) -> None:
    if source.startswith("sim:sensory"):
        settings = settings.changed(response="sensory")
    results = analyze(
        source, settings.changed(mode="conduction", trigger_uv=None), duration_s=duration_s
    )
    if not results.source.calibrated:
        raise SourceError(f"{source} is uncalibrated; give its scale with --uv-per-count")
    if not results.sweeps:
        busy = any(notice.code == "not-stimuli" for notice in results.notices)
        why = "its spikes look like voluntary activity; " * busy
        raise SourceError(
            f"no stimulus {settings.stimulus} was found in {source}; {why}see --stimulus"
        )
    add_sweeps(conduction, results)


def _describe_points(conduction: Conduction, arguments: argparse.Namespace) -> None:
    points, distances_mm, names = conduction.points, arguments.distance or [], arguments.point or []
    if distances_mm and len(distances_mm) not in (len(points) - 1, len(points)):
        raise SettingsError(f"there are {len(points)} sites; give one --distance between each two")
    if names and len(names) != len(points):
        raise SettingsError(f"there are {len(points)} sites; give one --point for each")
    for point, distance_mm in zip(reversed(points), reversed(distances_mm), strict=False):
        point.distance_mm = distance_mm
    for point, name in zip(points, names, strict=False):
        point.name = name


def _reject(conduction: Conduction, text: str) -> None:
    targets: dict[str, object] = {}
    for number, point in enumerate(conduction.points, start=1):
        targets[str(number)] = point
        targets |= {f"{number}:{n}": sweep for n, sweep in enumerate(point.sweeps, start=1)}
    if text not in targets:
        raise SettingsError(f"--reject takes SITE or SITE:SWEEP, from 1, and there is no {text}")
    conduction.edit("reject", targets[text], rejected=True)
