"""Live needle EMG. These names are the public interface, which docs/python.md describes."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emg_drivers import Block, SourceError, StreamInfo
    from streamer import commands, events
    from streamer.core.averaging.swsa import swsa
    from streamer.core.pipeline import Pipeline
    from streamer.core.results import Results
    from streamer.core.settings import Settings, SettingsError
    from streamer.exam.edit import Refused
    from streamer.exam.test import Test
    from streamer.exam.visit import Visit
    from streamer.outputs.folders import OutputError
    from streamer.owner.open_visit import OpenVisit
    from streamer.runtime.iterator import live
    from streamer.runtime.offline import analyze

__all__ = [
    "Block",
    "OpenVisit",
    "OutputError",
    "Pipeline",
    "Refused",
    "Results",
    "Settings",
    "SettingsError",
    "SourceError",
    "StreamInfo",
    "Test",
    "Visit",
    "analyze",
    "commands",
    "events",
    "live",
    "swsa",
]

# Imported on first use, so that `streamer --help` does not wait for NumPy.
_HOMES = {
    "Block": "emg_drivers",
    "OpenVisit": "streamer.owner.open_visit",
    "OutputError": "streamer.outputs.folders",
    "Refused": "streamer.exam.edit",
    "Test": "streamer.exam.test",
    "Visit": "streamer.exam.visit",
    "Pipeline": "streamer.core.pipeline",
    "Results": "streamer.core.results",
    "Settings": "streamer.core.settings",
    "SettingsError": "streamer.core.settings",
    "SourceError": "emg_drivers",
    "StreamInfo": "emg_drivers",
    "analyze": "streamer.runtime.offline",
    "live": "streamer.runtime.iterator",
    "swsa": "streamer.core.averaging.swsa",
}


def __getattr__(name: str) -> Any:
    if name in ("commands", "events"):
        return importlib.import_module(f"streamer.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'streamer' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
