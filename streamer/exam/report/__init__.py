"""The one report, of a visit or of a lone muscle or nerve."""

from streamer.exam.muscle.reference import reference_for
from streamer.exam.muscle.summary import summary_of
from streamer.exam.report.muscle import study_report
from streamer.exam.visit import Visit


def report_of(visit: Visit) -> bytes:
    pages = (
        study_report(study, summary_of(study), reference_for(study.muscle, study.reference))
        for study in visit.muscles
    )
    return "".join(pages).encode("utf-8", "replace")
