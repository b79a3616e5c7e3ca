"""The one report, of a visit or of a lone muscle or nerve."""

from streamer.exam.report.muscle import MuscleSection
from streamer.exam.report.nerve import nerve_sections
from streamer.exam.report.templates import render
from streamer.exam.report.waveforms import shared_division, typical_frames
from streamer.exam.visit import Visit


def report_of(visit: Visit) -> bytes:
    """One page that needs no other file: the summary to sign, then each part's detail."""
    muscles = [MuscleSection(visit.title(study), study) for study in visit.muscles]
    nerves = nerve_sections(visit)
    page = render(
        "report.html",
        visit=visit,
        muscles=muscles,
        nerves=nerves,
        simulated=[m.title for m in muscles if m.simulated]
        + [n.title for n in nerves if n.simulated],
        sources=list(dict.fromkeys(source for muscle in muscles for source in muscle.sources)),
        division=shared_division([muscle.drawn for muscle in muscles]),
        typical=typical_frames([(muscle.title, muscle.summary.counted) for muscle in muscles]),
    )
    return page.encode("utf-8", "replace")
