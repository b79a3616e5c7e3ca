"""The criteria of nerve conduction, as functions of numbers: see docs/limits.md.

The sizes are those of the EAN/PNS guideline (Van den Bergh et al. 2021), from two transcriptions.
"""

from collections.abc import Sequence

GUIDELINE = "EAN/PNS 2021"
DISPERSION_PERCENT = 30.0  # growth of the duration, to the end of the last negative phase
BLOCK_PERCENT = 30.0  # of the negative peak
BLOCK_AREA_PERCENT = 20.0  # ours: potentials that only drift apart lose height, but little area
BLOCK_NEEDS = 0.2  # of the lower limit: a smaller distal response has too few units to tell
BLOCK_NEEDS_UV = 1000.0  # ours, where the nerve has no limit
DISTAL_LATENCY, VELOCITY = 1.5, 0.7  # of the limit of normal
F_LATENCY, F_LATENCY_IF_LOW, LOW_CMAP = 1.2, 1.5, 0.8


def is_dispersed(growth_percent: float | None) -> bool | None:
    return None if growth_percent is None else round(growth_percent) > DISPERSION_PERCENT


def is_block(
    drop_percent: float | None,
    area_drop_percent: float | None,
    growth_percent: float | None,
    distal_uv: float,
    least_normal_uv: float | None = None,
    normal_drop_percent: float | None = None,
) -> bool | None:
    """None where it cannot be told. A segment that loses much in health must lose more."""
    if drop_percent is None:
        return None
    drop = round(drop_percent)
    if drop < BLOCK_PERCENT or drop <= (normal_drop_percent or 0) or is_dispersed(growth_percent):
        return False
    needed_uv = BLOCK_NEEDS * least_normal_uv if least_normal_uv else BLOCK_NEEDS_UV
    if growth_percent is None or area_drop_percent is None or distal_uv < needed_uv:
        return None
    return area_drop_percent >= BLOCK_AREA_PERCENT


def slowing(below_m_s: float, across_m_s: float) -> tuple[float, float]:
    """Across the elbow or the fibular head, against the segment below: in m/s, and in percent."""
    return below_m_s - across_m_s, 100 * (1 - across_m_s / below_m_s)


def is_demyelinating(measure: str, value: float, limit: float, cmap_share: float | None) -> bool:
    """For a motor nerve. `cmap_share` is the distal amplitude over its lower limit, if known."""
    if measure == "f_latency_ms":
        ample = cmap_share is not None and cmap_share >= LOW_CMAP
        return value >= limit * (F_LATENCY if ample else F_LATENCY_IF_LOW)
    if measure == "onset_ms":
        return value >= DISTAL_LATENCY * limit
    return measure == "velocity_m_s" and value <= VELOCITY * limit


def combined_index(excesses_ms: Sequence[float | None]) -> float | None:
    """Robinson's sum over the palm, the ring finger and the thumb. It needs all three."""
    known = [each for each in excesses_ms if each is not None]
    return sum(known) if len(known) == len(excesses_ms) == 3 else None


def worse_by(measure: str, own: float, other: float) -> float:
    """Than the other side: an amplitude's loss in percent, or else the difference."""
    if measure.endswith("_uv"):
        return 100 * (1 - own / other)
    return other - own if measure == "velocity_m_s" else own - other
