"""Adding recordings to a study."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamer.core.results import Numbering, Results
from streamer.events import Configured, Event, Revision, SiteStarted, Status
from streamer.exam.muscle.gatherer import Gatherer
from streamer.exam.muscle.run import Run
from streamer.exam.muscle.study import Study
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import save_conduction


def add_results(
    study: Study, results: Results, landmarks: Sequence[int] = (), first: Numbering | None = None
) -> Run:
    """Its units and sites are numbered from `first`, or else on from the study's own."""
    first = first or Numbering(study.last_id + 1, study.last_site + 1)
    ids, sites = first.unit - 1, first.site - 1
    start, *course = results.course or [Configured(results.source, results.settings)]
    assert isinstance(start, Configured)
    gatherer = Gatherer(study, replace(start, site=first.site), landmarks=landmarks)
    seconds = list(results.effort)
    for step in course:
        while seconds and isinstance(step, SiteStarted) and seconds[0].time_s <= step.time_s:
            gatherer.follow([seconds.pop(0)])
        gatherer.follow([replace(step, site=step.site + sites)])
    units: list[Event] = [replace(u, id=u.id + ids, site=u.site + sites) for u in results.units]
    labels = np.where(results.firing_units > 0, results.firing_units + ids, 0)
    firings = Revision(0.0, results.firing_times_s, labels, 0)
    gatherer.follow([*units, firings, *seconds, results.health, *results.notices, *results.marks])
    for unit in results.units:
        study.parts[unit.id + ids] = replace(study.parts[unit.id + ids], unit_id=unit.id)
    gatherer.close()
    return gatherer.run


def add_sweeps(conduction: Conduction, results: Results) -> Conduction:
    start = Configured(results.source, results.settings)
    conduction.follow([start, *results.sweeps, *results.notices, Status("ended")])
    return conduction


def save_sweeps(results: Results, out: Path) -> None:
    save_conduction(add_sweeps(Conduction(), results), out)
