"""The mean rule and the outlier rule."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from streamer.study.reference import Reference

MEAN_SDS, OUTLIER_SDS, OUTLIERS = 2.0, 3.0, 3
USUAL_UNITS = 20  # the outlier rule is stated for this many; a larger study needs more outliers
INDEX_SDS = 2.3  # the paper's limit for its index
POLYPHASIA = 0.15
SIZES = {"duration_ms": ("duration", "ms"), "amplitude_uv": ("amplitude", "µV")}


@dataclass(frozen=True)
class Finding:
    pattern: Literal["myopathic", "normal", "neurogenic"]
    evidence: list[str]
    reference: str
    caution: str


def on_reference_scale(name: str, values: list[float]) -> np.typing.NDArray[np.float64]:
    """Amplitudes are skewed, so their outliers are judged on the logarithm."""
    return np.log10(values) if name == "amplitude_uv" else np.array(values, np.float64)


def judge(
    values: dict[str, list[float]], index: float, polyphasic_share: float, reference: Reference
) -> tuple[Finding | None, str | None]:
    """A finding, or why there is none. Small potentials say myopathic, and large neurogenic."""
    signs = _means(values, index, reference) + _outliers(values, reference)
    if not signs:
        return None, "The reference has no limits for duration, amplitude or the wavelet index."
    sides, evidence = {side for side, _ in signs if side}, [text for _, text in signs]
    if len(sides) > 1:
        return None, "The evidence points both ways. " + " ".join(t for side, t in signs if side)
    if polyphasic_share > POLYPHASIA:
        evidence.append(
            f"{polyphasic_share:.0%} of units are polyphasic: over 15 %, but not specific."
        )
    pattern: Literal["myopathic", "normal", "neurogenic"]
    pattern = "normal" if not sides else "neurogenic" if sides == {1} else "myopathic"
    name = f"{reference.name} ({reference.muscle or 'unnamed muscle'}, {reference.studies} studies)"
    return Finding(pattern, evidence, name, reference.caution), None


def _means(
    values: dict[str, list[float]], index: float, reference: Reference
) -> list[tuple[int, str]]:
    signs = []
    for name, (label, unit) in SIZES.items():
        if spread := reference.means.get(name):
            mean = float(np.mean(values[name]))
            z = (mean - spread.mean) / spread.sd
            text = f"Mean {label} {mean:.1f} {unit} is {z:+.1f} SD from {spread.mean:.1f} {unit}."
            signs.append((_side(z, MEAN_SDS), text))
    if spread := reference.means.get("wavelet_index"):
        z = (index - spread.mean) / spread.sd
        text = f"The wavelet index is {50 + 5 * z:.1f} on this reference's scale of 50 ± 11.5."
        signs.append((_side(z, INDEX_SDS), text))
    return signs


def _outliers(values: dict[str, list[float]], reference: Reference) -> list[tuple[int, str]]:
    signs = []
    for name, (label, _) in SIZES.items():
        if spread := reference.units.get(name):
            z = (on_reference_scale(name, values[name]) - spread.mean) / spread.sd
            for side, word in ((1, "above"), (-1, "below")):
                count = int(np.sum(side * z > OUTLIER_SDS))
                if count >= OUTLIERS * max(1, len(z) / USUAL_UNITS):
                    signs.append(
                        (side, f"{count} of {len(z)} units are over 3 SD {word} in {label}.")
                    )
    return signs


def _side(z: float, limit: float) -> int:
    return int(np.sign(z)) if abs(z) > limit else 0
