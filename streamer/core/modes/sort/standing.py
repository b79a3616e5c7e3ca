"""Whether a template is a motor unit: it fires like one, or its shape leaves no doubt."""

from streamer.core.measures.firing import describe_firing
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.rhythm import is_train, short_share
from streamer.core.modes.sort.shapes import difference
from streamer.core.modes.sort.template import Template
from streamer.core.timebase import RATE_HZ, Samples

LEAST_DISCHARGES, LEAST_IF_DISTINCT = 8, 5
MOST_SHORT = 0.1  # share of intervals
ADMITTED, KEPT, SOUND = 0.7, 0.6, 0.85  # quality: to be published, to stay so, to draw no doubt
SETTLED_DISCHARGES = 12  # fewer can look regular by chance
FAINT_PEAK = 5.0  # noise SDs: below this, even a regular train holds many wrong firings
DISTINCT_PEAK = 12.0  # noise SDs
DISTINCT_MISFIT = 0.1  # of the energy
DISTINCT_SIZE = 0.5  # of the highest peak: what is smaller may be a large unit's leftover
UNLIKE = 0.25  # squared distance over mean energy: anything nearer may be the same unit


def is_unit(model: Model, template: Template, train: Samples, least: float = ADMITTED) -> bool:
    if template.parent or len(train) < LEAST_IF_DISTINCT or short_share(train) > MOST_SHORT:
        return False
    if len(train) >= LEAST_DISCHARGES and is_train(train) and _quality(train) >= least:
        return True
    return is_distinct(model, template)


def doubt_about(model: Model, template: Template, train: Samples) -> str | None:
    if len(train) >= LEAST_DISCHARGES and is_distinct(model, template):
        return None
    if len(train) < SETTLED_DISCHARGES:
        return "few discharges"
    if _quality(train) < SOUND:
        return "irregular train"
    return "near the noise" if template.peak < FAINT_PEAK * model.noise else None


def is_distinct(model: Model, template: Template) -> bool:
    """Large, alike from one discharge to the next, and unlike all others: it needs no rhythm."""
    templates, energy = model.templates, template.energy
    if template.peak < DISTINCT_PEAK * model.noise or template.misfit > DISTINCT_MISFIT * energy:
        return False
    if template.peak < DISTINCT_SIZE * max(t.peak for t in templates):
        return False
    label = templates.index(template)
    return all(
        2 * difference(model.bank, label, other)[0] > UNLIKE * (energy + templates[other].energy)
        for other in range(len(templates))
        if other != label
    )


def _quality(train: Samples) -> float:
    return describe_firing(train / RATE_HZ).quality or 0.0
