"""One muscle from several sites: its units, their summary, a finding and the report."""

from streamer.exam.muscle.study import Study, StudyUnit

__all__ = ["Study", "StudyUnit"]
