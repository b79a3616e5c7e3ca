"""What the study's page shows."""

from typing import Any

import numpy as np

from streamer.core.measures.duration import above_baseline
from streamer.core.settings import READING
from streamer.core.timebase import SAMPLES_PER_MS
from streamer.exam.muscle.reference import Reference, Spread
from streamer.exam.muscle.remarks import duration_text, finding_text, likeliest_text, remarks
from streamer.exam.muscle.rules import INDEX_SDS, MEAN_SDS
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.summary import Summary, values_of
from streamer.exam.muscle.unit import StudyUnit
from streamer.exam.report.plot import Axis, points, round_up
from streamer.exam.report.templates import render

LABELS = {  # with the decimals shown
    "amplitude_uv": ("Amplitude, µV", 0),
    "duration_ms": ("Duration, ms", 1),
    "area_uv_ms": ("Area, µV·ms", 0),
    "thickness_ms": ("Thickness, ms", 2),
    "size_index": ("Size index", 2),
    "phases": ("Phases", 0),
    "turns_25uv": ("Turns, 25 µV", 0),
    "rise_time_ms": ("Rise, ms", 2),
    "turns_50uv": ("Turns, 50 µV", 0),
    "spike_duration_ms": ("Spike duration, ms", 1),
    "irregularity": ("Irregularity", 2),
}
SHOWN = slice(100, 901)


def study_report(study: Study, summary: Summary, reference: Reference | None) -> str:
    if reference and not reference.suits(study.muscle):
        reference = None
    spreads = reference.means.items() if reference else {}.items()
    longest = max([25.0, *values_of(summary.counted, "duration_ms")])
    largest = round_up(max([2000.0, *values_of(summary.counted, "amplitude_uv")]))
    effort = np.max([(700, 800), *study.effort], axis=0) * 1.1
    effort_axes = Axis(0, effort[0], 55, 390), Axis(0, effort[1], 235, 10)
    outline = summary.cloud.outline() if summary.cloud else []
    left_out: dict[str, list[int]] = {}
    for id, reason in summary.left_out.items():
        left_out.setdefault(reason, []).append(id)
    settings = (
        ", ".join(f"{k} {v}" for k, v in run.settings.items() if v is not None and k not in READING)
        for run in study.runs
    )
    return render(
        "study.html",
        study=study,
        summary=summary,
        reference=reference,
        kinds={run.source["kind"] for run in study.runs},
        labels=LABELS,
        columns=list(LABELS)[:8],
        limits={name: _limits(name, spread) for name, spread in spreads},
        scatter=(Axis(0, longest + 1, 55, 390), Axis(40, largest, 235, 10, log=True)),
        effort=effort_axes,
        cloud=points(*effort_axes, *np.reshape(outline, (-1, 2)).T),
        likeliest=lambda unit: likeliest_text(summary.probabilities.get(unit.id)),
        headline=summary.finding and finding_text(summary.finding),
        frames=[
            _frame(unit) for unit in summary.counted or [u for u in study.units if not u.suggestion]
        ],
        at_rest=[_frame(unit) for unit in study.units if unit.edits.confirmed],
        left_out=left_out,
        doubtful=[unit for unit in study.units if unit.doubt and unit.id in summary.left_out],
        duration_text=duration_text,
        remarks=remarks,
        settings=list(dict.fromkeys(settings)),
    )


def _limits(name: str, spread: Spread) -> tuple[float, float]:
    width = (INDEX_SDS if name == "wavelet_index" else MEAN_SDS) * spread.sd
    return spread.mean - width, spread.mean + width


def _frame(unit: StudyUnit) -> dict[str, Any]:
    waveform, measures = above_baseline(unit.waveform)[SHOWN], unit.measures
    division = round_up(abs(waveform).max() / 2)
    x = Axis(SHOWN.start / SAMPLES_PER_MS, (SHOWN.stop - 1) / SAMPLES_PER_MS, 0, 160)
    y = Axis(-2 * division, 2 * division, 0, 120)
    return {
        "unit": unit,
        "division": division,
        "points": points(x, y, np.arange(SHOWN.start, SHOWN.stop) / SAMPLES_PER_MS, waveform),
        "markers": [
            (x(measures.onset_ms), measures.onset_doubtful),
            (x(measures.end_ms), measures.end_doubtful),
        ],
        "late": measures.late_components
        and (x(measures.end_ms), x(measures.onset_ms + (measures.total_duration_ms or 0))),
    }
