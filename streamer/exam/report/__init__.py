"""The one report, of a visit or of a lone test."""

from streamer.exam.kinds import kinds
from streamer.exam.report.templates import render
from streamer.exam.visit import Visit


def report_of(visit: Visit) -> bytes:
    """One page that needs no other file: the summary to sign, then each test's detail."""
    held = {test.kind for test in visit.tests}
    writers = dict.fromkeys(kind.chapter for kind in kinds().values() if kind.name in held)
    page = render("report.html", visit=visit, chapters=[write(visit) for write in writers])
    return page.encode("utf-8", "replace")
