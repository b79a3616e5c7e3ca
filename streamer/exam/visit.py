"""One visit: who was examined and when, and each muscle and nerve."""

import datetime
from dataclasses import dataclass, field, replace

import msgspec

from streamer.core.results import Numbering
from streamer.core.settings import CONDITIONING, AveragingSettings, Settings
from streamer.exam.muscle.study import Study
from streamer.exam.nerve.conduction import Conduction

Part = Study | Conduction

KEPT = (*CONDITIONING, *AveragingSettings.__struct_fields__)
MIXED = "Simulated and real signals would stand together in one visit"
DETAILS = {
    "patient": "Patient",
    "age": "Age",
    "examiner": "Examiner",
    "date": "Date",
    "conclusion": "Conclusion",
}


@dataclass(eq=False)
class Visit:
    """The details are the examiner's own text, and are never published or logged."""

    patient: str = ""
    age: str = ""
    examiner: str = ""
    date: str = ""
    conclusion: str = ""
    muscles: list[Study] = field(default_factory=list)
    nerves: list[Conduction] = field(default_factory=list)
    current: list[Part] = field(default_factory=list)
    """The muscle and the nerve with which to go on."""

    @classmethod
    def today(cls) -> "Visit":
        return cls(date=datetime.date.today().isoformat())

    @property
    def empty(self) -> bool:
        said = self.patient or self.conclusion
        return not said and all(part.empty and not part.place for part in self.parts)

    @property
    def parts(self) -> list[Part]:
        return [*self.muscles, *self.nerves]

    @property
    def numbering(self) -> Numbering:
        """Numbers that none of its units and sites has."""
        last_id = max((study.last_id for study in self.muscles), default=0)
        last_site = max((study.last_site for study in self.muscles), default=0)
        return Numbering(last_id + 1, last_site + 1)

    @property
    def kinds(self) -> set[bool]:
        """For each kind of signal that gave it something, whether it is simulated."""
        runs = (run for study in self.muscles if study.parts or study.seconds for run in study.runs)
        points = (point for nerve in self.nerves for point in nerve.points)
        return {run.simulated for run in runs} | {p.source.kind == "simulated" for p in points}

    def at_hand(self) -> tuple[Study, Conduction]:
        """The current muscle and nerve, or else the last, or else new ones."""
        self.muscles += [] if self.muscles else [Study()]
        self.nerves += [] if self.nerves else [Conduction()]
        study = next((each for each in self.muscles if each in self.current), self.muscles[-1])
        return study, next((each for each in self.nerves if each in self.current), self.nerves[-1])

    def drop_unused(self, *kept: Part) -> None:
        """Those that were left with nothing in them."""
        self.muscles = [s for s in self.muscles if s in kept or s.place or not s.empty]
        self.nerves = [n for n in self.nerves if n in kept or n.place or not n.empty]

    def would_mix(self, simulated: bool) -> bool:
        """Whether such a signal would be the first of its kind beside some of the other."""
        return self.kinds == {not simulated}

    def kept_settings(self, study: Study) -> Settings:
        """The polarity, filters and methods of its latest source, which a further one keeps."""
        runs = study.runs or [run for other in self.muscles for run in other.runs]
        points = [point for nerve in self.nerves for point in nerve.points]
        of_nerves = msgspec.to_builtins(points[-1].sweeps[-1].settings) if points else {}
        latest = runs[-1].settings if runs else of_nerves
        return Settings().changed(**{name: latest[name] for name in KEPT if name in latest})

    def forget_places(self) -> None:
        """For a move to another folder."""
        for part in self.parts:
            part.place = None

    def take_in(self, other: "Visit") -> list[Part]:
        """Its parts, and details that this one lacks. Returns the parts that were here already."""
        for name in DETAILS:
            setattr(self, name, getattr(self, name) or getattr(other, name))
        other.forget_places()
        held = set(map(_content, self.parts))
        known = [part for part in other.parts if _content(part) in held]
        self.muscles += [study for study in other.muscles if study not in known]
        self.nerves += [nerve for nerve in other.nerves if nerve not in known]
        return known

    def title(self, part: Part) -> str:
        if isinstance(part, Study):
            return part.title or f"Muscle {self.muscles.index(part) + 1}"
        return part.title or f"Nerve {self.nerves.index(part) + 1}"

    def snapshot(self) -> "Visit":
        """A copy that later changes do not reach."""
        other = replace(
            self,
            muscles=[study.snapshot() for study in self.muscles],
            nerves=[nerve.snapshot() for nerve in self.nerves],
        )
        pairs = zip(self.parts, other.parts, strict=True)
        other.current = [copy for part, copy in pairs if part in self.current]
        return other


def _content(part: Part) -> object:
    """Whatever its name. Parts in which nothing was found are all different."""
    if isinstance(part, Study):
        return tuple(unit.waveform.tobytes() for unit in part.parts.values()) or part
    responses = [sweep.response for point in part.points for sweep in point.sweeps]
    return tuple(filter(None, responses)) or part
