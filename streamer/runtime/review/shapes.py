"""Dividing a unit's discharges in two by their shape."""

import numpy as np
from numpy.typing import NDArray

from streamer.core.timebase import PEAK_INDEX, RATE_HZ, Samples
from streamer.runtime.review.decomposition import SPIKE, Decomposition, slopes
from streamer.runtime.review.job import Progress, ReviewError
from streamer.runtime.review.reaveraging import Discharges, discharges_of

LEAST_GROUP, LEAST_SHARE = 5, 0.1  # fewer are strays, which the examiner can reassign
COMPONENTS = 3
TYPICAL_SHARE = 0.9  # the others may be overlaps, which must not set the directions
APART = 5.0  # in the groups' own spread; halving one bell, or an even drift, gives under 3
UNLIKE = 0.03  # as `unlikeness` measures it: less is the same shape
MAD_TO_SD = 1.48


def divided(site: Decomposition, id: int, progress: Progress) -> tuple[Discharges, Discharges]:
    """The larger group first. Discharges with no signal stay in it."""
    discharges, spikes = discharges_of(site, id), {}
    for done, (time_s, at) in enumerate(discharges.items()):
        progress(done / len(discharges))
        if (epoch := site.epoch(time_s, at)) is not None:
            spikes[time_s] = slopes(epoch[PEAK_INDEX - SPIKE : PEAK_INDEX + SPIKE])
    if len(spikes) < 2 * LEAST_GROUP:
        raise ReviewError(f"unit {id} has too few discharges to divide")
    if (leaving := _smaller_group(np.array([*spikes.values()]))) is None:
        raise ReviewError(f"the discharges of unit {id} do not divide into two shapes")
    others = {t: discharges.pop(t) for t, leaves in zip(spikes, leaving, strict=True) if leaves}
    shapes = [np.median([spikes[t] for t in g if t in spikes], 0) for g in (discharges, others)]
    for time_s in [t for t in discharges if t not in spikes]:  # cut short by a gap or an end
        peak = round(time_s * RATE_HZ)
        seen = slopes(site.residual(peak - SPIKE, peak + SPIKE, discharges[time_s]))
        if np.nansum((seen - shapes[1]) ** 2) < np.nansum((seen - shapes[0]) ** 2):
            others[time_s] = discharges.pop(time_s)
    return discharges, others


def _smaller_group(spikes: Samples) -> NDArray[np.bool_] | None:
    least = max(LEAST_GROUP, round(LEAST_SHARE * len(spikes)))
    centred = spikes - np.median(spikes, axis=0)
    sizes = np.linalg.norm(centred, axis=1)
    typical = centred[sizes <= np.quantile(sizes, TYPICAL_SHARE)]
    typical = typical - typical.mean(axis=0)
    directions = np.linalg.eigh(typical.T @ typical)[1][:, -COMPONENTS:]
    apart, group = max((_cut(v, least) for v in (centred @ directions).T), key=lambda cut: cut[0])
    one, other = np.median(spikes[group], axis=0), np.median(spikes[~group], axis=0)
    if apart < APART or 2 * np.sum((one - other) ** 2) < UNLIKE * (one @ one + other @ other):
        return None
    nearer = np.linalg.norm(spikes - one, axis=1) < np.linalg.norm(spikes - other, axis=1)
    smaller = nearer if 2 * nearer.sum() < len(nearer) else ~nearer
    return smaller if smaller.sum() >= LEAST_GROUP else None


def _cut(values: Samples, least: int) -> tuple[float, NDArray[np.bool_]]:
    """Otsu's threshold, and how far apart it leaves the two groups."""
    order, counts = np.argsort(values), np.arange(least, len(values) - least + 1)
    ordered = np.clip(values[order], values[order[least // 2]], values[order[-1 - least // 2]])
    sums = np.cumsum(ordered - ordered.mean())[counts - 1]
    group = np.zeros(len(values), bool)
    group[order[: counts[np.argmax(sums**2 / (counts * (len(values) - counts)))]]] = True
    low, high = np.median(values[group]), np.median(values[~group])
    spread = MAD_TO_SD * np.median(abs(values - np.where(group, low, high)))
    return float((high - low) / max(spread, np.finfo(float).eps)), group
