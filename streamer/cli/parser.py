"""The subcommands and their flags. This imports nothing heavy, so that --help is quick."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from streamer.cli.examples import examples_of
from streamer.cli.settings_flags import add_settings_flags
from streamer.core.modes.conduction.settings import ConductionSettings
from streamer.core.modes.trigger.settings import TriggerSettings
from streamer.core.settings import READING, AveragingSettings

SOURCE = "a recording, a serial port, audio:[DEVICE], mqtt://…, or sim:normal|myopathic|neurogenic"

SERIAL = ("baud", "protocol")
NERVE = ConductionSettings.__struct_fields__
UNITS = (
    *TriggerSettings.__struct_fields__,
    *(name for name in AveragingSettings.__struct_fields__ if name != "cancel_baseline"),
)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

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
        summary, examples = add_flags.__doc__, examples_of(name)
        add_flags(commands.add_parser(name, help=summary, description=summary, epilog=examples))
    return parser


def _run(parser: Parser) -> None:
    """Show, sound and publish a source live."""
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help=SOURCE)
    flag("--headless", action="store_true", help="log lines only: no window or terminal view")
    flag("--out", type=Path, metavar="DIR", help="for the visit and the result files")
    flag("--mqtt", metavar="URL", help="publish to mqtt://host:port/PREFIX")
    flag("--mqtt-signal", action="store_true", help="publish the signal too")
    _add_mqtt_access(parser)
    flag("--record", type=Path, metavar="STEM", help="record the raw counts as STEM.hea and .dat")
    flag("--audio-device", metavar="NAME", help="sound output, by name or number")
    flag("--no-record", action="store_true", help="in the window, do not record a device")
    flag("--study", "--visit", type=Path, metavar="PATH", help="a visit or study to go on with")
    flag("--merge-days", action="store_true", help="add a device's signal to another day's visit")
    _add_visit(parser)
    _add_study(parser)
    flag("--no-audio", action="store_true", help="play no sound")
    flag("--volume", type=float, default=0.5, metavar="X", help="from 0 to 1 (default 0.5)")
    _add_pacing(parser)
    add_settings_flags(parser)


def _open(parser: Parser) -> None:
    """Review a visit, a study, a conduction result, a table of sweeps or a recording."""
    flag = parser.add_argument
    flag("paths", nargs="+", metavar="PATH", help="several are gathered into one visit")
    flag("--out", type=Path, metavar="DIR", help="for the visit (default: where it was opened)")
    parser.set_defaults(jobs=1, duration=None)
    flag("--headless", action="store_true", help="no window: write the report, and list the tests")
    flag("--no-audio", action="store_true", help="play no sound")
    flag("--merge-days", action="store_true", help="let visits of different dates become one")
    _add_visit(parser)
    _add_study(parser)
    add_settings_flags(parser, unused=SERIAL)


def _analyze(parser: Parser) -> None:
    """Run recordings through the live pipeline, unpaced."""
    flag = parser.add_argument
    flag("sources", nargs="+", metavar="SOURCE", help="a recording or a simulation")
    flag("--out", type=Path, metavar="DIR", help="result files; a subfolder each if several")
    flag("--jobs", type=int, default=1, metavar="N", help="sources to analyse at once")
    _add_duration(parser)
    add_settings_flags(parser, unused=SERIAL)


def _study(parser: Parser) -> None:
    """Study one muscle from recordings of several sites."""
    flag = parser.add_argument
    flag("sources", nargs="+", metavar="FILE", help="recordings, and a study.json to add them to")
    flag("--out", type=Path, required=True, metavar="DIR", help="for the study and its report")
    flag("--jobs", type=int, default=1, metavar="N", help="recordings to analyse at once")
    flag("--confirm", action="append", metavar="ID=LABEL", help="name a source found at rest")
    flag("--remove-site", type=int, action="append", metavar="N", help="with its units")
    flag("--remove-source", action="append", metavar="NAME", help="with its sites")
    _add_study(parser)
    _add_duration(parser)
    add_settings_flags(parser, unused=(*SERIAL, *NERVE))


def _reference(parser: Parser) -> None:
    """Build a laboratory's reference from its healthy studies."""
    flag = parser.add_argument
    flag("studies", nargs="+", type=Path, metavar="STUDY", help="a study.json or its folder")
    flag("--out", type=Path, required=True, metavar="FILE", help="the reference, as JSON")
    flag("--muscle", metavar="NAME", help="if the studies do not name it")
    flag("--name", default="This laboratory", metavar="TEXT", help="as findings will cite it")


def _conduction(parser: Parser) -> None:
    """Measure stimulated responses, and the velocity between points."""
    flag = parser.add_argument
    flag("sources", nargs="+", metavar="FILE", help="a table of sweeps or a signal; distal first")
    flag("--out", type=Path, required=True, metavar="DIR", help="for the results and the report")
    flag("--distance", type=float, action="append", metavar="MM", help="from a point to the next")
    flag("--point", action="append", metavar="NAME", help="where each point was stimulated")
    flag("--reject", action="append", metavar="POINT[:SWEEP]", help="leave it out; both from 1")
    flag("--train", type=float, metavar="HZ", help="a table's sweeps are one train at this rate")
    flag("--side", choices=("left", "right"), help="of the nerve")
    flag("--age", metavar="YEARS", help="the patient's, for the limits")
    flag("--sex", metavar="SEX", help="female, male or other")
    flag("--height", dest="height_cm", metavar="CM", help="the patient's, for the limits")
    _add_nerve(parser)
    _add_duration(parser)
    add_settings_flags(parser, unused=(*SERIAL, *UNITS, "mode"))


