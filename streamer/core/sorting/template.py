"""One shape that the sorter knows, and how it has changed."""

from dataclasses import dataclass, field

import numpy as np

from streamer.core.sorting.bank import LENGTH, Sharp


@dataclass(eq=False)
class Template:
    born: int
    shape: Sharp = field(default_factory=lambda: np.zeros(LENGTH, np.float32))
    misfit: float = 0.0
    """The residual energy that a discharge usually leaves, beyond the noise."""
    interval: tuple[float, float] = (0.0, 0.0)
    """The usual firing interval and its SD, or zeros."""
    past: list[tuple[float, Sharp]] = field(default_factory=list)
    """Earlier shapes, each with the time of the middle discharge that it was made from."""
    anchor_moved: float = 0.0
    """By how many samples its firing times have been moved since it was born."""
    published: bool = False
    parent: "Template | None" = None
    """Set if this is only a satellite of another template's unit."""
    merged_into: "Template | None" = None

    @property
    def energy(self) -> float:
        return float(self.shape @ self.shape)

    def shape_at(self, time: float) -> Sharp:
        return min(self.past, key=lambda past: abs(past[0] - time), default=(0, self.shape))[1]


def advanced(shape: Sharp, samples: int) -> Sharp:
    """The shape with its anchor that many samples later."""
    return np.pad(shape, LENGTH)[LENGTH + samples :][:LENGTH]
