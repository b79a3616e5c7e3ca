"""The needle examination of a muscle, as a kind of test."""

from streamer.exam.kinds import Kind, Storage
from streamer.exam.muscle.files import load_study, study_files
from streamer.exam.muscle.gatherer import Gatherer
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.summary import summary_of
from streamer.exam.report.chapters import muscle_chapter


def _line(study: Study) -> str:
    counted = len(summary_of(study).counted)
    return f"{counted} of {len(study.parts)} units count; sites: {len(study.sites)}"


KINDS = (
    Kind(
        "muscle",
        lambda name, side, _: Study(name, side=side),
        Gatherer,
        Storage(
            "study.json",
            "study",
            "muscles",
            load_study,
            lambda study, _, *folders: study_files(study, *folders),
            ("study.csv",),
        ),
        page="study",
        chapter=muscle_chapter,
        line=_line,
        modes=("sort", "trigger", "rest"),
        settings={"mode": "sort"},
    ),
)
