"""streamer run"""

import argparse
import functools
import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from streamer.cli import log_view
from streamer.cli.console import on_stop_signal, print_results, print_warning
from streamer.cli.settings_flags import mqtt_access_from, settings_from
from streamer.core.events import Notice
from streamer.runtime.background import BackgroundSession
from streamer.runtime.commands import Link
from streamer.runtime.options import RunOptions
from streamer.runtime.recording.control import RECORDING_FAILED
from streamer.runtime.recording.playback import recorded_settings


def main(arguments: argparse.Namespace) -> int:
    options = RunOptions(
        audio=not arguments.no_audio,
        volume=arguments.volume,
        speed=arguments.speed,
        loop=arguments.loop,
        duration_s=arguments.duration,
        mqtt=arguments.mqtt,
        mqtt_signal=arguments.mqtt_signal,
        mqtt_access=mqtt_access_from(arguments),
        audio_device=int(device)
        if (device := arguments.audio_device or "").isdecimal()
        else device or None,
        record=arguments.record,
        out=arguments.out,
    )
    settings = settings_from(arguments, recorded_settings(arguments.source))
    session = BackgroundSession(arguments.source, settings, options)
    on_stop_signal(session.interrupt)
    show = log_view.show if arguments.headless else _best_view(arguments)
    with session:
        show(session)
    log_view.print_events([event for event in session.poll() if isinstance(event, Notice)])
    if session.results:
        print_results(session.results)
    failed = session.results and any(n.code == RECORDING_FAILED for n in session.results.notices)
    return int(bool(failed))


def _best_view(arguments: argparse.Namespace) -> Callable[[Link], None]:
    if _has_display():
        if problem := _window_problem():
            print_warning(f"no window: {problem}")
        else:
            return _window(arguments)
    if sys.stdout.isatty():
        from streamer.cli import terminal_view

        return terminal_view.show
    return log_view.show


def _window(arguments: argparse.Namespace) -> Callable[[Link], None]:
    from streamer import window
    from streamer.cli.study import open_study
    from streamer.study.reference import load_reference

    saved = arguments.study
    folder = arguments.out or (saved and (saved if saved.is_dir() else saved.parent))
    folder = folder or Path(time.strftime("emg-%Y%m%d-%H%M%S"))
    return functools.partial(
        window.show,
        volume=None if arguments.no_audio else arguments.volume,
        study=open_study(arguments, saved, folder),
        folder=folder,
        reference=load_reference(arguments.reference) if arguments.reference else None,
    )


def _has_display() -> bool:
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    return named or sys.platform in ("win32", "darwin")


def _window_problem() -> str | None:
    if not (importlib.util.find_spec("PySide6") and importlib.util.find_spec("pyqtgraph")):
        return "the gui extra is not installed"
    # Qt aborts the whole process if it cannot reach the display, so another process tries first.
    trial = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"
    result = subprocess.run([sys.executable, "-c", trial], capture_output=True, text=True)
    if result.returncode:
        lines = result.stderr.strip().splitlines() or ["Qt does not start"]
        return lines[-1] if "Traceback" in lines[0] else lines[0]
    return None
