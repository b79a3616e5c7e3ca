"""Taking a table of sweeps into a nerve."""

from pathlib import Path

from emg_drivers.files.text.sweeps import TableSweep, read_sweeps
from emg_drivers.options import ReadOptions
from emg_drivers.stream import SourceError, StreamInfo
from streamer.core.modes.conduction.response import Trace
from streamer.core.settings import Settings
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.point import MOST_SWEEPS, Measured, StimulationPoint


def table_in(source: str, options: ReadOptions) -> list[TableSweep]:
    """Empty if the source is no table of sweeps."""
    return [] if source.startswith("sim:") else read_sweeps(Path(source), options)


def named_by(table: list[TableSweep], settings: Settings) -> Settings:
    """With the test that the table's header names, unless the examiner named one.

    Machines record all sorts of series as `Motor`, so that word adds nothing.
    """
    test = table[0].test if table else ""
    return settings if settings.test or test in ("", "motor") else settings.changed(test=test)


def add_table(nerve: Conduction, source: str, table: list[TableSweep], settings: Settings) -> None:
    """As the selected step's point, or else a further one; or as the points that it names."""
    if len(table) > MOST_SWEEPS:
        raise SourceError(f"{source} has over {MOST_SWEEPS} sweeps; split it")
    refuse_other_kind(nerve, source, settings, table[0].test)
    settings, points = nerve.fitted(settings), dict[str, list[Measured]]()
    for number, row in enumerate(table, start=1):
        samples = -row.samples_uv if settings.invert else row.samples_uv
        sweep = Measured.of(Trace(samples, row.start_ms, row.rate_hz), settings, row.time_s)
        sweep.strength_ma = row.strength_ma
        points.setdefault(row.point, []).append(sweep)
        if row.damaged_line:
            message = f"{source}, line {row.damaged_line}: no number; sweep {number} is skipped."
            nerve.notices[f"damaged-sweep-{len(nerve.notices) + 1}"] = message
    steps = {step.name.casefold(): step.name for step in nerve.steps}
    for name, sweeps in points.items():
        point = StimulationPoint(
            StreamInfo(source, "replay", table[0].rate_hz, 1.0), from_table=True
        )
        point.add(*sweeps)
        nerve.add_point(point, steps.get(name.casefold(), nerve.step_name * (len(points) == 1)))
        point.name = name or point.name


def refuse_other_kind(nerve: Conduction, source: str, settings: Settings, stated: str = "") -> None:
    """A sensory response beside motor ones would read as a block."""
    for kind in filter(None, (stated, settings.response)):
        if (kind == "sensory") != (nerve.kind == "sensory"):
            raise SourceError(
                f"{source} holds {kind} responses, and this is a {nerve.kind} test; "
                "give it a test of its own"
            )
