"""streamer export"""

import argparse

from emg_drivers.stream import SourceError
from streamer.cli.console import print_warning
from streamer.cli.settings_flags import settings_from
from streamer.runtime.export import export
from streamer.runtime.sources import open_recording
from streamer.simulation import Simulation


def main(arguments: argparse.Namespace) -> int:
    recording = open_recording(arguments.source, settings_from(arguments))
    if isinstance(recording, Simulation) and recording.duration_s is None:
        raise SourceError(f"{arguments.source} is endless; add its option duration_s")
    for warning in export(recording, arguments.out):
        print_warning(warning)
    print(f"wrote {arguments.out}")
    return 0
