"""streamer run: choosing the view. The window starts first, and loads while the rest does."""

import argparse
import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator

from streamer.runtime.processes import loading
from streamer.views.qt.process import WindowProcess


def main(arguments: argparse.Namespace) -> int:
    with window_for(arguments) as window:
        with loading():
            from streamer.cli.live import run_live

        return run_live(arguments, window)


@contextlib.contextmanager
def window_for(arguments: argparse.Namespace) -> Iterator[WindowProcess | None]:
    if arguments.headless or not _has_display():
        yield None
    elif all(map(importlib.util.find_spec, ("PySide6", "pyqtgraph"))):
        with contextlib.closing(WindowProcess()) as window:
            yield window
    else:
        from streamer.views.terminal.console import print_warning

        print_warning("no window: the gui extra is not installed")
        yield None


def _has_display() -> bool:
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    return named or sys.platform in ("win32", "darwin")
