"""streamer run: choosing the view. The window starts first, and loads while the rest does."""

import argparse
import contextlib
import importlib.util
import os
import sys

from streamer.views.qt.process import WindowProcess


def main(arguments: argparse.Namespace) -> int:
    wanted = _has_display() and not arguments.headless
    installed = all(map(importlib.util.find_spec, ("PySide6", "pyqtgraph")))
    with contextlib.ExitStack() as stack:
        window = None
        if wanted and installed:
            window = stack.enter_context(contextlib.closing(WindowProcess()))
        from streamer.cli.live import run_live
        from streamer.views.terminal.console import print_warning

        if wanted and not installed:
            print_warning("no window: the gui extra is not installed")
        return run_live(arguments, window)


def _has_display() -> bool:
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    return named or sys.platform in ("win32", "darwin")
