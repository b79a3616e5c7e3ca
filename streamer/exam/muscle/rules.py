"""The classical rules: the mean, the outliers, the wavelet index and polyphasia."""

import numpy as np

from streamer.core.measures.scalogram import wavelet_index
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.unit import StudyUnit

Sign = tuple[int, str]
"""-1 if it speaks for myopathy, 1 for neuropathy, or else 0; and its text."""

MEAN_SDS, OUTLIER_SDS, OUTLIERS = 2.0, 3.0, 3
USUAL_UNITS = 20  # the outlier rule is stated for this many; a larger study needs more outliers
INDEX_SDS = 2.3  # the paper's limit for its index
POLYPHASIA = 0.15
SIZES = {"duration_ms": ("duration", "ms"), "amplitude_uv": ("amplitude", "µV")}
MOST_PHASES = 4  # more is polyphasic
NEAR_RISE_MS, LEAST_NEAR = 1.0, 5  # the index is of near units, if there are so many


def on_reference_scale(name: str, values: list[float]) -> np.typing.NDArray[np.float64]:
    """Amplitudes are skewed, so their outliers are judged on the logarithm."""
    return np.log10(values) if name == "amplitude_uv" else np.array(values, np.float64)


def index_of(units: list[StudyUnit]) -> float:
    near = [unit for unit in units if (unit.measures.rise_time_ms or np.inf) <= NEAR_RISE_MS]
    return _index(near if len(near) >= LEAST_NEAR else units)


def polyphasic_share(units: list[StudyUnit]) -> float:
    return float(np.mean([(unit.measures.phases or 0) > MOST_PHASES for unit in units]))


def has_limits(reference: Reference) -> bool:
    return bool({*SIZES, "wavelet_index"} & {*reference.means, *reference.units})


def signs(units: list[StudyUnit], reference: Reference) -> list[Sign]:
    """A reference of schema 1 is met with the methods that made it."""
    present = reference.schema > 1
    measured = [unit.measures if present else unit.conventional for unit in units]
    values = {name: [getattr(measures, name) for measures in measured] for name in SIZES}
    index = index_of(units) if present else _index(units)
    found = _means(values, index, reference) + _outliers(values, reference)
    found = [(side, text + " That is outside the limits." * bool(side)) for side, text in found]
    if (share := polyphasic_share(units)) > POLYPHASIA:
        found.append((0, f"{share:.0%} of units are polyphasic: over 15 %, but not specific."))
    return found


def _index(units: list[StudyUnit]) -> float:
    return wavelet_index([unit.scalogram or () for unit in units])


def _means(values: dict[str, list[float]], index: float, reference: Reference) -> list[Sign]:
    found = []
    for name, (label, unit) in SIZES.items():
        if spread := reference.means.get(name):
            mean = float(np.mean(values[name]))
            z = (mean - spread.mean) / spread.sd
            text = f"Mean {label} {mean:.1f} {unit} is {z:+.1f} SD from {spread.mean:.1f} {unit}."
            found.append((_side(z, MEAN_SDS), text))
    if spread := reference.means.get("wavelet_index"):
        z = (index - spread.mean) / spread.sd
        text = f"The wavelet index is {50 + 5 * z:.1f} on this reference's scale of 50 ± 11.5."
        found.append((_side(z, INDEX_SDS), text))
    return found


def _outliers(values: dict[str, list[float]], reference: Reference) -> list[Sign]:
    found = []
    for name, (label, _) in SIZES.items():
        if spread := reference.units.get(name):
            z = (on_reference_scale(name, values[name]) - spread.mean) / spread.sd
            for side, word in ((1, "above"), (-1, "below")):
                count = int(np.sum(side * z > OUTLIER_SDS))
                if count >= OUTLIERS * max(1, len(z) / USUAL_UNITS):
                    found.append(
                        (side, f"{count} of {len(z)} units are over 3 SD {word} in {label}.")
                    )
    return found


def _side(z: float, limit: float) -> int:
    return int(np.sign(z)) if abs(z) > limit else 0
