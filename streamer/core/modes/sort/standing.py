"""Whether a template is a motor unit: it fires like one, or its shape leaves no doubt."""

from streamer.core.measures.firing import describe_firing
from streamer.core.modes.sort.model import Model, Template
from streamer.core.modes.sort.parameters import Standing
from streamer.core.modes.sort.rhythm import is_train, short_share
from streamer.core.timebase import RATE_HZ, Samples


def is_unit(
    model: Model, template: Template, train: Samples, least: float = Standing.ADMITTED
) -> bool:
    if (
        template.parent
        or len(train) < Standing.LEAST_IF_DISTINCT
        or short_share(train) > Standing.MOST_SHORT
    ):
        return False
    if len(train) >= Standing.LEAST_DISCHARGES and is_train(train) and _quality(train) >= least:
        return True
    return is_distinct(model, template)


def doubt_about(model: Model, template: Template, train: Samples) -> str | None:
    if len(train) >= Standing.LEAST_DISCHARGES and is_distinct(model, template):
        return None
    if len(train) < Standing.SETTLED_DISCHARGES:
        return "few discharges"
    if _quality(train) < Standing.SOUND:
        return "irregular train"
    return "near the noise" if template.peak < Standing.FAINT_PEAK * template.noise else None


def is_distinct(model: Model, template: Template) -> bool:
    """Large, alike from one discharge to the next, and unlike all others: it needs no rhythm."""
    templates, energy = model.templates, template.energy
    if (
        template.peak < Standing.DISTINCT_PEAK * template.noise
        or template.misfit > Standing.DISTINCT_MISFIT * energy
    ):
        return False
    if template.peak < Standing.DISTINCT_SIZE * max(t.peak for t in templates):
        return False
    distances = model.differences[0][template.label].tolist()
    return all(
        2 * distance > Standing.UNLIKE * (energy + other.energy)
        for distance, other in zip(distances, templates, strict=True)
        if other is not template
    )


def _quality(train: Samples) -> float:
    return describe_firing(train / RATE_HZ).quality or 0.0
