"""Putting a new analysis of a site in its place."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from streamer.core.results import Numbering, Results
from streamer.exam.edit import Refused
from streamer.exam.muscle.gatherer import add_results
from streamer.exam.muscle.run import Exchange, Run, SignalFile, Site, Train
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.trains import columns, firings_at, rows_of


@dataclass(frozen=True)
class Reanalysis:
    site: Site
    results: Results
    """Its times count from `start_s`."""
    start_s: float
    end_s: float
    signals: tuple[SignalFile, ...]
    """Where the signal was found."""


def replaced_with(run: Run, site: Site) -> list[int]:
    """The sites that analysing this one replaces: all of its run's, if they have no times."""
    return [each.number for each in (run.sites if site.start_s is None else [site])]


def replace_site(study: Study, new: Reanalysis, free: Numbering) -> list[int]:
    """Returns the sites that take its place: several, if the needle was seen to move."""
    old = new.site
    if study.sites.get(old.number) != old:
        raise Refused(f"site {old.number} has changed meanwhile")
    run, fresh = study.run_of(old.number), Study()
    found = add_results(fresh, new.results, first=Numbering(free.unit, 1))
    gone = replaced_with(run, old)
    numbers = dict(
        zip(fresh.sites, itertools.chain(gone, itertools.count(free.site)), strict=False)
    )
    start_s = round(new.start_s * run.source["rate_hz"]) / run.source["rate_hz"]
    starts_s = [new.start_s, *(start_s + (site.start_s or 0) for site in found.sites[1:])]
    sites = [
        Site(numbers[site.number], site.settings, from_s, to_s, old.left_out, old.step)
        for site, from_s, to_s in zip(
            found.sites, starts_s, [*starts_s[1:], new.end_s], strict=True
        )
    ]
    times_s, units = columns(found)
    rows = np.unique(np.concatenate([rows_of(study, number) for number in gone]))
    added = list(zip((times_s + start_s).round(6).tolist(), units.tolist(), strict=True))
    run.firings = Exchange(firings_at(run, rows), added).applied_to(run.firings or Train())
    study.take_out(run, set(gone), keep_run=True)
    _describe_run(run, found, new)
    run.sites = sorted(run.sites + sites, key=lambda site: site.number)
    position = study.runs.index(run)
    for id, part in fresh.parts.items():
        study.parts[id] = replace(part, run=position, unit_id=id, site=numbers[part.site])
    if not old.left_out:
        study.seconds += [second._replace(site=numbers[second.site]) for second in fresh.seconds]
    return list(numbers.values())


def _describe_run(run: Run, found: Run, new: Reanalysis) -> None:
    """While it holds only its other sites."""
    if all(site.number < new.site.number for site in run.sites):
        run.settings = found.settings  # which a further source keeps
    # Other sites and a device's own troubles keep their warnings.
    kept = run.notices if run.sites or run.source["kind"] == "device" else []
    codes = {notice.code for notice in kept}
    run.notices = kept + [notice for notice in found.notices if notice.code not in codes]
    run.signals = [each for each in run.signals if not each.as_typed] or list(new.signals)
