"""From the SOURCE that a user names to something that yields samples."""

from dataclasses import fields
from pathlib import Path

from emg_drivers.files import open_file
from emg_drivers.options import ReadOptions
from emg_drivers.port import is_port
from emg_drivers.replay import Replay
from emg_drivers.serial_source import SerialSource
from emg_drivers.stream import Recording, Source, SourceError
from streamer.core.settings import Settings
from streamer.runtime.options import RunOptions
from streamer.simulation import parse_simulation


def open_recording(name: str, settings: Settings) -> Recording:
    if name.startswith("sim:"):
        return parse_simulation(name)
    if is_port(name):
        raise SourceError(f"{name} is a live source; use `streamer run` with --out")
    return open_file(Path(name), _read_options(settings))


def open_source(name: str, settings: Settings, options: RunOptions) -> Source:
    if not is_port(name):
        return Replay(open_recording(name, settings), options.speed, options.loop)
    if options.loop or options.speed != 1:
        raise SourceError(f"{name} is a live source; leave out --speed and --loop")
    return SerialSource(name, _read_options(settings))


def _read_options(settings: Settings) -> ReadOptions:
    return ReadOptions(**{f.name: getattr(settings, f.name) for f in fields(ReadOptions)})
