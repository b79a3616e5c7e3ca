"""Compiling the hot loops once, or every test worker and its children would do so at once."""

import functools
from pathlib import Path

from filelock import FileLock

from streamer.runtime.warm_up import warm_up

LOCK = Path(__file__).parents[1] / ".pytest_cache" / "compiling.lock"


@functools.cache
def compile_once():
    with FileLock(LOCK):
        warm_up()


if __name__ == "__main__":
    compile_once()
