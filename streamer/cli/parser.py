"""The subcommands and their flags. This imports nothing heavy, so that --help is quick."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from streamer.cli.settings_flags import add_settings_flags

SOURCE = "a recording, a serial port, sim:normal, sim:myopathic or sim:neurogenic"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see `{self.prog} --help`\n")


class Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print(f"emg-streamer {version('emg-streamer')}")
        parser.exit()


def build_parser() -> Parser:
    parser = Parser(prog="streamer", description="Live needle EMG. Not a certified medical device.")
    parser.add_argument("--version", action=Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_flags in COMMANDS.items():
        summary = add_flags.__doc__
        add_flags(commands.add_parser(name, help=summary, description=summary))
    return parser


def _run(parser: Parser) -> None:
    """Show, sound and publish a source live."""
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help=SOURCE)
    flag("--headless", action="store_true", help="log lines only: no window or terminal view")
    flag("--out", type=Path, metavar="DIR", help="write the result files at the end")
    flag("--mqtt", metavar="URL", help="publish to mqtt://host:port/PREFIX")
    flag("--mqtt-signal", action="store_true", help="publish the signal too")
    flag("--no-audio", action="store_true", help="play no sound")
    flag("--volume", type=float, default=0.5, metavar="X", help="from 0 to 1 (default 0.5)")
    _add_pacing(parser)
    add_settings_flags(parser)


def _analyze(parser: Parser) -> None:
    """Run recordings through the live pipeline, unpaced."""
    flag = parser.add_argument
    flag("sources", nargs="+", metavar="SOURCE", help="a recording or a simulation")
    flag("--out", type=Path, metavar="DIR", help="result files; a subfolder each if several")
    flag("--jobs", type=int, default=1, metavar="N", help="sources to analyse at once")
    _add_duration(parser)
    add_settings_flags(parser)


def _emulate(parser: Parser) -> None:
    """Act as the ADC. The first line of output is the port's path."""
    parser.add_argument("source", metavar="SOURCE", help=SOURCE)
    _add_pacing(parser)
    add_settings_flags(parser, only=("channel", "rate_hz", "uv_per_count", "baud", "invert"))


def _simulate(parser: Parser) -> None:
    """Write a simulated record with its true firings and waveforms."""
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help="as sim:normal or 'sim:myopathic?seed=3&units=8'")
    flag("--out", type=Path, required=True, metavar="STEM", help="writes STEM.hea and others")
    _add_duration(parser)


def _add_pacing(parser: Parser) -> None:
    flag = parser.add_argument
    flag("--speed", type=float, default=1.0, metavar="X", help="replay X times as fast")
    flag("--loop", action="store_true", help="replay again and again")
    _add_duration(parser)


def _add_duration(parser: Parser) -> None:
    parser.add_argument("--duration", type=float, metavar="S", help="stop after S s of signal")


COMMANDS = {"run": _run, "analyze": _analyze, "emulate": _emulate, "simulate": _simulate}
