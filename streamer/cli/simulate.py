"""streamer simulate"""

import argparse

from streamer.runtime.options import check_duration
from streamer.simulation import parse_simulation
from streamer.simulation_files import write_simulation


def main(arguments: argparse.Namespace) -> int:
    check_duration(arguments.duration)
    source = arguments.source
    if arguments.duration:
        source += f"{'&' if '?' in source else '?'}duration_s={arguments.duration:.12g}"
    write_simulation(parse_simulation(source), arguments.out)
    print(f"wrote {arguments.out}.hea, .dat, .firings.csv and .waveforms.csv")
    return 0
