"""The sorter's account of the recent signal, with what is decided rarely about each template."""

from dataclasses import dataclass

import numpy as np

from streamer.compiled.sorting import LENGTH, Decomposition
from streamer.core.modes.sort import parameters
from streamer.core.modes.sort.parameters import Bursts
from streamer.core.timebase import Samples


@dataclass(eq=False, slots=True)
class Template:
    """A unit's potential in the sharpened signal. A firing's time is that of its largest peak."""

    label: int
    born: int
    energy: float = 0.0
    peak: float = 0.0
    misfit: float = 0.0
    """The residual energy that a discharge usually leaves, beyond the noise."""
    interval: float = 0.0
    """The usual firing interval, or zero."""
    noise: float = 0.0
    """Around its latest discharges: a calm signal now says nothing for a unit that has gone."""
    anchor_moved: float = 0.0
    """By how many samples its firing times have been moved since it was born."""
    due: bool = True
    """Whether this round of learning looks at it again."""
    published: bool = False
    parent: "Template | None" = None
    """Set if this is only a satellite of another template's unit."""
    merged_into: "Template | None" = None

    @property
    def heir(self) -> "Template":
        """Itself, or the template that it has been merged into."""
        return self.merged_into.heir if self.merged_into else self


class Model(Decomposition):
    """Change the templates through this class, which keeps `templates` in step."""

    def __new__(cls, start: int) -> "Model":
        return super().__new__(cls, start, parameters)

    def __init__(self, start: int) -> None:
        self.start = start
        self.templates: list[Template] = []
        self._differences: tuple[Samples, Samples] | None = None

    @property
    def differences(self) -> tuple[Samples, Samples]:
        """By two labels: the least squared distance, and the second's lag that gives it."""
        self._differences = self._differences or self.compare_templates()
        return self._differences

    def is_certain(self, template: Template) -> bool:
        """Whether its firings are potentials even if they form no unit."""
        return template.peak > Bursts.CERTAIN * self.noise

    def train(self, template: Template) -> Samples:
        return self.train_of(template.label)

    def take_train(self, template: Template) -> Samples:
        """Remove a template's firings, and return their times."""
        times = self.train(template)
        self.remove_firings(self.labels == template.label)
        return times

    def add(self, train: Samples) -> None:
        """A new template, made from the potentials at these times."""
        template = Template(len(self.templates), born=self.end)
        self.add_template()
        self.templates.append(template)
        self.add_firings_of(template.label, train)
        self.refresh(template)

    def remove(self, template: Template) -> None:
        """Its firings become unknown potentials."""
        self.remove_template(template.label, self.is_certain(template))
        self.templates.remove(template)
        for label, other in enumerate(self.templates):
            other.label = label
        self._differences = None

    def reshape(self, template: Template, shape: Samples) -> None:
        self.set_shape_of(template.label, shape)
        self._follow(template)

    def refresh(self, template: Template) -> None:
        """Estimate a template again from its latest discharges, with all others subtracted."""
        if shift := self.refresh_template(template.label, not template.published):
            times, shape = self.take_train(template) + shift, self.shape_of(template.label)
            self.set_shape_of(template.label, np.pad(shape, LENGTH)[LENGTH + shift :][:LENGTH])
            self.add_firings_of(template.label, times)
            template.anchor_moved += shift
        self._follow(template)

    def _follow(self, template: Template) -> None:
        t = template
        t.energy, t.peak, t.misfit, t.interval, t.noise = self.describe(t.label)
        self._differences = None
