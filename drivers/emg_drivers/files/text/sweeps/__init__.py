"""Tables of stimulus-triggered sweeps. A layout is one module, and one row of `LAYOUTS`.

No library reads these machines' exports, or tells sweeps from a continuous signal.
"""

from pathlib import Path

from emg_drivers.files.checks import readable
from emg_drivers.files.text.exports import recogniser_of
from emg_drivers.files.text.lines import line_batches
from emg_drivers.files.text.sweeps import cadwell, labchart, plain
from emg_drivers.files.text.sweeps.sweep import TableSweep
from emg_drivers.options import ReadOptions
from emg_drivers.stream import SourceError

__all__ = ["TableSweep", "read_sweeps"]

SUFFIXES = (".csv", ".tsv", ".txt")
HEAD_LINES = 200
LAYOUTS = (
    (cadwell.recognises, cadwell.read),
    (labchart.recognises, labchart.read),
)


def read_sweeps(path: Path, options: ReadOptions) -> list[TableSweep]:
    """In the file's order. Empty if the file is no such table, as a continuous signal is not."""
    if path.suffix.lower() not in SUFFIXES:
        return []
    with readable(path):
        head = next(line_batches(path), [])[:HEAD_LINES]
        read = next((read for recognises, read in LAYOUTS if recognises(head)), plain.read)
        try:
            return read(path, options)
        except SourceError:
            if read is plain.read and recogniser_of(head):
                return []  # no plain table, but a recording that its own header explains
            raise
