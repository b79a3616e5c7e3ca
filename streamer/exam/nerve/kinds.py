"""The kinds of nerve test."""

import functools

from streamer.exam.kinds import Kind, Storage
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import conduction_files, load_conduction
from streamer.exam.nerve.gatherer import Gatherer
from streamer.exam.report.chapters import nerve_chapter


def _line(nerve: Conduction) -> str:
    return f"{sum(len(point.sweeps) for point in nerve.points)} sweeps; points: {len(nerve.points)}"


STORAGE = Storage(
    "conduction.json",
    "nerve",
    "nerves",
    load_conduction,
    lambda nerve, visit, *_: conduction_files(nerve, visit),
    follows_visit=True,
)
MOTOR = {"mode": "conduction", "response": "motor", "test": None}
_kind = functools.partial(
    Kind,
    new=Conduction,
    gatherer=Gatherer,
    storage=STORAGE,
    page="sweeps",
    chapter=nerve_chapter,
    line=_line,
    modes=("conduction",),
)
KINDS = (
    _kind("motor", settings=MOTOR, unlisted_steps=False),
    _kind("sensory", settings=MOTOR | {"response": "sensory"}, unlisted_steps=False),
    *(
        _kind(name, settings=MOTOR | {"test": name})
        for name in ("f-wave", "h-reflex", "repetitive")
    ),
)
