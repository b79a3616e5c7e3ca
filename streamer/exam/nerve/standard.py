"""What a nerve's test is held against: its row, where its points lie, and whose limits hold."""

import functools

from streamer.exam import catalogue
from streamer.exam.catalogue import Row
from streamer.exam.catalogue.limits import (
    MEASURES,
    Limit,
    Patient,
    Source,
    choose,
    limits_of,
)
from streamer.exam.catalogue.names import key_of
from streamer.exam.nerve.conduction import Conduction, Segment
from streamer.exam.nerve.point import StimulationPoint

OTHER_NAMES = {
    "knee": "popliteal fossa",
    "above fibular head": "popliteal fossa",
    "fibular head": "below fibular head",
    "antecubital fossa": "elbow",
}
NO_PLACES = {"", "distal", "proximal"}  # the steps of a test that is in no row
LEAST_C = {"hand": 32.0, "foot": 30.0}  # AANEM 2024
LEG = ("fibular", "superficial fibular", "tibial", "sural", "saphenous", "femoral")


class Standard:
    def __init__(self, nerve: Conduction, patient: Patient) -> None:
        self.nerve, self.patient = nerve, patient
        self.row = row_of(nerve)
        self.included = limits_of(self.row.id) if self.row else ()
        if nerve.kind == "repetitive":
            self.included = self.included or limits_of("repetitive")
        self.laboratory = _of_laboratory(nerve, self.row)
        """If it has any for this test, they stand in place of the included ones."""
        self.assumed: dict[int, str] = {}
        """The places of the points that were told only by their order."""
        self.places = {n: self._place(n, point) for n, point in nerve.counted.items()}

    @property
    def distal(self) -> int | None:
        """The point that the limits for latency and amplitude are meant for."""
        usual = self.row.steps[0].name if self.row else None
        first = 1 in self.places and (not usual or (self.laboratory and not self._point(1).step))
        return next((n for n, at in self.places.items() if at == usual), 1 if first else None)

    @property
    def distance_mm(self) -> float | None:
        """Of the distal point from the recording electrode."""
        return self._point(1).distance_mm if self.distal == 1 else None

    @property
    def least_temperature_c(self) -> float | None:
        if self.laboratory and self.nerve.limits:
            return self.nerve.limits.least_temperature_c
        return LEAST_C["foot" if self.row and self.row.nerve in LEG else "hand"]

    def limit(self, measure: str, segment: Segment | None = None) -> Limit | str | None:
        """None if there is none; why, if it does not hold here."""
        if measure in self.laboratory or (self.laboratory and self.nerve.kind != "repetitive"):
            return self.laboratory.get(measure)
        between = segment and (self.places.get(segment.distal), self.places[segment.proximal])
        own = [x for x in self.included if x.measure == measure and x.between in (None, between)]
        if own:
            return choose(own, self.patient, self.distance_mm)
        beyond_distal = segment and self.distal and segment.distal >= self.distal
        return self.most_lenient(measure) if beyond_distal and measure == "velocity_m_s" else None

    def most_lenient(self, measure: str) -> Limit | str | None:
        """Of all the nerve's segments, for one that has no limit of its own."""
        given = [limit for limit in self.included if limit.measure == measure]
        chosen = [
            choose([x for x in given if x.between == between], self.patient, self.distance_mm)
            for between in dict.fromkeys(limit.between for limit in given)
        ]
        lenient = min if MEASURES[measure].is_floor else max
        held = [limit for limit in chosen if isinstance(limit, Limit)]
        return lenient(held, key=lambda limit: limit.value) if held else next(iter(chosen), None)

    def least_cmap_uv(self) -> float | None:
        """Of the muscle that this test records, whatever its kind."""
        if self.nerve.kind == "motor":
            limit = self.limit("cmap_uv")
        else:
            motor = self.row and _routine(self.row.nerve, "motor")
            given = [x for x in limits_of(motor.id if motor else "") if x.measure == "cmap_uv"]
            limit = choose(given, self.patient) if given else None
        return limit.value if isinstance(limit, Limit) else None

    def name_of(self, number: int) -> str:
        if not number:
            return "electrode"
        return self._point(number).name or self.places.get(number) or f"point {number}"

    def span_of(self, segment: Segment) -> str:
        return f"from {self.name_of(segment.distal)} to {self.name_of(segment.proximal)}"

    def _point(self, number: int) -> StimulationPoint:
        return self.nerve.points[number - 1]

    def _place(self, number: int, point: StimulationPoint) -> str:
        step = "" if point.step in NO_PLACES else point.step
        named = self.nerve.kind != "repetitive" and _known_places().get(key_of(point.name))
        if place := named or step:
            return place
        if self.nerve.steps_done - NO_PLACES or not self.row or number > len(self.row.steps):
            return ""
        self.assumed[number] = self.row.steps[number - 1].name
        return self.assumed[number]


def row_of(nerve: Conduction) -> Row | None:
    """Its own, or for a bare nerve's name that nerve's routine test of its kind."""
    row = catalogue.load().find(nerve.row or nerve.name) if nerve.name or nerve.row else None
    if row and row.kind == nerve.kind:
        return row
    # A laboratory's own row may be recorded anywhere, so no included limit is known to fit it.
    return None if nerve.row else _routine(nerve.name, nerve.kind)


@functools.lru_cache(maxsize=256)
def _routine(name: str, kind: str) -> Row | None:
    return next((row for row in catalogue.load().tests_of(name) if row.kind == kind), None)


@functools.cache
def _known_places() -> dict[str, str]:
    rows = (row for row in catalogue.load().rows if row.kind != "muscle")
    names = {step.name for row in rows for step in row.steps} | {"axilla"}
    return {key_of(name): OTHER_NAMES.get(name, name) for name in (*names, *OTHER_NAMES)}


def _of_laboratory(nerve: Conduction, row: Row | None) -> dict[str, Limit]:
    """An entry that names only the nerve is for its routine test, and not for a comparison."""
    if not (limits := nerve.limits):
        return {}
    routine = not row or row == _routine(row.nerve, row.kind)
    names = [nerve.name, *([row.name] if row else []), *[nerve.nerve] * routine]
    entries = (limits.of(name, nerve.kind == "sensory") for name in names)
    if not (own := next(filter(None, entries), None)):
        return {}
    values = own.by_measure(nerve.kind)
    return {name: Limit(name, value, Source(limits.name)) for name, value in values.items()}
