"""Measure the speed figures. Run it alone on the machine; all parts take about 20 minutes."""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.part import OF_INTERNALS, PARTS
from testkit.records import DATA

ROOT = Path(__file__).parents[2]
COLUMNS = ["Figure", "Measured", "Baseline in the same run", "Taken by the host"]
FIRST_USE = ["run", "sim:normal", "--headless", "--no-audio", "--duration", "5", "--speed", "5"]


class Checkout:
    """Measured by the code of this benchmark, but with its own Python, packages and probe."""

    def __init__(self, root, python, measuring_code):
        self.root, self._python = root, python
        path = os.pathsep.join(map(str, [measuring_code, root, root / "drivers"]))
        environment = os.environ | {"PYTHONPATH": path, "STREAMER_DATA": str(DATA.absolute())}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self._options = {"cwd": root, "env": environment, "stdout": subprocess.PIPE, "text": True}

    def use_once(self):
        """Only the part `install` is to meet empty caches."""
        subprocess.run([self._python, "-m", "streamer", *FIRST_USE], check=True, **self._options)

    def rows(self, part, options):
        command = [self._python, "-P", "-m", "benchmarks.speed.part", part, json.dumps(options)]
        with subprocess.Popen(command, **self._options) as process:
            yield from map(json.loads, process.stdout)
        if process.returncode:
            raise ChildProcessError


@contextlib.contextmanager
def checkouts(against):
    with tempfile.TemporaryDirectory() as measuring_code:
        Path(measuring_code, "benchmarks").symlink_to(ROOT / "benchmarks")
        pythons = [(ROOT, sys.executable)]
        pythons += [(against.resolve(), against.resolve() / ".venv/bin/python")] if against else []
        yield [Checkout(root, python, measuring_code) for root, python in pythons]


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)}")
    parser.add_argument("--seconds", type=int, help="length of each live run, for a short trial")
    parser.add_argument("--busy", type=int, nargs="+", help="cores kept busy in `bedside` (1)")
    parser.add_argument("--against", type=Path, metavar="DIR", help="a checkout with its own .venv")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if arguments.against and not (arguments.against / ".venv/bin/python").exists():
        parser.error(f"{arguments.against} has no .venv; install it there first")
    return arguments


def print_row(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    arguments, failed = parse_arguments(), []
    options = {"seconds": arguments.seconds, "busy_cores": arguments.busy}
    with checkouts(arguments.against) as measured:
        for checkout in measured:
            checkout.use_once()
        print_row(columns := ["Checkout"] * (len(measured) > 1) + COLUMNS)
        print_row(["---"] * len(columns))
        for part in arguments.parts or PARTS:
            for checkout in measured[:1] if part in OF_INTERNALS else measured:
                try:
                    for row in checkout.rows(part, options):
                        print_row([checkout.root.name] * (len(measured) > 1) + row)
                except ChildProcessError:
                    failed.append(f"`{part}` in {checkout.root}")
    if failed:
        sys.exit(f"Not measured: {', '.join(failed)}")


if __name__ == "__main__":
    main()
