"""What the report shows of a nerve."""

from dataclasses import dataclass

from streamer.core.modes.conduction.response import Response
from streamer.exam.catalogue.limits import Limit
from streamer.exam.nerve.conduction import Conduction, Segment
from streamer.exam.nerve.judgement import judge
from streamer.exam.nerve.late import late_window
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.nerve.readout import LAYOUTS, LIMIT_HEADINGS, limit_lines, lines_of
from streamer.exam.nerve.remarks import point_remarks, series_remarks
from streamer.exam.report.notices import warnings_of
from streamer.exam.report.sweeps import Picture, pictures_of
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
        return None if self.point.rejected else self.point.response

    @property
    def absence(self) -> str:
        """What stands in place of the measures. Damaged sweeps say nothing about the nerve."""
        return "No response" if self.point.silent else "Not measured"

    @property
    def sensory(self) -> bool:
        return self.point.sensory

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
        return point_remarks(self.point, self.segment)

    @property
    def title(self) -> str:
        return self.point.name or str(self.number)

    @property
    def series(self) -> list[str]:
        return [] if self.point.rejected else series_remarks(self.point)

    @property
    def sweeps_text(self) -> str:
        sweeps = [sweep for sweep in self.point.sweeps if not sweep.rejected]
        rejected = len(self.point.sweeps) - len(sweeps)
        total = counted(len(sweeps), "sweep")
        if self.point.average:
            return f"The average of {total}."
        unanswered = [sweep for sweep in sweeps if not sweep.response]
        damaged = sum(sweep.damaged for sweep in unanswered)
        said = [f"The largest response of {total}" if self.response else total]
        said += [f"{len(unanswered) - damaged} gave no response"] * (len(unanswered) > damaged)
        said += [f"{damaged} could not be measured"] * (damaged > 0)
        said += [f"{rejected} more rejected by the examiner"] * (rejected > 0)
        return "; ".join(said) + "."


class NerveSection:
    limit_headings = LIMIT_HEADINGS

    def __init__(self, nerve: Conduction, visit: Visit) -> None:
        self.title, self.nerve, self.layout = visit.title(nerve), nerve, LAYOUTS[nerve.kind]
        self.segments = nerve.segments()
        ending = {segment.proximal: segment for segment in self.segments}
        self.rows = [PointRow(n, p, ending.get(n)) for n, p in enumerate(nerve.points, start=1)]
        self.simulated = True in nerve.simulated
        self.warnings, self.judgement = warnings_of(nerve.notices), judge(nerve, visit)
        self.lines, self.limits = lines_of(nerve, self.judgement), limit_lines(self.judgement)

    @property
    def heading(self) -> str:
        """It tells apart several studies of one nerve."""
        if self.nerve.row:
            return self.title
        late = any(late_window(point) for point in self.nerve.points if not point.test)
        kind = {"f-wave": "F-wave", "h-reflex": "H-reflex"}.get(self.nerve.kind, self.nerve.kind)
        return f"{self.title}, {kind}" + " (late responses)" * late

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(limit.source.name for limit in self._limits))

    @property
    def references(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (each.source.reference for each in self._limits))))

    @property
    def _limits(self) -> list[Limit]:
        return [check.held for check in self.judgement.checks if check.held]

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(_method(point) for point in self.nerve.points if point.sweeps))


def nerve_sections(visit: Visit) -> list[NerveSection]:
    """In the order examined, but the two sides of a nerve together, and at one gain."""
    pairs: dict[object, list[NerveSection]] = {}
    for nerve in visit.nerves:
        section, name = NerveSection(nerve, visit), nerve.nerve.strip().casefold()
        pairs.setdefault((name, nerve.kind) if name else nerve, []).append(section)
    for pair in pairs.values():
        pair.sort(key=lambda section: section.nerve.side)
        for sensory in (False, True):
            rows = [row for section in pair for row in section.rows if row.sensory == sensory]
            pictures = pictures_of([row.point for row in rows], 1 if sensory else 1000)
            for row, picture in zip(rows, pictures, strict=True):
                row.picture = picture
    return [section for pair in pairs.values() for section in pair]


def _method(point: StimulationPoint) -> str:
    settings = point.sweeps[-1].settings
    if point.from_table:
        said = "The sweeps were measured as stored, with no further filter."
        said += " The polarity was reversed on reading." * settings.invert
    else:
        said = filters_text(settings)
    whole = settings.response == "motor" and settings.response_end == "positive"
    end = f"the end of the {'positive' if whole else 'last negative'} phase"
    end = "the end of the negative peak's fall" if settings.response == "sensory" else end
    return f"{said} Duration is from the onset to {end}."
