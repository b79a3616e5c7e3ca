"""Adding recordings to a study."""

from pathlib import Path

from streamer.core.results import Results
from streamer.events import Configured, Status
from streamer.exam.muscle.study import Study
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import save_conduction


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


def save_sweeps(results: Results, out: Path) -> None:
    save_conduction(add_sweeps(Conduction(), results), out)
