"""One muscle from several sites: its units, their summary and a finding."""

from streamer.exam.muscle.study import Study
from streamer.exam.muscle.unit import StudyUnit

__all__ = ["Study", "StudyUnit"]
