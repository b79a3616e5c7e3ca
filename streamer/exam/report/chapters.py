"""What the muscles and the nerves give to the report."""

from streamer.exam.kinds import Chapter
from streamer.exam.report.muscle import MuscleSection
from streamer.exam.report.nerve import nerve_sections
from streamer.exam.report.templates import macros
from streamer.exam.report.waveforms import shared_division, typical_frames
from streamer.exam.visit import Visit


def muscle_chapter(visit: Visit) -> Chapter:
    muscles = [MuscleSection(visit.title(study), study) for study in visit.muscles]
    summary, detail = macros("muscle_summary.html"), macros("muscle.html")
    sources = list(dict.fromkeys(source for muscle in muscles for source in muscle.sources))
    division = shared_division([muscle.drawn for muscle in muscles])
    typical = typical_frames([(muscle.title, muscle.summary.counted) for muscle in muscles])
    return Chapter(
        "needle EMG",
        "Muscles",
        summary.table(muscles),
        [
            detail.typical_units(typical),
            *(detail.detail(m, division) for m in muscles if m.signals),
        ],
        [muscle.title for muscle in muscles if muscle.simulated],
        summary.findings(muscles, sources),
        detail.key() if any(study.parts for study in visit.muscles) else "",
    )


def nerve_chapter(visit: Visit) -> Chapter:
    nerves, drawn = nerve_sections(visit), macros("nerve.html")
    return Chapter(
        "nerve conduction",
        "Nerves",
        drawn.table(nerves),
        [drawn.detail(nerve) for nerve in nerves if nerve.rows],
        [nerve.title for nerve in nerves if nerve.simulated],
    )
