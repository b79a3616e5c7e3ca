"""One part of the benchmark, in a process of its own. Each row is printed as a line of JSON."""

import inspect
import json
import pkgutil
import sys
from pathlib import Path

# By name, since another checkout may lack what a part that is not asked for imports.
PARTS = {
    "latency": "headless:one_rig",
    "sound": "headless:one_rig_with_sound",
    "bedside": "bedside:under_load",
    "analyze": "offline:throughput",
    "blocks": "offline:worst_block",
    "scaling": "offline:scaling",
    "swsa": "kernels:swsa_update",
    "conditioning": "kernels:conditioning",
    "start": "start:start_up",
    "install": "start:after_an_install",
    "rigs": "headless:many_rigs",
    "broker": "headless:one_broker",
}
OF_INTERNALS = ("swsa", "conditioning")  # which differ between checkouts
SHORTEST_TICKS = 50


def processor_ticks():
    """Those that a virtual machine's host has taken away, and all."""
    ticks = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
    return ticks[-1], sum(ticks)


def main(name, options):
    part = pkgutil.resolve_name(f"benchmarks.speed.{PARTS[name]}")
    wanted = inspect.signature(part).parameters
    before, share = processor_ticks(), 0.0
    for row in part(**{key: value for key, value in options.items() if value and key in wanted}):
        stolen, whole = (now - then for now, then in zip(processor_ticks(), before, strict=True))
        if whole > SHORTEST_TICKS:  # otherwise this row comes from the same run as the last
            before, share = processor_ticks(), stolen / whole
        print(json.dumps([*row, f"{100 * share:.1f} %"]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
