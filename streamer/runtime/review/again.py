"""Analysing a site again, and putting the result in its place."""

import itertools
from dataclasses import replace

import numpy as np

from emg_drivers.stream import Block
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.pipeline import Pipeline
from streamer.core.results import Numbering, Results
from streamer.core.settings import CONDITIONING, DETECTION, Settings
from streamer.exam.gather import add_results
from streamer.exam.muscle.run import Run, Site
from streamer.exam.muscle.study import Study
from streamer.runtime.review.excerpt import Excerpt
from streamer.runtime.review.job import Progress, ReviewError
from streamer.runtime.review.trains import columns, exchange, rows_of


def analysed(excerpt: Excerpt, settings: Settings, progress: Progress) -> Results:
    """As if the site were a file of its own: times count from its start."""
    pipeline = Pipeline(settings, excerpt.open(), update_interval_s=None)
    first, recorded = round(excerpt.start_s * excerpt.rate_hz), None
    for item in excerpt.read(progress):
        if isinstance(item, Block):
            pipeline.feed(Block(item.start - first, item.counts))
        elif excerpt.site.start_s is None:  # only the recording knows where such sites part
            match item.action:
                case NewSite():
                    pipeline.new_site()
                case ChangeSettings(changed):
                    if changed.differs(recorded or settings, CONDITIONING + DETECTION):
                        pipeline.new_site()
                    recorded = changed
    pipeline.finish()
    results, once_s = pipeline.results(), excerpt.repeats_from_s - excerpt.start_s
    return replace(results, effort=tuple(s for s in results.effort if s.time_s <= once_s))


def replaced_with(run: Run, site: Site) -> list[int]:
    """The sites that analysing this one replaces: all of its run's, if they have no times."""
    return [each.number for each in (run.sites if site.start_s is None else [site])]


def replace_site(study: Study, excerpt: Excerpt, results: Results, free: Numbering) -> list[int]:
    """Returns the sites that take its place: several, if the needle was seen to move."""
    old = excerpt.site
    if study.sites.get(old.number) != old:
        raise ReviewError(f"site {old.number} has changed meanwhile")
    run, fresh = study.run_of(old.number), Study()
    found = add_results(fresh, results, first=Numbering(free.unit, 1))
    gone, before = replaced_with(run, old), replace(run)
    numbers = dict(
        zip(fresh.sites, itertools.chain(gone, itertools.count(free.site)), strict=False)
    )
    start_s = round(excerpt.start_s * excerpt.rate_hz) / excerpt.rate_hz
    starts_s = [excerpt.start_s, *(start_s + (site.start_s or 0) for site in found.sites[1:])]
    ends_s = [*starts_s[1:], max(excerpt.end_s, excerpt.stretches[-1].end_s)]
    sites = [
        Site(numbers[site.number], site.settings, from_s, to_s, old.left_out)
        for site, from_s, to_s in zip(found.sites, starts_s, ends_s, strict=True)
    ]

    times_s, units = columns(found)
    rows = np.unique(np.concatenate([rows_of(study, number) for number in gone]))
    restore_firings = exchange(run, rows, times_s + start_s, units)
    put_back = study.take_out(run, set(gone), keep_run=True)
    _describe_run(run, found, excerpt)
    run.sites = sorted(run.sites + sites, key=lambda site: site.number)
    position = study.runs.index(run)
    for id, part in fresh.parts.items():
        study.parts[id] = replace(part, run=position, unit_id=id, site=numbers[part.site])
    if not old.left_out:
        study.seconds += [second._replace(site=numbers[second.site]) for second in fresh.seconds]

    def take_back() -> None:
        study.take_out(run, set(numbers.values()), keep_run=True)
        put_back()
        restore_firings()
        study.seconds.sort(key=lambda second: second.site)
        run.settings, run.notices, run.signals = before.settings, before.notices, before.signals

    study.remember(f"analyse site {old.number} again", take_back)
    return list(numbers.values())


def _describe_run(run: Run, found: Run, excerpt: Excerpt) -> None:
    """While it holds only its other sites."""
    if all(site.number < excerpt.site.number for site in run.sites):
        run.settings = found.settings  # which a further source keeps
    # Other sites and a device's own troubles keep their warnings.
    kept = run.notices if run.sites or run.source["kind"] == "device" else []
    codes = {notice.code for notice in kept}
    run.notices = kept + [notice for notice in found.notices if notice.code not in codes]
    run.signals = run.signals or excerpt.signals
