"""streamer emulate"""

import argparse
import asyncio
import contextlib

from emg_drivers.ports.emulator import emulate, open_line
from emg_drivers.ports.faults import parse_faults
from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings
from streamer.runtime.options import RunOptions
from streamer.runtime.processes import on_stop_signal
from streamer.runtime.sources import is_serial, open_source, uncalibrated_peak
from streamer.views.terminal.console import print_warning


def main(arguments: argparse.Namespace) -> int:
    with contextlib.suppress(asyncio.CancelledError):
        asyncio.run(_serve(arguments))
    return 0


async def _serve(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments)
    faults = parse_faults(arguments.faults, arguments.seed)
    speed = arguments.speed * faults.pace
    options = RunOptions(speed=speed, loop=arguments.loop, duration_s=arguments.duration)
    # --baud and --protocol describe the line that is written, and a source only if it is a port.
    reading = settings.changed(baud=Settings().baud, protocol=Settings().protocol)
    reading = settings if is_serial(arguments.source) else reading
    source = open_source(arguments.source, reading, options)
    if settings.baud != reading.baud and (arguments.to or "tcp://").lower().startswith("tcp://"):
        print_warning("--baud is ignored: only a real port, named with --to, has a speed")
    peak = uncalibrated_peak(arguments.source, settings)
    with contextlib.closing(open_line(arguments.to, settings.baud)) as line:
        serving = asyncio.create_task(
            emulate(
                source,
                line,
                print_warning,
                options.duration_s,
                settings.invert,
                settings.protocol,
                faults,
                peak,
            )
        )
        on_stop_signal(lambda: serving.get_loop().call_soon_threadsafe(serving.cancel))
        print(line.path, flush=True)
        await serving
