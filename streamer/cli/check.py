"""streamer check"""

import argparse
import asyncio
import contextlib
from pathlib import Path

import msgspec

from emg_drivers.ports.emulator import emulate, open_line
from emg_drivers.ports.faults import parse_faults
from streamer.cli.settings_flags import mqtt_access_from, settings_from
from streamer.core.settings import Settings, SettingsError
from streamer.events import Event, Notice
from streamer.outputs.documents import Document, encode
from streamer.outputs.folders import claim, protect_inputs, write_or_rescue
from streamer.outputs.mqtt.address import is_mqtt
from streamer.runtime.options import RunOptions
from streamer.runtime.rig import check as rig_check
from streamer.runtime.rig import returned as rig_return
from streamer.runtime.sources import open_recording, open_source, uncalibrated_peak
from streamer.views.terminal.console import print_warning

REPORT = "check.json"
FAILED = 3  # apart from 1, which means that the check could not be run


def main(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.min_accuracy <= 1:
        raise SettingsError("--min-accuracy must be from 0 to 1")
    replay = Path(arguments.source)
    channel = open_recording(arguments.source, Settings()).info.channel if replay.is_file() else 0
    known = rig_check.known_trains(replay, channel)
    amplitudes_uv = rig_check.known_amplitudes_uv(replay)
    with claim(arguments.out) if arguments.out else contextlib.nullcontext():
        if arguments.out:
            protect_inputs(arguments.out, [REPORT], [replay])
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            returned = runner.run(_round_trip(arguments))
        report = rig_check.judge(
            known, amplitudes_uv, returned, arguments.min_accuracy, arguments.max_lost
        )
        _print(report)
        if arguments.out:
            write_or_rescue(arguments.out, {REPORT: msgspec.json.format(encode(report))})
    return 0 if report["passed"] else FAILED


async def _round_trip(arguments: argparse.Namespace) -> rig_check.Returned:
    """--invert is about the replay, and the other settings about what comes back."""
    settings, faults = settings_from(arguments), parse_faults(arguments.faults, arguments.seed)
    source = open_source(
        arguments.source, Settings(), RunOptions(speed=arguments.speed * faults.pace)
    )
    if arguments.to and not arguments.to.startswith("tcp:") and not arguments.back:
        raise SettingsError("--to a real port needs --from: where the rig's output arrives")
    peak = uncalibrated_peak(arguments.source, Settings())
    with contextlib.closing(open_line(arguments.to, settings.baud)) as line:
        print(line.path, flush=True)

        async def play() -> None:
            await emulate(
                source, line, print_warning, None, settings.invert, settings.protocol, faults, peak
            )

        if arguments.back and is_mqtt(arguments.back):
            return await rig_return.from_broker(arguments.back, mqtt_access_from(arguments), play)
        upright = settings.changed(invert=False)
        return await rig_return.from_source(arguments.back or line.path, upright, play, _warn)


def _warn(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, Notice):
            print_warning(event.message)


def _print(report: Document) -> None:
    for unit in report["units"]:
        print("unit {unit}: accuracy {accuracy:.3f}, {missed} missed, {false} false".format(**unit))
    gain = "not checked" if report["gain"] is None else f"{report['gain']:.3f}"
    print(f"mean accuracy {report['accuracy']:.3f}, {report['lost_samples']} lost, gain {gain}")
    print("PASS" if report["passed"] else "FAIL: " + "; ".join(report["failures"]))
