"""What the report shows of a nerve."""

from dataclasses import dataclass

from streamer.core.modes.conduction.response import Response
from streamer.exam.nerve.conduction import Conduction, Measured, Segment, StimulationPoint
from streamer.exam.report.notices import warnings_of
from streamer.exam.report.sweeps import Picture, is_damaged, pictures_of
from streamer.exam.report.wording import counted, filters_text
from streamer.exam.visit import Visit


@dataclass
class PointRow:
    number: int
    point: StimulationPoint
    segment: Segment | None
    """The one that ends here."""
    picture: Picture | None = None

    @property
    def best(self) -> Measured | None:
        return self.point.best

    @property
    def response(self) -> Response | None:
        return self.best.response if self.best else None

    @property
    def absence(self) -> str:
        """What stands in place of the measures. Damaged sweeps say nothing about the nerve."""
        return "Not measured" if all(map(is_damaged, self.point.sweeps)) else "No response"

    @property
    def sensory(self) -> bool:
        return any(sweep.settings.response == "sensory" for sweep in self.point.sweeps[-1:])

    @property
    def unit(self) -> str:
        return "µV" if self.sensory else "mV"

    def size(self, uv: float | None) -> str:
        """With its unit. A motor response under 1 mV keeps two figures."""
        if uv is None:
            return "–"
        return f"{uv:z.1f} µV" if self.sensory else f"{uv / 1000:z.{1 + (uv < 1000)}f} mV"

    @property
    def area(self) -> str:
        area = self.response.area_uv_ms if self.response else None
        return "–" if area is None else f"{self.size(area)}·ms"

    @property
    def remarks(self) -> list[str]:
        if not self.response or not self.best:
            return []
        said = ["markers set by the examiner"] * bool(self.best.markers_ms)
        said += ["onset not found"] * (self.response.onset_ms is None)
        said += ["end not found"] * (self.response.end_ms is None)
        if (segment := self.segment) and segment.velocity_m_s is None:
            if not segment.distance_mm:
                said.append("no distance given")
            elif segment.amplitude_drop_percent is not None:  # so both onsets are known
                said.append("no later than the point before: no velocity")
        return said

    @property
    def sweeps_text(self) -> str:
        sweeps = self.point.sweeps
        total = counted(len(sweeps), "sweep")
        if self.point.average:
            return f"The average of {total}."
        unanswered = [sweep for sweep in sweeps if not sweep.response]
        damaged = sum(map(is_damaged, unanswered))
        said = [f"The largest response of {total}" if self.response else total]
        said += [f"{len(unanswered) - damaged} gave no response"] * (len(unanswered) > damaged)
        said += [f"{damaged} could not be measured"] * (damaged > 0)
        return "; ".join(said) + "."


class NerveSection:
    def __init__(self, title: str, nerve: Conduction) -> None:
        self.title, self.nerve = title, nerve
        self.segments = nerve.segments()
        ending = {segment.proximal: segment for segment in self.segments}
        self.rows = [PointRow(n, p, ending.get(n)) for n, p in enumerate(nerve.points, start=1)]
        kinds = dict.fromkeys("sensory" if row.sensory else "motor" for row in self.rows)
        self.kind = " and ".join(kinds)
        self.simulated = any(point.source.kind == "simulated" for point in nerve.points)
        self.warnings = warnings_of(nerve.notices)

    @property
    def methods(self) -> list[str]:
        latest = (point.sweeps[-1] for point in self.nerve.points if point.sweeps)
        return list(dict.fromkeys(map(_method, latest)))


def nerve_sections(visit: Visit) -> list[NerveSection]:
    """In the order examined, but the two sides of a nerve together, and at one gain."""
    pairs: dict[object, list[NerveSection]] = {}
    for nerve in visit.nerves:
        section, name = NerveSection(visit.title(nerve), nerve), nerve.nerve.strip().casefold()
        pairs.setdefault((name, section.kind) if name else nerve, []).append(section)
    for pair in pairs.values():
        pair.sort(key=lambda section: section.nerve.side)
        for sensory in (False, True):
            rows = [row for section in pair for row in section.rows if row.sensory == sensory]
            pictures = pictures_of([row.point for row in rows], 1 if sensory else 1000)
            for row, picture in zip(rows, pictures, strict=True):
                row.picture = picture
    return [section for pair in pairs.values() for section in pair]


def _method(sweep: Measured) -> str:
    settings = sweep.settings
    if sweep.time_s is None:  # from a table of sweeps
        said = "The sweeps were measured as stored, with no further filter."
        said += " The polarity was reversed on reading." * settings.invert
    else:
        said = filters_text(settings)
    whole = settings.response == "motor" and settings.response_end == "positive"
    end = f"the end of the {'positive' if whole else 'negative'} phase"
    end = "the end of the negative peak's fall" if settings.response == "sensory" else end
    return f"{said} Duration is from the onset to {end}."
