"""A visit without what could tell who was examined."""

from dataclasses import replace

from streamer.exam.visit import Visit


def anonymous(visit: Visit) -> Visit:
    """All free text goes but the names of the parts, and so do file names, which warnings quote."""
    whole = visit.snapshot()
    for study in whole.muscles:
        study.label = study.notes = ""
        for number, run in enumerate(study.runs, start=1):
            run.source = run.source | {"name": f"source {number}"}
            run.notices = [replace(notice, message="") for notice in run.notices]
            run.marks, run.signals = [replace(mark, text="") for mark in run.marks], []
            run.settings = run.settings | {"channel": None}
            run.sites = [replace(s, settings=s.settings | {"channel": None}) for s in run.sites]
    for nerve in whole.nerves:
        nerve.notices = dict.fromkeys(nerve.notices, "")
        for number, point in enumerate(nerve.points, start=1):
            point.source = replace(point.source, name=f"source {number}")
            for sweep in point.sweeps:
                sweep.settings = sweep.settings.changed(channel=None)
    return Visit(muscles=whole.muscles, nerves=whole.nerves)
