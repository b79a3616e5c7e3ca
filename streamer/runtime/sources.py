"""From the SOURCE that a user names to something that yields samples."""

from dataclasses import fields
from pathlib import Path

from emg_drivers.files import open_file
from emg_drivers.options import ReadOptions
from emg_drivers.ports.port import is_port
from emg_drivers.ports.serial_source import SerialSource
from emg_drivers.ports.sound_input import SoundInput
from emg_drivers.replay import Replay
from emg_drivers.stream import Recording, Source, SourceError
from streamer.core.settings import Settings
from streamer.outputs.export.survey import survey
from streamer.outputs.mqtt.address import is_mqtt
from streamer.outputs.recording.playback import RecordedRun, recorded_stem
from streamer.runtime import ignored
from streamer.runtime.options import RunOptions
from streamer.runtime.own_source import OwnSource
from streamer.runtime.remote.source import RemoteSource
from streamer.simulation import parse_simulation


def open_recording(name: str, settings: Settings) -> Recording:
    if name.startswith("sim:"):
        unused = ignored.notice(settings, "a simulation", uses=ignored.SERIAL)
        return ignored.before_recording(unused, parse_simulation(name))
    if is_live(name):
        raise SourceError("that is a live source; use `streamer run` with --out")
    if stem := recorded_stem(name):
        return RecordedRun(stem, settings)
    return open_file(Path(name), read_options(settings))


def open_source(name: str | OwnSource, settings: Settings, options: RunOptions) -> Source:
    if isinstance(name, str) and not is_live(name):
        recording = open_recording(name, settings)
        if name.startswith("sim:") or isinstance(recording, RecordedRun):  # other files tell it
            unused = ignored.notice(settings, "a replay", uses=ignored.FILE)
            recording = ignored.before_recording(unused, recording)
        return Replay(recording, options.speed, options.loop, options.gather_s)
    if options.loop or options.speed != 1:
        raise SourceError("that is a live source; leave out --speed and --loop")
    if isinstance(name, OwnSource):
        return name
    if is_mqtt(name):
        unused = ignored.notice(settings, "an mqtt:// source", uses=())
        return ignored.before_source(unused, RemoteSource(name, options.mqtt_access))
    if name.startswith("audio:"):
        unused = ignored.notice(settings, "a sound input", uses=ignored.SIGNAL)
        return ignored.before_source(unused, SoundInput(name, read_options(settings)))
    unused = ignored.on_port(settings, name)
    port = SerialSource(name, read_options(settings), options.gather_s)
    return ignored.before_source(unused, port)


def uncalibrated_peak(name: str, settings: Settings) -> float | None:
    """The largest count of a file without a scale, which nothing else tells the size of."""
    if is_live(name) or (recording := open_recording(name, settings)).info.calibrated:
        return None
    return survey(recording).largest


def is_simulated(name: str, settings: Settings) -> bool:
    """As far as can be told before it runs."""
    return not is_live(name) and open_recording(name, settings).info.kind == "simulated"


def files_among(*names: str | Path | None) -> list[str]:
    """A port's name must not be taken for a file's: on Windows, even looking may open the port."""
    return [str(name) for name in names if name and not is_live(str(name))]


def is_live(name: str) -> bool:
    return name.startswith("audio:") or is_mqtt(name) or is_port(name)


def is_serial(name: str) -> bool:
    return is_port(name) and not is_mqtt(name)


def read_options(settings: Settings) -> ReadOptions:
    return ReadOptions(**{f.name: getattr(settings, f.name) for f in fields(ReadOptions)})
