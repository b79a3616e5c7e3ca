"""Adding recordings to a study."""

from streamer.core.events import Configured, Status
from streamer.core.results import Results
from streamer.study.model import Study


def add_results(study: Study, results: Results) -> None:
    start = Configured(results.source, results.settings)
    health = (*results.effort, results.health)
    study.follow(
        [start, *results.units, *health, *results.notices, *results.marks, Status("ended")]
    )
