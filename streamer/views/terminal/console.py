"""What the commands print."""

import sys
from pathlib import Path

from rich.console import Console
from rich.table import Table

from emg_drivers.stream import SourceError
from streamer.core.results import Results
from streamer.core.settings import SettingsError
from streamer.exam.muscle.remarks import duration_text, remarks
from streamer.exam.nerve.gatherer import lone_nerve
from streamer.exam.visit import Visit
from streamer.outputs.result_files import OutputError
from streamer.views.terminal.nerve import print_nerve

USER_ERRORS = (SourceError, SettingsError, OutputError)


def print_error(error: Exception) -> None:
    print("error:", " ".join(str(error).splitlines()), file=sys.stderr, flush=True)


def print_warning(message: str) -> None:
    print("warning:", message, file=sys.stderr, flush=True)


def print_set_aside(moved: Path | None) -> None:
    if moved:
        print(f"The earlier work in that folder is kept in {moved}", file=sys.stderr, flush=True)


def print_results(results: Results, visit: Visit | None = None) -> None:
    """Sweeps that went to a visit are shown as its tests, with their verdicts."""
    source, health = results.source, results.health
    console = Console(markup=False, highlight=False, emoji=False)
    stimulated = results.sweeps or results.settings.active_mode.finds == "sweep"
    found = [f"{len(results.sweeps)} sweeps"] if stimulated else []
    if results.units or not stimulated:
        found.insert(0, f"{len(results.firing_times_s)} discharges")
    console.print(
        f"{source.name} ({source.kind}): {health.time_s:.1f} s, "
        f"{', '.join(found)}, {health.lost_samples} samples lost",
        soft_wrap=True,
    )
    nerves = visit.nerves if visit and results.sweeps else []
    fed = [each for each in nerves if any(p.source.name == source.name for p in each.points)]
    for nerve in fed:
        print_nerve(nerve, visit)
    if results.sweeps and not fed:
        print_nerve(lone_nerve(results))
    if results.units:
        _print_units(console, results)
    elif not stimulated:
        console.print("No units.")


def _print_units(console: Console, results: Results) -> None:
    source = results.source
    table = Table(box=None)
    amplitude = "Amplitude µV" if source.calibrated else "Amplitude, counts (uncalibrated)"
    for heading in ("Unit", "Site", "Discharges", amplitude, "Duration ms", "Rate Hz", "Quality"):
        table.add_column(heading, justify="right")
    units = sorted(results.units, key=lambda unit: bool(unit.doubt))
    for unit in units:
        measures = unit.measures
        size = measures.amplitude_uv if source.calibrated else measures.amplitude_counts
        cells: list[tuple[object, str]] = [(f"{unit.id}{'?' * bool(unit.doubt)}", "s")]
        cells += [
            (unit.site, "d"),
            (unit.discharges, "d"),
            (size, ".0f" if (size or 0) >= 10 else ".3g"),
        ]
        cells += [(duration_text(measures), "s"), (unit.firing.firing_rate_hz, ".1f")]
        cells += [(unit.firing.quality, ".2f")]
        table.add_row(*("" if value is None else format(value, form) for value, form in cells))
    console.print(table)
    if any(unit.measures.onset_doubtful or unit.measures.end_doubtful for unit in units):
        console.print("A ? after a duration says that a marker is doubtful.")
    for unit in units:
        if said := remarks(unit):
            console.print(f"{unit.id}: {'; '.join(said)}", soft_wrap=True)
        if suggestion := unit.suggestion:
            console.print(
                f"{unit.id}: {suggestion.label}? {'; '.join(suggestion.reasons)}", soft_wrap=True
            )