def _emulate(parser: Parser) -> None:
    """Act as the ADC. The first line of output is the port's path."""
    parser.add_argument("source", metavar="SOURCE", help=SOURCE)
    _add_line(parser)
    _add_pacing(parser)
    add_settings_flags(parser, only=(*READING, "invert"))


def _check(parser: Parser) -> None:
    """Play a replay into a rig, and compare what comes back with its known firings."""
    flag = parser.add_argument
    flag("source", metavar="REPLAY", help="a recording with NAME.firings.csv or NAME.eaf beside it")
    _add_line(parser)
    flag("--from", dest="back", metavar="SOURCE", help="the rig's port, or its mqtt:// address")
    _add_mqtt_access(parser)
    flag("--min-accuracy", type=float, default=0.9, metavar="X", help="to pass (default 0.9)")
    flag("--max-lost", type=int, default=0, metavar="N", help="samples, to pass (default 0)")
    flag("--speed", type=float, default=1.0, metavar="X", help="play X times as fast")
    flag("--out", type=Path, metavar="DIR", help="write the report as check.json")
    add_settings_flags(parser, unused=NERVE)


def _export(parser: Parser) -> None:
    """Write a recording as EDF+, WAV or CSV, or copy a visit."""
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help="a recording, a visit or a study")
    formats = "FILE.edf, .wav or .csv; for a visit, FILE.html or a new folder"
    flag("--out", type=Path, required=True, metavar="FILE", help=formats)
    flag("--anonymous", action="store_true", help="of a visit: leave out who, when and free text")
    add_settings_flags(parser, only=READING, unused=SERIAL)


def _devices(parser: Parser) -> None:
    """List serial ports and sound devices, or learn how to read a port."""
    flag = parser.add_argument
    flag("--probe", metavar="PORT", help="listen for two seconds, and print the command to run")
    flag("--baud", type=int, metavar="N", help="for --probe (default 921600)")


def _simulate(parser: Parser) -> None:
    """Write a simulated record with its true firings and waveforms."""
    flag = parser.add_argument
    flag("source", metavar="SOURCE", help="as sim:normal or 'sim:myopathic?seed=3&units=8'")
    flag("--out", type=Path, required=True, metavar="STEM", help="writes STEM.hea and others")
    _add_duration(parser)


def _add_nerve(parser: Parser) -> None:
    flag = parser.add_argument
    flag("--nerve", metavar="NAME", help="the nerve")
    flag("--temperature", type=float, metavar="C", help="of the limb, in °C")
    flag("--limits", type=Path, metavar="FILE", help="your laboratory's limits for nerves, in TOML")


def _add_visit(parser: Parser) -> None:
    _add_nerve(parser)
    flag = parser.add_argument
    flag("--patient", metavar="ID", help="the patient's record number")
    flag("--name", metavar="NAME", help="the patient's name")
    flag("--sex", metavar="SEX", help="female, male or other")
    flag("--birth-date", metavar="YYYY-MM-DD", help="the patient's, in place of --age")
    flag("--height", dest="height_cm", metavar="CM", help="the patient's height")
    flag("--weight", dest="weight_kg", metavar="KG", help="the patient's weight")
    flag("--referrer", metavar="NAME", help="who referred the patient")
    flag("--reason", metavar="TEXT", help="why the patient was referred")
    flag("--age", metavar="YEARS", help="the patient's age")
    flag("--examiner", metavar="NAME", help="who examines")
    flag("--date", metavar="DATE", help="of the visit (default: today, when it is examined)")
    flag("--conclusion", metavar="TEXT", help="the examiner's conclusion")
    flag("--list", metavar="NAME", help="add a ready list of tests, as 'carpal tunnel'")


def _add_study(parser: Parser) -> None:
    flag = parser.add_argument
    flag("--muscle", metavar="NAME", help="the muscle")
    flag("--step", metavar="NAME", help="of the test, as rest, 'full effort' or elbow")
    flag("--catalogue", type=Path, metavar="FILE", help="your laboratory's own tests, in TOML")
    flag("--side", choices=("left", "right"), help="of what is examined")
    flag("--mix", action="store_true", help="let simulated and real signals stand together")
    flag("--reference", type=Path, metavar="FILE", help="made by `streamer reference`")
    flag("--label", metavar="TEXT", help="a line for the report")
    flag("--notes", metavar="TEXT", help="a paragraph for the report")


def _add_line(parser: Parser) -> None:
    flag = parser.add_argument
    flag("--to", metavar="PORT", help="a real port or tcp://HOST:PORT (default: a pseudo-terminal)")
    flag("--faults", metavar="LIST", help="as drop=2,flip=2,stall=0.1,disconnect=0.05,clock_ppm=80")
    flag("--seed", type=int, default=0, metavar="N", help="of the faults")


def _add_mqtt_access(parser: Parser) -> None:
    for name, text in {
        "ca": "certificate authority for mqtts:// (default: the system's)",
        "cert": "client certificate",
        "key": "the client certificate's key",
        "password-file": "holds the password; or set STREAMER_MQTT_PASSWORD",
    }.items():
        parser.add_argument(f"--mqtt-{name}", type=Path, metavar="FILE", help=text)


def _add_pacing(parser: Parser) -> None:
    flag = parser.add_argument
    flag("--speed", type=float, default=1.0, metavar="X", help="replay X times as fast")
    flag("--loop", action="store_true", help="replay again and again")
    _add_duration(parser)


def _add_duration(parser: Parser) -> None:
    parser.add_argument("--duration", type=float, metavar="S", help="stop after S s of signal")


COMMANDS = {
    add_flags.__name__.lstrip("_"): add_flags
    for add_flags in (
        _run,
        _open,
        _analyze,
        _study,
        _reference,
        _conduction,
        _devices,
        _emulate,
        _check,
        _export,
        _simulate,
    )
}
