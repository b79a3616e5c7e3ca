"""What the report shows of a muscle."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamer.exam.muscle import grading
from streamer.exam.muscle.reference import reference_for
from streamer.exam.muscle.remarks import (
    duration_text,
    finding_text,
    is_clipped,
    likeliest_text,
    remarks,
)
from streamer.exam.muscle.rules import INDEX_SDS, MEAN_SDS
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.summary import summary_of, values_of
from streamer.exam.muscle.unit import StudyUnit
from streamer.exam.report import quality, wording
from streamer.exam.report.plot import Axis, points, round_up
from streamer.exam.report.waveforms import Frame, frame_of, own_division, scale_text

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
ACROSS, UPWARDS = (55, 380), (235, 10)
MOST_TURNS = 2000  # a second of artefact has many more, and would squeeze the cloud


class Source(NamedTuple):
    """Of normal limits. The summary lists each once."""

    title: str
    caution: str


class Gallery(NamedTuple):
    division: float
    scale: str
    calibrated: bool
    frames: list[tuple[StudyUnit, Frame]]


class MuscleSection:
    items, labels, columns = grading.ITEMS, LABELS, tuple(LABELS)[:8]
    is_clipped = staticmethod(is_clipped)

    def __init__(self, title: str, study: Study) -> None:
        self.title, self.study = title, study
        self.summary = summary = summary_of(study)
        reference = reference_for(study.muscle, study.reference)
        self.reference = reference if reference and reference.suits(study.muscle) else None
        self.simulated = any(run.simulated for run in study.runs)
        units = study.units
        self.at_rest = [unit for unit in units if unit.edits.confirmed]
        self.drawn = summary.counted or [
            unit for unit in units if not unit.suggestion and not unit.edits.confirmed
        ]
        self.doubtful = [unit for unit in units if unit.doubt and unit.id in summary.left_out]
        self.clipped = sum(map(is_clipped, summary.counted))
        self.unsure = sum(
            unit.measures.onset_doubtful or unit.measures.end_doubtful for unit in summary.counted
        )
        self.signals = [quality.SignalRow(run) for run in study.runs]
        self.warnings, self.methods = quality.signal_warnings(study), quality.methods(study)

    def grade(self, name: str) -> str:
        return grading.grade_text(self.study, name)

    @property
    def others_at_rest(self) -> list[str]:
        """The confirmed findings for which the grading has no item."""
        graded = {item.label for item in self.items.values()}
        others = (unit for unit in self.at_rest if unit.edits.confirmed not in graded)
        return list(dict.fromkeys(map(self.rest_name, others)))

    @staticmethod
    def rest_name(unit: StudyUnit) -> str:
        label = unit.edits.confirmed or ""
        return wording.AT_REST.get(label, label)

    @property
    def headline(self) -> str | None:
        return finding_text(self.summary.finding) if self.summary.finding else None

    @property
    def cautions(self) -> list[str]:
        """What puts the means in doubt."""
        total = wording.counted(len(self.summary.counted), "unit")
        found = (
            (self.clipped, "Clipped, so that the amplitude reads low"),
            (self.unsure, "With a doubtful duration marker"),
            (len(self.summary.duplicates), "Perhaps counted twice"),
        )
        return [f"{text}: {number} of {total}." for number, text in found if number]

    @property
    def unit_source(self) -> Source | None:
        if not self.reference or not self.summary.counted:
            return None
        return Source(self.reference.title, (self.summary.finding or self.reference).caution)

    @property
    def cloud_source(self) -> Source | None:
        cloud = self.summary.cloud
        if not cloud or not self.study.seconds:
            return None
        return Source(f"Healthy cloud: {cloud.name}", cloud.caution)

    @property
    def sources(self) -> list[Source]:
        return [source for source in (self.unit_source, self.cloud_source) if source]

    @cached_property
    def orientation(self) -> str | None:
        """Why the reference's limits cannot judge this muscle, if they cannot."""
        if not self.reference:
            return None
        if self.reference.other_equipment(self.study.runs):
            return "The limits are from other equipment, and for orientation only."
        wanted, units = self.reference.conditions, self.summary.counted
        if wanted and any(self.study.conditions_of(unit).differences(wanted) for unit in units):
            return "The limits are for other filters or methods, and for orientation only."
        return None

    @property
    def foreign_cloud(self) -> bool:
        cloud = self.summary.cloud
        return bool(cloud and not (self.reference and cloud.name == self.reference.title))

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        limits = {}
        for name, spread in self.reference.means.items() if self.reference else ():
            width = (INDEX_SDS if name == "wavelet_index" else MEAN_SDS) * spread.sd
            limits[name] = spread.mean - width, spread.mean + width
        return limits

    @property
    def scatter_axes(self) -> tuple[Axis, Axis]:
        longest = max([25.0, *values_of(self.summary.counted, "duration_ms")])
        largest = round_up(max([2000.0, *values_of(self.summary.counted, "amplitude_uv")]))
        return Axis(0, longest + 1, *ACROSS), Axis(40, largest, *UPWARDS, log=True)

    @property
    def scatter_dots(self) -> str:
        columns = (values_of(self.summary.counted, key) for key in ("duration_ms", "amplitude_uv"))
        return points(*self.scatter_axes, *columns)

    @cached_property
    def effort_axes(self) -> tuple[Axis, Axis]:
        turns, size = np.max([(700, 800), *self.study.effort], axis=0) * 1.1
        return Axis(0, min(turns, MOST_TURNS), *ACROSS), Axis(0, size, *UPWARDS)

    @property
    def effort_beyond(self) -> bool:
        return any(second.turns > MOST_TURNS for second in self.study.seconds)

    @property
    def effort_dots(self) -> str:
        return points(*self.effort_axes, *np.transpose(self.study.effort))

    @property
    def cloud(self) -> str:
        outline = self.summary.cloud.outline() if self.summary.cloud else []
        return points(*self.effort_axes, *np.reshape(outline, (-1, 2)).T)

    @staticmethod
    def galleries(units: list[StudyUnit], shared: float | None = None) -> list[Gallery]:
        """Counts and µV never share a gain."""
        found = []
        for calibrated in (True, False):
            if group := [unit for unit in units if unit.calibrated == calibrated]:
                division = own_division(group, shared if calibrated else None)
                frames = [(unit, frame_of(unit, division)) for unit in group]
                found.append(
                    Gallery(division, scale_text(division, calibrated), calibrated, frames)
                )
        return found

    def cells(self, unit: StudyUnit) -> list[str]:
        def cell(name: str) -> str:
            value = getattr(unit.measures, name)
            return "–" if value is None else f"{value:z.{LABELS[name][1]}f}"

        return [
            duration_text(unit.measures) if name == "duration_ms" else cell(name)
            for name in self.columns
        ]

    def remark(self, unit: StudyUnit) -> str:
        twin = self.summary.duplicates.get(unit.id)
        said = [likeliest_text(self.summary.probabilities.get(unit.id)), *remarks(unit)]
        said += ["accepted by the examiner"] * (unit.verdict == "accepted")
        said += ["markers set by the examiner"] * bool(unit.edits.markers_ms)
        said += [f"same as unit {twin}?"] * bool(twin)
        return wording.plain_remark("; ".join(filter(None, said)))

    @property
    def left_out(self) -> list[str]:
        confirmed = {unit.id for unit in self.at_rest}
        ids: dict[str, list[int]] = {}
        for id, reason in self.summary.left_out.items():
            if not (id in confirmed and reason == "a source at rest"):
                ids.setdefault(wording.LEFT_OUT.get(reason, reason), []).append(id)
        return [f"{reason}: {wording.numbered('unit', each)}." for reason, each in ids.items()]
