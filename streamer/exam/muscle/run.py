"""One source of a study."""

from dataclasses import dataclass, field

from streamer.events import Health, Marked, Notice
from streamer.outputs.documents import Document


@dataclass
class Run:
    """One source, as the report describes it."""

    source: Document
    settings: Document
    health: Health = field(default_factory=Health)
    notices: list[Notice] = field(default_factory=list)
    marks: list[Marked] = field(default_factory=list)

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.settings["highpass_hz"], self.settings["lowpass_hz"]
