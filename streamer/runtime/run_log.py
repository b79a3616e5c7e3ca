"""A log of each run. It holds kinds, codes and counts, and never a name or a typed word."""

import contextlib
import logging
import os
import platform
import time
import traceback
from collections.abc import Iterable, Iterator
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs

from streamer import events

MOST_FILES, MOST_BYTES = 100, 1_000_000
HEALTH_EVERY_S = 60

_log = logging.Logger("streamer.run")  # apart from the loggers of a program that uses this one
_log.addHandler(logging.NullHandler())
note = _log.info


def folder() -> Path:
    return platformdirs.user_log_path("emg-streamer", appauthor=False)


@contextlib.contextmanager
def kept() -> Iterator[None]:
    """A log that cannot be written stops nothing."""
    handler: logging.Handler = logging.NullHandler()
    with contextlib.suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True)
        path = folder() / f"run-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log"
        handler = RotatingFileHandler(path, "a", MOST_BYTES, 1, "utf-8")
        for old in sorted(folder().glob("run-*.log*"))[:-MOST_FILES]:
            old.unlink()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    _log.addHandler(handler)
    note(f"started on {platform.system()}, Python {platform.python_version()}")
    try:
        yield
    except Exception as error:
        fault(error)
        raise
    finally:
        note("closed")
        _log.removeHandler(handler)
        handler.close()


def command(given: object) -> None:
    note(f"command {type(given).__name__}")


def fault(error: BaseException) -> None:
    note(f"fault: {account_of(error)}")


def account_of(error: BaseException) -> str:
    """Without its message or any folder, which may hold a name."""
    frames = traceback.extract_tb(error.__traceback__)
    places = (f"  {Path(each.filename).name}:{each.lineno} {each.name}" for each in frames)
    return "\n".join([type(error).__name__, *places])


def follow(batch: Iterable[events.Event]) -> None:
    for event in batch:
        match event:
            case events.Configured(source, settings):
                note(f"{source.kind} at {source.rate_hz:g} Hz, {settings.changed(channel=None)}")
            case events.Status(state):
                note(state)
            case events.Notice(code):
                note(f"warning {code}")
            case events.RecordingState(stem):
                note("recording" if stem else "not recording")
            case events.SiteStarted() | events.Gap():
                note(event)
            case events.Health(time_s) if round(time_s) % HEALTH_EVERY_S == 1:
                note(event)
