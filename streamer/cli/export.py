"""streamer export"""

import argparse

from emg_drivers.stream import SourceError
from streamer.cli.settings_flags import settings_from
from streamer.outputs.export import export
from streamer.runtime.sources import open_recording
from streamer.simulation import Simulation
from streamer.views.terminal.console import print_warning


def main(arguments: argparse.Namespace) -> int:
    recording = open_recording(arguments.source, settings_from(arguments))
    if isinstance(recording, Simulation) and recording.duration_s is None:
        raise SourceError(f"{arguments.source} is endless; add its option duration_s")
    for warning in export(recording, arguments.out):
        print_warning(warning)
    print(f"wrote {arguments.out}")
    return 0
