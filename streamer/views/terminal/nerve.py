"""A nerve's test in the terminal."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table

from streamer.exam.nerve import readout
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.judgement import judge
from streamer.exam.nerve.remarks import series_remarks
from streamer.exam.visit import Visit

WIDTH = 140  # where a number would be cut, the terminal wraps the line instead


def print_nerve(nerve: Conduction, visit: Visit | None = None) -> None:
    console = Console(markup=False, highlight=False, emoji=False, width=WIDTH)
    judgement, layout = judge(nerve, visit or Visit(tests=[nerve])), readout.LAYOUTS[nerve.kind]
    lines = readout.lines_of(nerve, judgement)
    title = ": ".join(filter(None, [layout.title, nerve.title]))
    console.print(title + " (simulated)" * (True in nerve.simulated), soft_wrap=True)
    rows = (
        [line.point, *([cell.text + "*" * cell.beyond for cell in line.cells] or [line.absence])]
        for line in lines
    )
    console.print(_table(["Point", *layout.headings], rows, words=(0,)))
    said = [f"{line.point}: {'; '.join(line.remarks)}" for line in lines if line.remarks]
    for number, point in nerve.counted.items():
        said += [f"{point.name or number}: {text}" for text in series_remarks(point)]
        if nerve.kind == "h-reflex":
            curve = [
                [str(n), readout.UNKNOWN if ma is None else f"{ma:g}", *map(readout.MV.number, uv)]
                for n, ma, *uv in readout.recruitment_of(point)
            ]
            console.print("", _table(["Sweep", "Strength, mA", "M, mV", "H, mV"], curve, words=()))
    if limits := readout.limit_lines(judgement):
        marked = ([name, value + "*" * out, *rest] for (name, value, *rest), out in limits)
        console.print("", _table(readout.LIMIT_HEADINGS, marked, words=(0, 3, 4)))
    if any(check.beyond for check in judgement.checks):
        said.insert(0, "A * marks a value beyond its limit.")
    for text in ["", *said, judgement.headline, *judgement.cautions]:
        console.print(text, soft_wrap=True)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: Sequence[int]) -> Table:
    """`words` are the columns that hold no numbers."""
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(
            heading.replace(", ", "\n"),
            justify="left" if index in words else "right",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*row)
    return table
