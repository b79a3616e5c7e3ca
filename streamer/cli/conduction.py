"""streamer conduction"""

import argparse
from pathlib import Path

from emg_drivers.files.text.sweeps import read_sweeps
from emg_drivers.stream import SourceError, StreamInfo
from streamer.cli.settings_flags import settings_from
from streamer.core.modes.conduction.response import Trace
from streamer.core.settings import Settings, SettingsError
from streamer.exam.gather import add_sweeps
from streamer.exam.nerve.conduction import Conduction, Measured, StimulationPoint
from streamer.exam.nerve.files import save_conduction
from streamer.outputs.folders import CONDUCTION_FILES, claim, protect_inputs, set_aside
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.offline import analyze
from streamer.runtime.sources import read_options
from streamer.views.terminal.console import print_responses, print_set_aside, print_warning


def main(arguments: argparse.Namespace) -> int:
    conduction, distances_mm = (
        Conduction(arguments.nerve or "", arguments.side or ""),
        arguments.distance or [],
    )
    if not all(0 < distance < float("inf") for distance in distances_mm):
        raise SettingsError("--distance must be above 0 mm")
    with claim(arguments.out):
        protect_inputs(arguments.out, CONDUCTION_FILES, arguments.sources)
        _measure(conduction, distances_mm, arguments)
        print_set_aside(set_aside(arguments.out, CONDUCTION_FILES, arguments.sources))
        save_conduction(conduction, arguments.out)
    for message in conduction.notices.values():
        print_warning(message)
    print_responses(conduction)
    print(f"wrote conduction.json and conduction.html in {arguments.out}")
    return 0


def _measure(
    conduction: Conduction, distances_mm: list[float], arguments: argparse.Namespace
) -> None:
    for source in arguments.sources:
        settings = settings_from(arguments, recorded_settings(source))
        if not _add_table(conduction, source, settings):
            _add_signal(conduction, source, settings, arguments.duration)
    sites = conduction.points
    if distances_mm and len(distances_mm) not in (len(sites) - 1, len(sites)):
        raise SettingsError(f"there are {len(sites)} sites; give one --distance between each two")
    for site, distance_mm in zip(reversed(sites), reversed(distances_mm), strict=False):
        site.distance_mm = distance_mm


def _add_table(conduction: Conduction, source: str, settings: Settings) -> bool:
    if source.startswith("sim:") or not (
        sweeps := read_sweeps(Path(source), read_options(settings))
    ):
        return False
    site = StimulationPoint(StreamInfo(source, "replay", sweeps[0].rate_hz, 1.0))
    for number, sweep in enumerate(sweeps, start=1):
        samples = -sweep.samples_uv if settings.invert else sweep.samples_uv
        site.add(Measured.of(Trace(samples, sweep.start_ms, sweep.rate_hz), settings))
        if sweep.damaged_line:
            message = f"{source}, line {sweep.damaged_line}: no number; sweep {number} is skipped."
            conduction.notices[f"damaged-sweep-{len(conduction.notices) + 1}"] = message
    conduction.points.append(site)
    return True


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
        raise SourceError(f"no stimulus {settings.stimulus} was found in {source}; see --stimulus")
    add_sweeps(conduction, results)
