"""Which units count, and what they add up to."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from streamer.core.measures import LEAST_AMPLITUDE_UV
from streamer.core.modes.table import MODES
from streamer.exam.muscle.characterisation import Pattern, UnitModel, included_model
from streamer.exam.muscle.finding import NEEDED_UNITS, Finding, Judgement, judge
from streamer.exam.muscle.interference import Cloud, Interference, cloud_for, judge_interference
from streamer.exam.muscle.reference import Reference, reference_for
from streamer.exam.muscle.rules import index_of, polyphasic_share
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.unit import SAME_UNIT, StudyUnit, unlikeness

LOOKS_INVERTED = (
    "Most of the signal looks inverted. Record or analyse it again with the other polarity."
)
LEAST_DISCHARGES = 5
LEAST_QUALITY = 0.7  # below this, a third of a train may be wrong
SETTLED_DISCHARGES = 20  # with fewer, noise in the average moves the markers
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
    evidence: list[str]
    """The finding's, or what can be said without one."""
    probabilities: dict[int, dict[Pattern, float]]
    """Of each counted unit, by id, if the reference allows."""
    interference: Interference
    cloud: Cloud | None


def summarise(
    study: Study, reference: Reference | None = None, model: UnitModel | None = None
) -> Summary:
    units = study.units
    inverted, sites = _inverted(study, units), study.sites
    left_out = {
        unit.id: why
        for unit in units
        if (why := sites[unit.site].left_out or _why_not(unit, unit.id in inverted))
    }
    counted = [unit for unit in units if unit.id not in left_out]
    values = {name: values_of(counted, name) for name in MEASURES}
    judgement = judge(study, counted, reference, model or included_model())
    if len(counted) < min(NEEDED_UNITS, len(inverted)):
        judgement = Judgement(no_finding=LOOKS_INVERTED)
    cloud = cloud_for(study, reference)
    return Summary(
        counted=counted,
        left_out=left_out,
        duplicates=_duplicates(counted),
        mean={name: float(np.mean(column)) for name, column in values.items() if column},
        sd={name: float(np.std(each, ddof=1)) for name, each in values.items() if len(each) > 1},
        polyphasic_share=polyphasic_share(counted) if counted else None,
        wavelet_index=index_of(counted) if counted else None,
        finding=judgement.finding,
        no_finding=judgement.no_finding,
        evidence=judgement.evidence,
        probabilities=judgement.by_unit,
        interference=judge_interference(study, cloud),
        cloud=cloud,
    )


def summary_of(study: Study) -> Summary:
    """Against its own reference, or else the included one."""
    return summarise(study, reference_for(study.muscle, study.reference))


def values_of(units: list[StudyUnit], name: str) -> list[float]:
    return [value for unit in units if (value := getattr(unit.measures, name)) is not None]


def _why_not(unit: StudyUnit, inverted: bool) -> str | None:
    """Accepting a unit overrules our doubts about it, but not the floors of the method."""
    doubted = unit.verdict == "auto"
    # The sorter rates its own units, and vouches for a large one that fires seldom or irregularly.
    unrated = doubted and not (unit.conditions and MODES[unit.conditions.mode].sorts)
    reasons = [
        (unit.suggestion, "a source at rest"),
        (unit.merged_into, f"merged into {unit.merged_into}"),
        (unit.verdict == "rejected", "rejected"),
        (doubted and inverted, "looks inverted"),
        (doubted and unit.doubt, "doubtful unit"),
        (not unit.calibrated, "uncalibrated"),
        ((unit.measures.amplitude_uv or 0) < LEAST_AMPLITUDE_UV, "under 50 µV"),
        (unit.discharges < (SETTLED_DISCHARGES if unrated else LEAST_DISCHARGES), "few discharges"),
        (unrated and (unit.firing.quality or 0) < LEAST_QUALITY, "doubtful train"),
    ]
    return next((reason for applies, reason in reasons if applies), None)


def _inverted(study: Study, units: list[StudyUnit]) -> set[int]:
    """Those that drew the warning, and all that were read the same way if most of them did."""
    by_setting: dict[bool, dict[int, bool]] = defaultdict(dict)
    for unit in units:
        notices = () if unit.conditions else study.runs[unit.run].notices
        warned = unit.looks_inverted or any(notice.code == "polarity" for notice in notices)
        if not unit.suggestion:
            by_setting[study.conditions_of(unit).invert][unit.id] = warned
    return {
        id
        for group in by_setting.values()
        for id, warned in group.items()
        if warned or 2 * sum(group.values()) > len(group)
    }


def _duplicates(units: list[StudyUnit]) -> dict[int, int]:
    if not units:
        return {}
    waveforms = [unit.waveform for unit in units]
    alike = unlikeness(waveforms, waveforms) < SAME_UNIT
    pairs = zip(*np.nonzero(np.triu(alike, 1)), strict=True)
    return {
        units[b].id: units[a].id for a, b in reversed([*pairs]) if units[a].site != units[b].site
    }
