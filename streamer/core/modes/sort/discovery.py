"""Finding new units: potentials that resemble each other more than the templates explain them.

This one test finds a unit that was left unknown, one that was taken for a similar unit, and one
that was taken for a sum. Chance overlaps do not repeat to a tenth of a millisecond, so they
form no cluster.
"""

import numpy as np
from numpy.typing import NDArray

from streamer.compiled.sorting import TOGETHER, UNKNOWN
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.parameters import Discovery
from streamer.core.modes.sort.rhythm import clashes
from streamer.core.timebase import Samples


def discover(model: Model, room: int) -> bool:
    """Add up to `room` templates. Returns whether any was added."""
    found: list[tuple[Samples, NDArray[np.float32]]] = []
    for train, owners, centre in model.clusters():
        known = any(_alike(centre, other) for _, other in found)
        if not known and not _is_variant(model, train, owners):
            found.append((train, centre))
    for train, _ in found[:room]:
        adopt(model, train)
    return bool(found[:room])


def adopt(model: Model, train: Samples) -> None:
    """Give the potentials at these times a template of their own."""
    times = model.times
    model.remove_firings(
        train.searchsorted(times - TOGETHER) < train.searchsorted(times + TOGETHER)
    )
    model.add(train)


def _alike(a: NDArray[np.float32], b: NDArray[np.float32]) -> bool:
    """Whether two clusters are one shape, anchored at different peaks."""
    return bool(2 * np.correlate(a, b, "same").max() > Discovery.ALIKE * (a @ a + b @ b))


def _is_variant(model: Model, train: Samples, owners: NDArray[np.int32]) -> bool:
    """Whether these are only some of a known unit's discharges, which keep its rhythm."""
    counts = np.bincount(owners - UNKNOWN)
    label = int(counts.argmax()) + UNKNOWN
    if label == UNKNOWN or 2 * counts[label - UNKNOWN] < len(owners):
        return False
    others = model.train_of(label)
    others = others[train.searchsorted(others - TOGETHER) == train.searchsorted(others + TOGETHER)]
    return clashes(others, train)[0] < max(2, Discovery.VARIANT_CLASHES * len(train))
