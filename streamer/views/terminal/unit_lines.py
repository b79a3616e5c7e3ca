"""The cards and the raster as lines of text, for the terminal view."""

import numpy as np
from rich.text import Text

from streamer.events import Unit
from streamer.views.model import readouts
from streamer.views.model.picture import RASTER_S, Picture
from streamer.views.model.state import ViewState

HEADINGS = ("Unit", "Amplitude", "Duration", "Rate", "CV", "Count", "Quality")
COLUMN_S = 0.05  # at most: any coarser, and a steady train would fill every column
HEADING_LINES = 2


def unit_table(state: ViewState, columns: int, most_lines: int) -> list[Text]:
    """A line for each unit that fits, with as many seconds of its raster as there is room for."""
    picture = state.picture
    title = readouts.site_title(state, picture)
    units = list(picture.units.values())[: max(most_lines - HEADING_LINES, 1)]
    if len(units) < len(picture.units):
        title += f" ({len(picture.units) - len(units)} more in a taller terminal)"
    if not units:
        return [_line(Text(title, "bold"))]
    cells = [_cells(unit) for unit in units]
    widths = [max(map(len, column)) for column in zip(HEADINGS, *cells, strict=True)]
    room = max(columns - sum(widths) - len(widths) - 1, 1)
    span_s = min(room * COLUMN_S, RASTER_S)
    headings = " ".join(name.rjust(width) for name, width in zip(HEADINGS, widths, strict=True))
    lines = [_line(Text(title, "bold")), _line(Text(f"{headings}  Last {span_s:.3g} s", "dim"))]
    for unit, values in zip(units, cells, strict=True):
        colour = picture.colour(unit.id)
        texts = [Text(value.rjust(width)) for value, width in zip(values, widths, strict=True)]
        texts[0].stylize(f"bold {colour}")
        for text, item in zip(texts[1:], readouts.measures(unit), strict=True):
            text.stylize("bold yellow" if item.alarm else "")
        fired = {column for column, owner in _placed(picture, span_s, room) if owner == unit.id}
        raster = "".join("|" if column in fired else " " for column in range(room))
        lines.append(_line(*texts, Text(f" {raster}", colour)))
    return lines


def _cells(unit: Unit) -> list[str]:
    *values, quality = (item.value for item in readouts.measures(unit))
    return [readouts.unit_label(unit), *values, f"{readouts.flags(unit)} {quality}".strip()]


def unit_numbers(picture: Picture, span_s: float, columns: int) -> Text:
    """The number of each discharge's unit at its place in time, where there is room for it."""
    line = Text()
    for column, unit_id in _placed(picture, span_s, columns):
        name = str(unit_id or "?")
        if len(line) <= column <= columns - len(name):
            line.append(" " * (column - len(line))).append(f"{name} ", picture.colour(unit_id))
    return line


def _placed(picture: Picture, span_s: float, columns: int) -> list[tuple[int, int]]:
    """The column and the unit of each recent firing."""
    start_s = picture.time_s - span_s
    times_s, units = picture.firings_since(start_s)
    places = np.minimum((times_s - start_s) / span_s * columns, columns - 1).astype(int)
    return list(zip(places.tolist(), units.tolist(), strict=True))


def _line(*parts: Text) -> Text:
    return Text(" ", no_wrap=True, overflow="crop").join(parts)
