"""streamer conduction"""

import argparse
import math
from dataclasses import replace

from emg_drivers.files.text.sweeps import TableSweep
from emg_drivers.stream import SourceError
from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings, SettingsError
from streamer.exam.anatomy import split_side
from streamer.exam.commands import AddTest, AllowMixing, NameTest, Select, SetDetails
from streamer.exam.examination import Examination
from streamer.exam.nerve.commands import (
    AddSweeps,
    AddTable,
    NamePoint,
    RejectPoint,
    RejectSweep,
    SetDistance,
    SetLimits,
    SetTemperature,
)
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import save_conduction
from streamer.exam.nerve.limits import load_limits
from streamer.exam.nerve.tables import named_by, table_in
from streamer.exam.visit import Visit
from streamer.outputs.folders import CONDUCTION_FILES, claim, protect_inputs, set_aside
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.offline import analyze
from streamer.runtime.sources import read_options
from streamer.views.terminal.console import print_set_aside, print_warning
from streamer.views.terminal.nerve import print_nerve


def main(arguments: argparse.Namespace) -> int:
    if not all(0 < distance < math.inf for distance in arguments.distance or []):
        raise SettingsError("--distance must be above 0 mm")
    if arguments.train is not None and not 0 < arguments.train <= 100:
        raise SettingsError("--train must be above 0 and at most 100 Hz")
    with claim(arguments.out):
        protect_inputs(arguments.out, CONDUCTION_FILES, arguments.sources)
        sources = [(source, *_read(source, arguments)) for source in arguments.sources]
        examination = _examining(arguments, sources[0][1])
        conduction = examination.test(None, Conduction)
        for step, (source, settings, table) in enumerate(sources):
            examination.do(Select(conduction.id, min(step, len(conduction.steps))))
            _add(examination, source, settings, table, arguments)
        _describe_points(examination, len(conduction.points), arguments)
        for text in arguments.reject or []:
            _reject(examination, conduction, text)
        print_set_aside(set_aside(arguments.out, CONDUCTION_FILES, arguments.sources))
        save_conduction(conduction, arguments.out, examination.visit)
    for message in conduction.notices.values():
        print_warning(message)
    print_nerve(conduction, examination.visit)
    if any(point.response and point.response.looks_inverted for point in conduction.points):
        print_warning("a response looks inverted; check the electrodes, and --invert")
    cut = (p for p in conduction.points if not p.from_table and not p.rejected)
    if any(not point.response or point.response.end_ms is None for point in cut):
        print_warning("a slow response may lie beyond the sweep; try a longer --sweep")
    print(f"wrote conduction.json and conduction.html in {arguments.out}")
    return 0


def _examining(arguments: argparse.Namespace, first: Settings) -> Examination:
    name, side = split_side(arguments.nerve or "")
    if side and arguments.side not in (None, side):
        raise SettingsError("--nerve and --side name different sides")
    examination = Examination(Visit())
    examination.do(
        SetDetails({name: getattr(arguments, name) for name in ("age", "sex", "height_cm")})
    )
    if arguments.age is not None and examination.visit.age_years is None:
        raise SettingsError("--age must be a number of years, from 0 to 129")
    examination.do(AllowMixing())
    examination.do(AddTest(side=side or arguments.side or "", kind=first.test or first.response))
    examination.do(NameTest(name, side or arguments.side or ""))
    examination.do(SetTemperature(arguments.temperature))
    if arguments.limits:
        examination.do(SetLimits(load_limits(arguments.limits)))
    return examination


def _read(source: str, arguments: argparse.Namespace) -> tuple[Settings, list[TableSweep]]:
    """Its settings, and its sweeps if it is a table."""
    settings = settings_from(arguments, recorded_settings(source))
    if source.startswith("sim:sensory") and not settings.test:
        settings = settings.changed(response="sensory")
    table = table_in(source, read_options(settings))
    settings = named_by(table, settings)
    if arguments.train and table and settings.test not in (None, "repetitive"):
        raise SettingsError(f"--train does not go with a {settings.test} test")
    if arguments.train and table and settings.response == "motor":
        settings = settings.changed(test="repetitive")
    return settings, table


def _add(
    examination: Examination,
    source: str,
    settings: Settings,
    table: list[TableSweep],
    arguments: argparse.Namespace,
) -> None:
    if table:
        if arguments.train:
            table = [replace(row, time_s=n / arguments.train) for n, row in enumerate(table)]
        examination.do(AddTable(source, table, settings))
        return
    if arguments.train:
        print_warning(f"--train is for tables; the stimuli in {source} have their own times")
    _add_signal(examination, source, settings, arguments.duration)


def _add_signal(
    examination: Examination, source: str, settings: Settings, duration_s: float | None
) -> None:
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
    examination.do(AddSweeps(results))


def _describe_points(examination: Examination, count: int, arguments: argparse.Namespace) -> None:
    distances_mm, names = arguments.distance or [], arguments.point or []
    if distances_mm and len(distances_mm) not in (count - 1, count):
        raise SettingsError(f"there are {count} points; give one --distance between each two")
    if names and len(names) != count:
        raise SettingsError(f"there are {count} points; give one --point for each")
    for number, distance_mm in enumerate(distances_mm, start=count - len(distances_mm) + 1):
        examination.do(SetDistance(number, distance_mm))
    for number, name in enumerate(names, start=1):
        examination.do(NamePoint(number, name))


def _reject(examination: Examination, conduction: Conduction, text: str) -> None:
    commands: dict[str, RejectPoint | RejectSweep] = {}
    for number, point in enumerate(conduction.points, start=1):
        commands[str(number)] = RejectPoint(number)
        commands |= {
            f"{number}:{n + 1}": RejectSweep(number, n + 1) for n in range(len(point.sweeps))
        }
    if text not in commands:
        raise SettingsError(f"--reject takes POINT or POINT:SWEEP, from 1, and there is no {text}")
    examination.do(commands[text])
