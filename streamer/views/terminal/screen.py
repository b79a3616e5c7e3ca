"""The live view for a terminal: the trace, the units and the signal's health, in text."""

import time

import numpy as np
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.live import Live
from rich.panel import Panel
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from streamer.core.timebase import EPOCH_SAMPLES, RATE_HZ, SAMPLES_PER_MS, Samples
from streamer.runtime.commands import Link
from streamer.views.model import readouts
from streamer.views.model.scale import fitting_gain
from streamer.views.model.state import ViewState
from streamer.views.terminal.unit_lines import unit_numbers, unit_table

FRAME_S = 0.1  # smooth enough, and light on a remote terminal
CLOSING_FRAMES = 20  # time for the last events; a session that failed may never send its end
TRACE_S = 1
GAIN_MEMORY_S = 5  # the scale fits this much signal, so that it seldom jumps
MIN_PLOT_ROWS, MAX_PLOT_ROWS = 2, 12
LABEL_COLUMNS = 10
TWO_PLOTS_COLUMNS = 50  # any narrower, and the labels would leave no room for either plot
TURN_S = 2  # there are no keys, so the units take turns in the waveform's panel

BRAILLE_BLANK = 0x2800
BRAILLE_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
ASCII_STAND_INS = str.maketrans({"µ": "u", "−": "-", "–": "-", "…": "~", "±": "~"})


def show(link: Link, console: Console | None = None) -> None:
    """Follow a session until it ends, and leave the last picture on the screen."""
    state, frames_left = ViewState(), CLOSING_FRAMES
    with Live(_Screen(state), console=console or Console(), auto_refresh=False) as live:
        while True:
            state.consume(link.poll(), link.dropped_events)
            if link.close_view:
                frames_left -= 1
            if state.ended or not frames_left:
                return
            live.refresh()
            time.sleep(FRAME_S)


def plot(samples: Samples, limit: float, columns: int, rows: int) -> list[str]:
    """Braille lines from −limit at the top to +limit. Peaks are kept, and NaN leaves a break."""
    height = 4 * rows
    heights = np.clip(np.floor((samples / limit + 1) / 2 * height), 0, height - 1)
    starts = np.arange(2 * columns) * len(samples) // (2 * columns)
    joined = np.r_[heights[1:], heights[-1]]  # each column reaches to the next one's start
    top = np.minimum.reduceat(np.minimum(heights, joined), starts)
    bottom = np.maximum.reduceat(np.maximum(heights, joined), starts)
    levels = np.arange(height)[:, None]
    dots = ((levels >= top) & (levels <= bottom)).reshape(rows, 4, columns, 2)
    cells = np.einsum("rycx,yx->rc", dots, BRAILLE_DOTS)
    return ["".join(chr(BRAILLE_BLANK + cell) if cell else " " for cell in row) for row in cells]


class _Screen:
    """The view state, laid out for the terminal's present size and encoding."""

    def __init__(self, state: ViewState) -> None:
        self._state = state

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        state = self._state
        warnings = [Text(f"! {line}", "bold yellow") for line in readouts.warnings(state)]
        news = Text("; ".join(state.news), "bold cyan", no_wrap=True, overflow="ellipsis")
        head = Group(_heading(state), *warnings, *([news] if news else []))
        columns = options.max_width
        foot = _in_a_row(readouts.health(state), columns)
        borders_numbers_and_prompt = 4
        used = len(console.render_lines(Group(head, foot), options)) + borders_numbers_and_prompt
        units = unit_table(state, columns, console.height - used - MIN_PLOT_ROWS)
        rows = min(max(console.height - used - len(units), MIN_PLOT_ROWS), MAX_PLOT_ROWS)
        screen = Group(head, _plots(state, columns, rows), *units, foot)
        for segment in console.render(screen, options):
            yield Segment(_ascii(segment.text), segment.style) if options.ascii_only else segment


def _heading(state: ViewState) -> Table:
    source = Text(no_wrap=True, overflow="ellipsis")
    for label in readouts.source_labels(state):
        source.append(f" {label} ", "reverse bold").append(" ")
    source.append(readouts.source_name(state))
    link = readouts.link_state(state)
    heading = Table.grid(expand=True, padding=(0, 2))
    heading.add_column(ratio=1)
    heading.add_column(justify="right")
    hint = "" if state.ended else "  Ctrl-C stops"
    heading.add_row(source, Text.assemble((link.value, _style(link)), (hint, "dim")))
    return heading


