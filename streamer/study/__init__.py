"""One muscle from several sites: its units, their summary, a finding and the report."""

from streamer.study.model import Study, StudyUnit

__all__ = ["Study", "StudyUnit"]
