"""Cadwell's export: rows of a key and a value for each trace, then one column a trace.

The header names the patient, so messages quote nothing from it but the tests' items.
"""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from emg_drivers.files.text.dialect import Dialect
from emg_drivers.files.text.sweeps.stimulus import artefact_ms
from emg_drivers.files.text.sweeps.sweep import (
    MOST_SAMPLES,
    TableSweep,
    check_size,
    numbered_lines,
    pick_one,
    placed,
    scale_uv,
    strength_in,
)
from emg_drivers.files.text.sweeps.timing import checked_rate
from emg_drivers.options import ReadOptions
from emg_drivers.stream import SourceError

KEY = re.compile(
    r"""["'\s]*(test name|test item|trace label|ms/sample|samples|trace data)"""
    r"""(?: *\(([^()]{0,20})\))?["' ]*([,;|\t])""",
    re.IGNORECASE,
)
LOST_MICRO = re.compile("^[?\ufffd]+(?=V)|^ï¿½")  # µ, saved in an encoding that lacks it
TESTS = {  # by the words of the test's name; the first that fits
    "f-wave": r"\bf[ _-]?(wave|resp)",
    "h-reflex": r"\bh[ _-]?(reflex|wave)",
    "repetitive": r"\brns\b|\brep(etitive|[ _.-]*stim)",
    "sensory": r"sensory|\bsnc\b",
    "motor": r"motor|\bmnc\b",
}
# Of a label such as `Tr 2 : Wrist : 40 mA : 100 µs`, all that does not name the point.
NO_POINT = re.compile(
    r"[\d.,]+ ?(?:mA|V|Hz|\S{0,3}s)\b|\b(?:tr|trace|run|sweep|stim|avg|average)(?![a-z])|[\d:#()]",
    re.IGNORECASE,
)
DIVISIONS = 10
# The stimulus is at a whole division, and the machine's filter spreads its artefact around that.
ARTEFACT_EARLY_MS, ARTEFACT_LATE_MS = 0.65, 0.25


@dataclass
class _Block:
    """Traces side by side, and the header's rows above them."""

    test: int
    header: dict[str, list[str]]
    unit: str
    first_line: int
    dialect: Dialect
    width: int
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: list[int] = field(default_factory=list)

    def cell(self, key: str, trace: int) -> str:
        """A row with one value has it for every trace."""
        cells = self.header.get(key) or [""]
        return cells[0] if len(cells) == 1 else "".join(cells[trace : trace + 1])


def recognises(head: list[str]) -> bool:
    keys = {match[1].lower() for line in head if (match := KEY.match(line))}
    return bool(keys & {"trace data", "trace label"}) or {"test item", "test name"} <= keys


def read(path: Path, options: ReadOptions) -> list[TableSweep]:
    tests: dict[tuple[int, str], list[tuple[_Block, int]]] = {}
    for block in _blocks(path):
        for trace in range(block.width):
            tests.setdefault((block.test, block.cell("test item", trace)), []).append(
                (block, trace)
            )
    if not tests:
        raise SourceError(f"{path} has no row 'Trace Data'; export the test with its traces")
    chosen = pick_one(path, "tests", [item for _, item in tests], options.channel)
    sweeps = [_sweep(path, *place, options) for place in list(tests.values())[chosen]]
    # The examiner may change the sweep's speed, and with it the time before the stimulus.
    speeds: dict[tuple[float, int], list[TableSweep]] = {}
    for sweep in sweeps:
        speeds.setdefault((sweep.rate_hz, len(sweep.samples_uv)), []).append(sweep)
    before_ms = {speed: _stimulus_ms(path, alike) for speed, alike in speeds.items()}
    return [replace(x, start_ms=0.0 - before_ms[x.rate_hz, len(x.samples_uv)]) for x in sweeps]


