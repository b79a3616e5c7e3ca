"""streamer devices"""

import argparse

from emg_drivers.ports.inventory import serial_ports, sound_devices
from emg_drivers.stream import SourceError


def main(_: argparse.Namespace) -> int:
    _show("Serial ports", serial_ports(), "none; check that the cable carries data, not only power")
    try:
        _show("Sound inputs", sound_devices("input"))
        _show("Sound outputs, for --audio-device", sound_devices("output"))
    except SourceError as error:
        _show("Sound devices", [], str(error))
    return 0


def _show(title: str, rows: list[tuple[str, str]], if_empty: str = "none") -> None:
    width = max((len(name) for name, _ in rows), default=0)
    print(f"{title}:")
    for line in [f"{name:{width}}  {facts}" for name, facts in rows] or [if_empty]:
        print(f"  {line}".rstrip())
