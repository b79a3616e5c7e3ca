"""The code that runs for each sample, in Cython.

Each module is built once for each instruction set, into a folder of that name. The fastest that
the processor can run is used, unless `STREAMER_INSTRUCTIONS` names another.
"""

import os
from importlib.util import find_spec
from pathlib import Path

_FOLDER = Path(__file__).parent


def _require(module: str) -> None:
    if not find_spec(f"{__name__}.{module}"):
        raise ImportError(
            f"the compiled core in {_FOLDER} is not built for this machine. In a clone, run "
            "`make core` or `pip install --editable .`; otherwise install emg-streamer again"
        )


def _chosen_instructions() -> str:
    _require("processor")
    from streamer.compiled.processor import instruction_sets

    usable = instruction_sets()
    chosen = os.environ.get("STREAMER_INSTRUCTIONS") or usable[0]
    if chosen not in usable:
        raise ImportError(
            f"STREAMER_INSTRUCTIONS is {chosen!r}, but this processor can run only "
            f"{' or '.join(usable)}"
        )
    return chosen


INSTRUCTIONS = _chosen_instructions()
__path__.insert(0, str(_FOLDER / INSTRUCTIONS))
for _source in _FOLDER.glob("*.pyx"):  # only a clone has these, and it may have gained one
    _require(_source.stem)
