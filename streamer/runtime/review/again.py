"""Analysing a site again."""

from dataclasses import replace

from emg_drivers.stream import Block
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.pipeline import Pipeline
from streamer.core.settings import CONDITIONING, DETECTION, Settings
from streamer.exam.muscle.reanalysis import Reanalysis
from streamer.runtime.review.excerpt import Excerpt
from streamer.runtime.review.job import Progress


def analysed(excerpt: Excerpt, settings: Settings, progress: Progress) -> Reanalysis:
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
    results = replace(results, effort=tuple(s for s in results.effort if s.time_s <= once_s))
    end_s = max(excerpt.end_s, excerpt.stretches[-1].end_s)
    return Reanalysis(excerpt.site, results, excerpt.start_s, end_s, tuple(excerpt.signals))