def _plots(state: ViewState, columns: int, rows: int) -> RenderableType:
    if columns < TWO_PLOTS_COLUMNS:
        return _trace(state, columns - 4, rows)
    plots, right = Table.grid(), columns * 2 // 5
    plots.add_column(width=columns - right)
    plots.add_column(width=right)
    plots.add_row(_trace(state, columns - right - 4, rows), _unit(state, right - 4, rows + 1))
    return plots


def _trace(state: ViewState, columns: int, rows: int) -> Panel:
    picture, trace = state.picture, state.picture.trace
    recent = trace.read(trace.end - GAIN_MEMORY_S * RATE_HZ, trace.end)
    footer = ""
    if state.settings and state.mode.has_level and state.trigger_level is not None:
        mode = "automatic" if state.settings.trigger_uv is None else "manual"
        footer = f"trigger {readouts.number(state.trigger_level)} {state.unit_name}, {mode}"
    labels, lines = _chart(recent[-TRACE_S * RATE_HZ :], recent, state.unit_name, columns, rows)
    width, start_s = len(lines[0]), picture.time_s - TRACE_S
    column_s = TRACE_S / width
    middles_s = start_s + (np.arange(width) + 0.5) * column_s
    for column, unit_id in enumerate(picture.owners(middles_s, column_s / 2)):
        for line in lines if unit_id else ():
            line.stylize(picture.colour(unit_id), column, column + 1)
    body = _labelled(["", *labels], [unit_numbers(picture, TRACE_S, width), *lines])
    return _panel(body, f"Trace, last {TRACE_S} s, negative up", footer)


def _unit(state: ViewState, columns: int, rows: int) -> Panel:
    picture, units = state.picture, list(state.picture.units.values())
    unit = units[int(picture.time_s / TURN_S) % len(units)] if units else None
    body = Text("No units yet" + "\n" * (rows - 1), "dim", no_wrap=True)
    if unit:
        labels, lines = _chart(unit.waveform, unit.waveform, state.unit_name, columns, rows)
        for line in lines:
            line.stylize(picture.colour(unit.id))
        body = _labelled(labels, lines)
    return _panel(body, readouts.unit_title(state, unit), f"{EPOCH_SAMPLES // SAMPLES_PER_MS} ms")


def _chart(
    samples: Samples, to_fit: Samples, unit_name: str, columns: int, rows: int
) -> tuple[list[str], list[Text]]:
    """The values of a plot's top and bottom edge, and the plot in the room that they leave."""
    limit = fitting_gain(to_fit, divisions=2) or 1.0
    edge = f"{readouts.number(limit)} {unit_name}"
    labels = [f"−{edge} ".rjust(LABEL_COLUMNS), *[""] * (rows - 2), f"+{edge} "]
    lines = plot(samples, limit, max(columns - len(labels[0]), 1), rows)
    return labels, [Text(line) for line in lines]


def _labelled(labels: list[str], lines: list[Text]) -> Text:
    margin = max(map(len, labels))
    return Text("\n", no_wrap=True, overflow="crop").join(
        Text.assemble((label.rjust(margin), "dim"), line)
        for label, line in zip(labels, lines, strict=True)
    )


def _panel(body: RenderableType, title: str, footer: str = "") -> Panel:
    return Panel(
        body,
        title=Text(title, "not dim bold"),
        title_align="left",
        subtitle=Text(footer, "not dim") if footer else None,
        subtitle_align="right",
        border_style="dim",
    )


def _in_a_row(items: list[readouts.Readout], columns: int) -> Text:
    """Wraps between readouts, never between a name and its value."""
    lines = [Text()]
    for item in items:
        text = Text.assemble((f" {item.name} ", "dim"), (item.value, _style(item)), "  ")
        if len(lines[-1]) + len(text) > columns:
            lines.append(Text())
        lines[-1].append(text)
    return Text("\n").join(lines)


def _style(readout: readouts.Readout) -> str:
    return "reverse bold yellow" if readout.alarm else "bold"


def _ascii(text: str) -> str:
    starred = "".join("*" if 0 < ord(letter) - BRAILLE_BLANK < 256 else letter for letter in text)
    return starred.translate(ASCII_STAND_INS).encode("ascii", "replace").decode()
