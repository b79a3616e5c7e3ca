"""Measure the speed figures. Run it alone on the machine; all parts take about 20 minutes."""

import argparse

from benchmarks.speed import bedside, headless, kernels, offline, start
from benchmarks.speed.rig import processor_ticks

PARTS = {
    "latency": headless.one_rig,
    "sound": headless.one_rig_with_sound,
    "bedside": bedside.under_load,
    "analyze": offline.throughput,
    "blocks": offline.worst_block,
    "scaling": offline.scaling,
    "swsa": kernels.swsa_update,
    "conditioning": kernels.conditioning,
    "start": start.start_up,
    "rigs": headless.many_rigs,
    "broker": headless.one_broker,
}
SHORTEST_TICKS = 50


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)}")
    parser.add_argument("--seconds", type=int, default=300, help="length of each bedside run")
    parser.add_argument("--busy", type=int, nargs="+", default=[1], help="cores kept busy in them")
    parser.add_argument("--ordinary", action="store_true", help="deny root's priority in them")
    arguments = parser.parse_args()
    at_the_bedside = [arguments.seconds, arguments.busy, arguments.ordinary]
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    print("| Figure | Measured | Baseline in the same run | Taken by the host |\n|---|---|---|---|")
    for name in arguments.parts or PARTS:
        before, share = processor_ticks(), 0.0
        for row in PARTS[name](*at_the_bedside * (name == "bedside")):
            stolen, whole = processor_ticks() - before
            if whole > SHORTEST_TICKS:  # otherwise this row comes from the same run as the last
                before, share = processor_ticks(), stolen / whole
            print(f"| {' | '.join(row)} | {100 * share:.1f} % |", flush=True)


if __name__ == "__main__":
    main()