def _blocks(path: Path) -> Iterator[_Block]:
    header: dict[str, list[str]] = {}
    block, test, traces, size = None, 0, 0, 0
    for number, line in numbered_lines(path):
        if match := KEY.match(line):
            if block:
                yield block
            block, key = None, match[1].lower()
            cells = _trimmed(Dialect(match[3]).cells(line)[1:])
            test += key == "test item"
            header[key] = cells
            if key != "trace data":
                continue
            steps = header.get("ms/sample", [])
            dialect = Dialect(match[3], "," if "," in "".join(steps) else ".")
            width = max(len(cells), len(steps))
            block = _Block(test, dict(header), match[2] or "", number, dialect, width)
            traces += width
        elif block:
            label, *cells = block.dialect.cells(line)
            if label[:1].isalpha():  # a key that we have no use for ends the traces
                yield block
                block = None
        if block and (cells := _trimmed(cells)):
            size += block.width
            check_size(path, traces, size)
            cells = cells if len(cells) <= block.width else []
            block.values.extend(map(block.dialect.number, cells))
            block.values.extend([math.nan] * (block.width - len(cells)))
            block.lines.append(number)
    if block:
        yield block


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((n for n, cell in enumerate(cells, 1) if cell), default=0)]


def _sweep(path: Path, block: _Block, trace: int, options: ReadOptions) -> TableSweep:
    where = f"trace {trace + 1} at line {block.first_line}"
    count = block.dialect.number(block.cell("samples", trace) or str(len(block.lines)))
    if not 1 < count <= MOST_SAMPLES:
        raise SourceError(f"{path}: {where} needs 2 to {MOST_SAMPLES} 'Samples'; export it again")
    values = np.frombuffer(block.values)[trace :: block.width]
    # Where a row is lost or added, nothing shows which, and every time after it would be wrong.
    if len(values) < count or np.isfinite(values[int(count) :]).any():
        raise SourceError(
            f"{path}: {where} has {len(values)} rows, but 'Samples' says {count:g}; export it again"
        )
    rate_hz = options.rate_hz or _rate_hz(block.cell("ms/sample", trace), block.dialect, count)
    if not rate_hz:
        raise SourceError(f"{path}: {where} has no 'ms/Sample' above 0; give --rate")
    scale = scale_uv(path, "the row 'Trace Data'", LOST_MICRO.sub("u", block.unit), options)
    samples, line = placed(
        values[: int(count)], np.arange(int(count)), np.array(block.lines), scale
    )
    label, name = block.cell("trace label", trace), block.cell("test name", trace)
    test = next((test for test, words in TESTS.items() if re.search(words, name.lower())), "")
    # The traces of the other tests are one series, whatever their labels.
    point = " ".join(NO_POINT.sub(" ", label).split()).strip(" .,-") * (
        test in ("", "motor", "sensory")
    )
    rate_hz = checked_rate(path, float(rate_hz))
    return TableSweep(samples, 0.0, rate_hz, line, strength_in(label), point=point, test=test)


def _rate_hz(cell: str, dialect: Dialect, count: float) -> float | None:
    """The step is rounded, but the sweep's length is a round number."""
    step_ms = dialect.number(cell)
    if not 1e-6 < step_ms < 1e6:
        return None
    # The machine writes four decimals. A spreadsheet may drop zeros, or show only three.
    error_ms = count * (5.01e-4 if re.fullmatch(r"0[.,][1-9]\d\d", cell) else 5.01e-5)
    lengths_ms = (float(f"{step_ms * count:.{digits}g}") for digits in range(1, 17))
    return 1000 * count / next(x for x in lengths_ms if abs(x - step_ms * count) <= error_ms)


def _stimulus_ms(path: Path, sweeps: list[TableSweep]) -> float:
    rate_hz = sweeps[0].rate_hz
    found_ms = artefact_ms(path, [sweep.samples_uv for sweep in sweeps], rate_hz)
    division_ms = len(sweeps[0].samples_uv) * 1000 / rate_hz / DIVISIONS
    whole_ms = division_ms * max(0, math.ceil((found_ms - ARTEFACT_LATE_MS) / division_ms))
    return round(whole_ms, 4) if whole_ms - found_ms <= ARTEFACT_EARLY_MS else found_ms
