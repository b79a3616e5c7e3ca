"""Which units count, and what they add up to."""

from dataclasses import dataclass

import numpy as np

from streamer.core.measures.scalogram import wavelet_index
from streamer.core.timebase import PEAK_INDEX, samples_in
from streamer.study.finding import Finding, judge
from streamer.study.model import Study, StudyUnit
from streamer.study.reference import Reference

NEEDED_UNITS = 20
LEAST_AMPLITUDE_UV, LEAST_DISCHARGES = 50.0, 5
LEAST_QUALITY = 0.7  # below this, a third of a train may be wrong
SETTLED_DISCHARGES = 20  # with fewer, noise in the average moves the markers
MOST_PHASES = 4  # more is polyphasic
SAME_UNIT = 0.03  # squared distance over energy, around the spike
SPIKE = slice(PEAK_INDEX - samples_in(5), PEAK_INDEX + samples_in(8))
MEASURES = (
    *("amplitude_uv", "duration_ms", "area_uv_ms", "thickness_ms", "size_index", "phases"),
    *("turns_25uv", "turns_50uv", "rise_time_ms", "spike_duration_ms", "irregularity"),
)


@dataclass(frozen=True)
class Summary:
    counted: list[StudyUnit]
    left_out: dict[int, str]
    """Why, by id."""
    duplicates: dict[int, int]
    """Units that look like one from an earlier site. They count until they are rejected."""
    mean: dict[str, float]
    sd: dict[str, float]
    polyphasic_share: float | None
    wavelet_index: float | None
    finding: Finding | None
    no_finding: str | None


def summarise(study: Study, reference: Reference | None = None) -> Summary:
    units = study.units
    left_out = {unit.id: reason for unit in units if (reason := _why_not(unit))}
    counted = [unit for unit in units if unit.id not in left_out]
    values = {name: values_of(counted, name) for name in MEASURES}
    mean = {name: float(np.mean(column)) for name, column in values.items() if column}
    sd = {name: float(np.std(column, ddof=1)) for name, column in values.items() if len(column) > 1}
    index = wavelet_index([unit.scalogram or () for unit in counted]) if counted else None
    polyphasic = float(np.mean(np.array(values["phases"]) > MOST_PHASES)) if counted else None
    finding, no_finding = None, _why_no_finding(study, len(counted), reference)
    if reference and index is not None and not no_finding:
        finding, no_finding = judge(values, index, polyphasic or 0.0, reference)
    duplicates = _duplicates(counted)
    return Summary(counted, left_out, duplicates, mean, sd, polyphasic, index, finding, no_finding)


def values_of(units: list[StudyUnit], name: str) -> list[float]:
    return [value for unit in units if (value := getattr(unit.measures, name)) is not None]


def _why_not(unit: StudyUnit) -> str | None:
    """Accepting a unit overrules our doubts about it, but not the floors of the method."""
    doubted = unit.verdict == "auto"
    reasons = [
        (unit.suggestion, "a source at rest"),
        (unit.merged_into, f"merged into {unit.merged_into}"),
        (unit.verdict == "rejected", "rejected"),
        (doubted and unit.doubt, "doubtful unit"),
        (not unit.calibrated, "uncalibrated"),
        ((unit.measures.amplitude_uv or 0) < LEAST_AMPLITUDE_UV, "under 50 µV"),
        (unit.discharges < (SETTLED_DISCHARGES if doubted else LEAST_DISCHARGES), "few discharges"),
        (doubted and (unit.firing.quality or 0) < LEAST_QUALITY, "doubtful train"),
    ]
    return next((reason for applies, reason in reasons if applies), None)


def _why_no_finding(study: Study, counted: int, reference: Reference | None) -> str | None:
    muscle = study.muscle.strip()
    inverted = [any(notice.code == "polarity" for notice in run.notices) for run in study.runs]
    if 2 * sum(inverted) > len(inverted):
        return "Most of the signal looks inverted; see --invert."
    if counted < NEEDED_UNITS:
        return f"A finding needs {NEEDED_UNITS} units, and the study has {counted}."
    if not reference:
        which = f"for {muscle}" if muscle else "as no muscle is named (--muscle)"
        return f"There is no reference {which}; `streamer reference` builds one."
    if muscle and not reference.is_for(muscle):
        return f"The reference is for {reference.muscle or 'an unnamed muscle'}, not {muscle}."
    return None


def _duplicates(units: list[StudyUnit]) -> dict[int, int]:
    if not units:
        return {}
    shapes = np.diff([unit.waveform[SPIKE][::2] for unit in units], axis=1)
    products = shapes @ shapes.T
    energy = np.diag(products)
    alike = 2 - 4 * products / (energy[:, None] + energy) < SAME_UNIT
    pairs = zip(*np.nonzero(np.triu(alike, 1)), strict=True)
    return {
        units[b].id: units[a].id for a, b in reversed([*pairs]) if units[a].site != units[b].site
    }
