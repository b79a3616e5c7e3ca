"""Each value of a test beside its limit: its own, and those against other tests of the visit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from streamer.exam.catalogue.limits import MEASURES, SAME_DISTANCE_MM, Limit, choose
from streamer.exam.nerve import criteria
from streamer.exam.nerve.conduction import Segment
from streamer.exam.nerve.late import f_waves_of, h_reflex_of, late_responses
from streamer.exam.nerve.remarks import first_slip
from streamer.exam.nerve.standard import Standard
from streamer.exam.nerve.trains import SLOW_HZ, increments_of, rested, trains_of

COMBINED = ("median-palmar", "median-ring-finger", "median-thumb")


@dataclass(frozen=True)
class Check:
    measure: str
    value: float | None
    """None if it was not measured."""
    limit: Limit | str
    """Or why none holds."""
    point: int | None = None
    """The one that it is measured at, or that ends its segment."""
    where: str = ""
    segment: Segment | None = None

    @property
    def held(self) -> Limit | None:
        """The limit, if the value was compared with it."""
        return self.limit if isinstance(self.limit, Limit) and self.value is not None else None

    @property
    def beyond(self) -> bool:
        return bool(self.held and self.value is not None and self.held.exceeded_by(self.value))

    @property
    def words(self) -> str:
        return MEASURES[self.measure].words

    @property
    def name(self) -> str:
        return f"{self.words} {self.where}".strip()

    @property
    def text(self) -> str:
        assert self.held and self.value is not None
        return f"{self.name} {MEASURES[self.measure].text(self.value)} (limit {self.held.text})"


def own_checks(standard: Standard) -> list[Check]:
    found = [
        Check(measure, value, limit, standard.distal)
        for measure, value in distal_values(standard).items()
        if (limit := _late_even_so(standard, measure, value) or standard.limit(measure))
    ]
    return [*found, *_of_segments(standard), *_of_trains(standard)]


def _late_even_so(standard: Standard, measure: str, value: float | None) -> Limit | None:
    """With no limit for its own distance, a latency can still exceed that for a longer one."""
    if measure not in ("onset_ms", "peak_ms") or not isinstance(standard.limit(measure), str):
        return None
    if not value or not (own_mm := standard.distance_mm):
        return None
    given = (x for x in standard.included if x.measure == measure)
    longer = [x for x in given if isinstance(x.mm, int | float) and x.mm > own_mm]
    limit = choose(longer, standard.patient) if longer else None
    return limit if isinstance(limit, Limit) and limit.exceeded_by(value) else None


def distal_values(standard: Standard) -> dict[str, float | None]:
    """By measure, all that its kind of test has at the distal point."""
    nerve, number = standard.nerve, standard.distal
    point = nerve.points[number - 1] if number else None
    response = point and (rested(point) if nerve.kind == "repetitive" else point.response)

    def of(holder: object, **fields: str) -> dict[str, float | None]:
        return {measure: getattr(holder, field, None) for measure, field in fields.items()}

    if nerve.kind == "sensory":
        times = of(response, onset_ms="onset_ms", peak_ms="peak_ms")
        return times | of(response, snap_uv="amplitude_uv", peak_to_peak_uv="peak_to_peak_uv")
    if nerve.kind == "h-reflex":
        return of(point and h_reflex_of(point), h_latency_ms="latency_ms", h_uv="peak_to_peak_uv")
    if nerve.kind == "f-wave":
        return of(point and f_waves_of(point), f_latency_ms="latency_ms")
    values = of(response, onset_ms="onset_ms", cmap_uv="amplitude_uv")
    unnamed = (late_responses(each) for each in nerve.counted.values() if not each.test)
    if late := next(filter(None, unnamed), None):  # only a laboratory's file has a limit for it
        values["f_latency_ms"] = late.shortest_latency_ms
    return values


def _of_segments(standard: Standard) -> Iterator[Check]:
    below: Segment | None = None
    for segment in standard.nerve.segments():
        values = {"velocity_m_s": segment.velocity_m_s}
        if segment.distal:
            values["drop_percent"] = segment.amplitude_drop_percent
        if below and below.velocity_m_s and segment.velocity_m_s:
            lost = criteria.slowing(below.velocity_m_s, segment.velocity_m_s)
            values["slowing_m_s"], values["slowing_percent"] = lost
        for measure, value in values.items():
            limit = standard.limit(measure, segment)
            # From the electrode, a velocity says no more than its latency.
            if limit and (segment.distal or isinstance(limit, Limit)):
                where = standard.span_of(segment) if segment.distal else ""
                yield Check(measure, value, limit, segment.proximal, where, segment)
        below = segment


def _of_trains(standard: Standard) -> Iterator[Check]:
    nerve = standard.nerve
    if limit := standard.limit("decrement_percent"):
        trains = [(n, train) for n, point in nerve.counted.items() for train in trains_of(point)]
        least, most = SLOW_HZ
        for number, train in trains:
            slow = train.rate_hz is None or least <= round(train.rate_hz) <= most
            held = (
                limit
                if slow or "decrement_percent" in standard.laboratory
                else f"it holds at {least} to {most} Hz"
            )
            yield Check(
                "decrement_percent", train.decrement_percent, held, number, _when(standard, number)
            )
        if not trains and nerve.kind == "repetitive":
            yield Check("decrement_percent", None, limit)
    if limit := standard.limit("increment_percent"):
        for number, percent in increments_of(nerve).items():
            yield Check("increment_percent", percent, limit, number, _when(standard, number))


def _when(standard: Standard, number: int) -> str:
    if len(standard.nerve.points) == 1:
        return ""
    name = standard.name_of(number)
    return name if name.startswith(("before", "after")) else f"at {name}"


def comparisons(standard: Standard, others: Sequence[Standard]) -> list[Check]:
    """With the other side, and with a neighbouring nerve. A test that was not done gives none."""
    checks = [*_with_other_side(standard, others), *_with_neighbour(standard, others)]
    if limit := _included(standard, "combined_index_ms"):
        medians = (_find(others, row, standard.nerve.side) for row in COMBINED)
        excesses = [each and next(_with_neighbour(each, others), None) for each in medians]
        index = criteria.combined_index([x.value if x and x.held else None for x in excesses])
        checks += [Check("combined_index_ms", index, limit)] * (index is not None)
    return checks


def _with_other_side(standard: Standard, others: Sequence[Standard]) -> Iterator[Check]:
    side = {"left": "right", "right": "left"}.get(standard.nerve.side)
    if not side or not standard.row or not (other := _find(others, standard.row.id, side)):
        return
    own, theirs = _sided_values(standard), _sided_values(other)
    for measure, value in own.items():
        limit, compared = _included(standard, f"side_{measure}"), theirs.get(measure)
        if limit and value and compared:
            worse = criteria.worse_by(measure, value, compared)
            held = _unlike(standard, other) or limit
            if worse > 0:  # it stands with the worse side
                yield Check(f"side_{measure}", worse, held, where=f"against the {side}")


def _sided_values(standard: Standard) -> dict[str, float | None]:
    usual = tuple(step.name for step in standard.row.steps[:2]) if standard.row else ()
    places, values = standard.places, distal_values(standard)
    for segment in standard.nerve.segments():
        if (places.get(segment.distal), places[segment.proximal]) == usual:
            values["velocity_m_s"] = segment.velocity_m_s
    return values


def _with_neighbour(standard: Standard, others: Sequence[Standard]) -> Iterator[Check]:
    against = {limit.measure: limit.against for limit in standard.included if limit.against}
    for measure, row in against.items():
        if not (other := _find(others, row, standard.nerve.side)) or not other.row:
            continue
        own, theirs = (distal_values(x)[measure.removeprefix("excess_")] for x in (standard, other))
        if own and theirs and (limit := _included(standard, measure)):
            held = _unlike(standard, other) or limit
            yield Check(measure, own - theirs, held, where=f"over {other.row.name}")


def _included(standard: Standard, measure: str) -> Limit | str | None:
    """A laboratory's file has no comparisons, so it takes none away."""
    given = [limit for limit in standard.included if limit.measure == measure]
    return choose(given, standard.patient, standard.distance_mm) if given else None


def _find(others: Sequence[Standard], row: str, side: str) -> Standard | None:
    """The latest, if it was done twice. One with a slip is nothing to compare with."""
    same = (x for x in reversed(others) if x.row and (x.row.id, x.nerve.side) == (row, side))
    return next((each for each in same if each.distal and not first_slip(each.nerve)), None)


def _unlike(one: Standard, other: Standard) -> str | None:
    first, second = (
        each.distance_mm or (each.row and each.row.steps[0].distance_mm) for each in (one, other)
    )
    differ = first and second and abs(first - second) >= SAME_DISTANCE_MM
    return "the two distances differ" if differ else None
