"""The examiner's edits of firings. Each gives the command that makes it, or raises ReviewError."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamer.core.timebase import RATE_HZ
from streamer.exam.muscle.commands import ExchangeFirings
from streamer.exam.muscle.run import Exchange
from streamer.exam.muscle.trains import firings_at
from streamer.exam.muscle.unit import Edits, StudyUnit
from streamer.runtime.review.decomposition import Decomposition
from streamer.runtime.review.job import ReviewError
from streamer.runtime.review.reaveraging import Discharges, afresh, discharges_of, followed

REACH_S = 0.004  # from where a potential catches the eye, or another unit's peak, to its own
SAME_S = 0.002  # nearer firings are of one potential
NO_SIGNAL = "there is no signal at the cursor"


def add(site: Decomposition, id: int, near_s: float, reach_s: float = REACH_S) -> ExchangeFirings:
    """Where its shape fits best, in place of an unassigned firing there."""
    if (abs(site.train(id) - near_s) < reach_s).any():
        raise ReviewError(f"unit {id} fires there already")
    time_s = _fitted(site, id, near_s, reach_s, None)
    part = followed(site, id, discharges_of(site, id) | {time_s: None})
    apart_s = np.minimum(abs(site.times_s - time_s), abs(site.times_s - near_s))
    unassigned = np.flatnonzero((site.units == 0) & (apart_s < SAME_S))
    what = f"Firing at {time_s:.3f} s added to unit {id}"
    return _command(site, what, [part], unassigned.tolist(), [time_s], [id])


def delete(site: Decomposition, at: int) -> ExchangeFirings:
    what = f"Firing at {site.times_s[at]:.3f} s deleted"
    return _command(site, what, _without(site, at), [at], [], [])


def reassign(site: Decomposition, at: int, id: int) -> ExchangeFirings:
    """The firing moves to where its new unit fits best."""
    if site.units[at] == id:
        raise ReviewError(f"that firing is unit {id}'s already; select the unit that should get it")
    time_s = _fitted(site, id, float(site.times_s[at]), REACH_S, at)
    parts = [*_without(site, at), followed(site, id, discharges_of(site, id) | {time_s: at})]
    what = f"Firing at {time_s:.3f} s given to unit {id}"
    return _command(site, what, parts, [at], [time_s], [id])


def split(
    site: Decomposition, id: int, groups: tuple[Discharges, Discharges], new_id: int
) -> ExchangeFirings:
    """The second group becomes a new unit."""
    (kept, kept_shift), (new, new_shift) = (afresh(site, id, group) for group in groups)
    parts = [
        replace(kept, edits=replace(kept.edits, markers_ms=None)),  # set on another shape
        replace(new, id=new_id, unit_id=new_id, edits=Edits()),
    ]
    times_s = [t + kept_shift / RATE_HZ for t in groups[0]]
    times_s += [t + new_shift / RATE_HZ for t in groups[1]]
    units = [id] * len(groups[0]) + [new_id] * len(groups[1])
    gone = np.flatnonzero(site.units == id).tolist()
    what = f"Unit {id} split: {len(groups[1])} discharges are unit {new_id}"
    return _command(site, what, parts, gone, times_s, units)


def _fitted(site: Decomposition, id: int, near_s: float, reach_s: float, at: int | None) -> float:
    if (time_s := site.best_time_s(id, near_s, reach_s, at)) is None:
        raise ReviewError(NO_SIGNAL)
    if (abs(site.train(id) - time_s) < SAME_S).any():
        raise ReviewError(f"unit {id} fires there already")
    return round(time_s, 6)


def _without(site: Decomposition, at: int) -> list[StudyUnit]:
    """The unit that has the firing, if one has, as it would be without."""
    peak = round(site.times_s[at] * RATE_HZ)
    if np.isnan(site.signal(peak, peak + 1)).any():
        raise ReviewError(NO_SIGNAL)
    if not (id := int(site.units[at])):
        return []
    others = {time_s: index for time_s, index in discharges_of(site, id).items() if index != at}
    if not others:
        raise ReviewError(f"that is the last firing of unit {id}; reject the unit instead")
    return [followed(site, id, others)]


def _command(
    site: Decomposition,
    what: str,
    parts: list[StudyUnit],
    gone: list[int],
    times_s: Sequence[float],
    units: Sequence[int],
) -> ExchangeFirings:
    if not site.is_current:
        raise ReviewError("the site has been edited meanwhile")
    added = [(round(float(time_s), 6), unit) for time_s, unit in zip(times_s, units, strict=True)]
    exchange = Exchange(firings_at(site.run, site.rows[gone]), added)
    return ExchangeFirings(what, site.site.number, exchange, tuple(parts), test=site.study.id)
