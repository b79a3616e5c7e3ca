"""Adding recordings to a study."""

from streamer.core.events import Configured, Status
from streamer.core.results import Results
from streamer.study.conduction import Conduction
from streamer.study.model import Study


def add_results(study: Study, results: Results) -> None:
    start = Configured(results.source, results.settings)
    health = (*results.effort, results.health)
    study.follow(
        [start, *results.units, *health, *results.notices, *results.marks, Status("ended")]
    )


def add_sweeps(conduction: Conduction, results: Results) -> Conduction:
    start = Configured(results.source, results.settings)
    conduction.follow([start, *results.sweeps, *results.notices, Status("ended")])
    return conduction
