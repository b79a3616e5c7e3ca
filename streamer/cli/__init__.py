"""The `streamer` command. Each subcommand's module is imported only when it runs."""

import importlib
import os
import sys
from typing import NoReturn

from streamer.cli.parser import build_parser
from streamer.cli.settings_flags import unused_flags
from streamer.cli.streams import make_tolerant
from streamer.runtime.processes import loading

INTERRUPTED = 130


def main() -> NoReturn:
    # The matrices are small: more threads would only spin, on cores that the sound needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    make_tolerant()
    parser = build_parser()
    if any("\0" in word for word in sys.argv):
        parser.error("an argument holds a NUL character")
    arguments = parser.parse_args()
    try:  # first, since the console and the window's process both need it
        importlib.import_module("streamer.compiled")
    except ImportError as error:
        sys.exit(f"error: {error}")
    try:
        if flags := unused_flags(arguments):
            from streamer.views.terminal.console import print_warning

            print_warning(f"`streamer {arguments.command}` has no use for {', '.join(flags)}")
        with loading():
            command = importlib.import_module(f"streamer.cli.{arguments.command}")
        sys.exit(command.main(arguments))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        from streamer.views.terminal.console import USER_ERRORS, print_error

        if isinstance(error, OSError) and error.filename:  # even Path.exists can raise
            print_error(OSError(f"cannot use {error.filename}: {error.strerror}; check the path"))
        elif isinstance(error, USER_ERRORS):
            print_error(error)
        else:
            raise
        sys.exit(1)
