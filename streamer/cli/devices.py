"""streamer devices"""

import argparse
import shlex
import sys

from emg_drivers.ports import probe
from emg_drivers.ports.inventory import serial_ports, sound_devices
from emg_drivers.stream import SourceError
from streamer.core.settings import Settings
from streamer.views.terminal.console import print_warning


def main(arguments: argparse.Namespace) -> int:
    if arguments.probe is not None:
        settings = Settings() if arguments.baud is None else Settings(baud=arguments.baud)
        _probe(arguments.probe, settings.baud)
        return 0
    if arguments.baud is not None:
        print_warning("without --probe, `streamer devices` has no use for --baud")
    _show("Serial ports", serial_ports(), "none; check that the cable carries data, not only power")
    try:
        _show("Sound inputs", sound_devices("input"))
        _show("Sound outputs, for --audio-device", sound_devices("output"))
    except SourceError as error:
        _show("Sound devices", [], str(error))
    return 0


def _probe(port: str, baud: int) -> None:
    flags, remarks = probe.flags_for(port, baud, probe.listen(port, baud))
    for remark in remarks:
        print_warning(remark)
    print(f"streamer run {port if sys.platform == 'win32' else shlex.quote(port)} {flags}".rstrip())


def _show(title: str, rows: list[tuple[str, str]], if_empty: str = "none") -> None:
    width = max((len(name) for name, _ in rows), default=0)
    print(f"{title}:")
    for line in [f"{name:{width}}  {facts}" for name, facts in rows] or [if_empty]:
        print(f"  {line}".rstrip())
