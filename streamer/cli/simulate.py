"""streamer simulate"""

import argparse

from streamer.outputs.simulation_files import write_simulation
from streamer.runtime.options import check_duration
from streamer.simulation import parse_simulation


def main(arguments: argparse.Namespace) -> int:
    check_duration(arguments.duration)
    simulation = parse_simulation(arguments.source)
    if arguments.duration:
        simulation = simulation.lasting(arguments.duration)
    write_simulation(simulation, arguments.out)
    print(f"wrote {arguments.out}.hea, .dat, .firings.csv and .waveforms.csv")
    return 0
