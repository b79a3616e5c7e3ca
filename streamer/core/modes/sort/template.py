"""One shape that the sorter knows, and how it has changed."""

from dataclasses import dataclass, field

import numpy as np

from streamer.core.modes.sort.bank import LENGTH, Sharp


@dataclass(eq=False)
class Template:
    born: int
    shape: Sharp = field(default_factory=lambda: np.zeros(LENGTH, np.float32))
    """Change it with `reshape`, so that its energy and its peak follow."""
    energy: float = 0.0
    peak: float = 0.0
    misfit: float = 0.0
    """The residual energy that a discharge usually leaves, beyond the noise."""
    interval: tuple[float, float] = (0.0, 0.0)
    """The usual firing interval and its SD, or zeros."""
    anchor_moved: float = 0.0
    """By how many samples its firing times have been moved since it was born."""
    published: bool = False
    parent: "Template | None" = None
    """Set if this is only a satellite of another template's unit."""
    merged_into: "Template | None" = None

    def reshape(self, shape: Sharp) -> None:
        self.shape, self.energy, self.peak = shape, float(shape @ shape), float(abs(shape).max())

    @property
    def heir(self) -> "Template":
        """Itself, or the template that it has been merged into."""
        return self.merged_into.heir if self.merged_into else self


def advanced(shape: Sharp, samples: int) -> Sharp:
    """The shape with its anchor that many samples later."""
    return np.pad(shape, LENGTH)[LENGTH + samples :][:LENGTH]
