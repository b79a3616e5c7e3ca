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


def add_table(nerve: Conduction, source: str, table: list[TableSweep], settings: Settings) -> None:
    """As the selected step's point, or else a further one."""
    if len(table) > MOST_SWEEPS:
        raise SourceError(f"{source} has over {MOST_SWEEPS} sweeps; split it")
    sweeps = []
    for number, row in enumerate(table, start=1):
        samples = -row.samples_uv if settings.invert else row.samples_uv
        sweeps.append(Measured.of(Trace(samples, row.start_ms, row.rate_hz), settings, row.time_s))
        sweeps[-1].strength_ma = row.strength_ma
        if row.damaged_line:
            message = f"{source}, line {row.damaged_line}: no number; sweep {number} is skipped."
            nerve.notices[f"damaged-sweep-{len(nerve.notices) + 1}"] = message
    point = StimulationPoint(StreamInfo(source, "replay", table[0].rate_hz, 1.0), from_table=True)
    point.add(*sweeps)
    nerve.add_point(point, nerve.step_name)
