"""Finding new units: potentials that resemble each other more than the templates explain them.

This one test finds a unit that was left unknown, one that was taken for a similar unit, and one
that was taken for a sum. Chance overlaps do not repeat to a tenth of a millisecond, so they
form no cluster.
"""

import math
from collections.abc import Iterator

import numpy as np

from streamer.core.interpolation import read_between, vertex
from streamer.core.jit import jit_borrowing, jit_vectorised
from streamer.core.modes.sort.bank import BEFORE, LENGTH, Bank, Integers, Sharp, place
from streamer.core.modes.sort.firings import UNKNOWN
from streamer.core.modes.sort.model import Model
from streamer.core.modes.sort.rhythm import clashes
from streamer.core.modes.sort.shapes import CORE, refresh, sorted_columns
from streamer.core.modes.sort.template import Template
from streamer.core.order import ascending
from streamer.core.timebase import RATE_HZ, Samples, samples_in

RECENT = 5 * RATE_HZ
MOST_POTENTIALS = 1200  # bounds the work
TOGETHER = samples_in(1.5)  # firings this close may be a false account of one potential
NEIGHBOURS = 4  # chance overlaps rarely repeat three times, and never five
LEAST_MEMBERS = NEIGHBOURS + 1
BETTER = 0.6  # nats by which a new template must lower a member's misfit
EXTRA_FIRING = 0.5  # nats saved by each firing that it makes needless
LOOSEST = 0.25  # misfit over energy: very unstable units reach about half of this
LEAST_PEAK = 3.5  # noise SDs
MOST_TRIES = 20
FARTHEST = 0.5  # squared distance over energy, beyond which nothing joins a cluster
NEAREST = 10  # members that make a cluster's centre
TOO_SOON = samples_in(25)
KEPT_BEFORE_CLASH = 0.8  # the last to join before a clash are probably the other unit's too
VARIANT_CLASHES = 0.25  # two independent units clash in about half of their firings


def discover(model: Model, until: int, room: int) -> bool:
    """Add up to `room` templates. Returns whether any was added."""
    times, labels = model.firings.times, model.firings.labels
    last = int(np.searchsorted(times, until))
    first = max(int(np.searchsorted(times, until - RECENT)), last - MOST_POTENTIALS)
    origin = model.residual.origin
    peaks, snippets, misfits, owners = _potentials(
        model.residual.buffer, times[first:last] - origin, labels[first:last], model.bank
    )
    peaks += origin
    found: list[Samples] = []
    centres: list[Sharp] = []
    for members, centre in _clusters(peaks, snippets, misfits, model.noise):
        if any(_alike(centre, c) for c in centres):
            continue
        if not _is_variant(model, peaks[members], owners[members]):
            found.append(peaks[members])
            centres.append(centre)
    for train in found[:room]:
        adopt(model, train)
    return bool(found[:room])


def adopt(model: Model, train: Samples) -> None:
    """Give the potentials at these times a template of their own."""
    times = model.firings.times
    model.remove_firings(
        np.searchsorted(train, times - TOGETHER) < np.searchsorted(train, times + TOGETHER)
    )
    template = Template(born=model.sharp.end)
    model.add(template)
    model.add_firings(template, train)
    refresh(model, template)


def _clusters(
    peaks: Samples, snippets: Sharp, misfits: Samples, noise: float
) -> Iterator[tuple[Integers, Sharp]]:
    floor = 0.2 * CORE * noise * noise
    costs = np.log(misfits + floor)
    seeds = np.flatnonzero(misfits > 1.5 * CORE * noise * noise)
    scores = _seed_scores(snippets, misfits + floor, floor, seeds)
    for _ in range(MOST_TRIES):
        if not len(scores) or scores[seed := int(np.argmax(scores))] < BETTER:
            return
        members, centre, misfit = _gather(peaks, snippets, costs, floor, seed)
        scores[seed] = scores[members] = costs[members] = -99
        tight = misfit - CORE * noise * noise < LOOSEST * float(centre @ centre)
        if len(members) >= LEAST_MEMBERS and tight and abs(centre).max() > LEAST_PEAK * noise:
            yield np.sort(members), centre


def _alike(a: Sharp, b: Sharp) -> bool:
    """Whether two clusters are one shape, anchored at different peaks."""
    return bool(2 * np.correlate(a, b, "same").max() > 0.9 * (a @ a + b @ b))


def _is_variant(model: Model, train: Samples, owners: Integers) -> bool:
    """Whether these are only some of a known unit's discharges, which keep its rhythm."""
    label = int(np.argmax(np.bincount(owners - UNKNOWN))) + UNKNOWN
    if label == UNKNOWN or np.mean(owners == label) < 0.5:
        return False
    others = model.firings.train(label)
    others = others[abs(others[:, None] - train).min(axis=1) > TOGETHER]
    return clashes(others, train)[0] < max(2, VARIANT_CLASHES * len(train))


@jit_vectorised
def _potentials(
    residual: Sharp, times: Samples, labels: Integers, bank: Bank
) -> tuple[Samples, Sharp, Samples, Integers]:
    """Each potential's peak, its shape with its neighbours subtracted, its present misfit,
    and the largest template in its present account. Shapes hold every second sample."""
    peaks, misfits = np.empty(len(times)), np.empty(len(times))
    snippets, owners = np.empty((len(times), CORE), np.float32), np.empty(len(times), np.int64)
    count = first = 0
    while first < len(times):
        last = first + 1
        while last < len(times) and times[last] - times[first] < TOGETHER:
            last += 1
        start = int(times[first]) - BEFORE - 1
        section = residual[start : start + LENGTH + TOGETHER + 4].copy()
        owner, parts = UNKNOWN, 0
        for at in range(first, last):
            k = labels[at]
            if k >= 0:
                place(section, bank.shapes[k], 0, LENGTH, times[at] - start, 1.0)
                parts += 1
                if owner == UNKNOWN or abs(bank.shapes[k, 0, BEFORE]) > abs(
                    bank.shapes[owner, 0, BEFORE]
                ):
                    owner = k
        low, high = BEFORE - TOGETHER // 2, int(times[last - 1]) - start + TOGETHER // 2
        top = low
        for n in range(low, high):
            top = n if abs(section[n]) > abs(section[top]) else top
        peak = top + vertex(section[top - 1], section[top], section[top + 1])
        snippet = read_between(section, int(peak) - CORE, peak % 1, 2 * CORE)
        for n in range(CORE):
            snippets[count, n] = snippet[2 * n]
        left = residual[start + top - CORE : start + top + CORE]
        misfits[count] = _energy(left) / 2 * math.exp(EXTRA_FIRING * max(0, parts - 1))
        peaks[count], owners[count] = start + peak, owner
        if count == 0 or peaks[count] > peaks[count - 1] + TOGETHER:
            count += 1
        first = last
    return peaks[:count], snippets[:count], misfits[:count], owners[:count]


@jit_vectorised
def _distances(snippets: Sharp, centre: Sharp) -> Sharp:
    distances = np.empty(len(snippets), np.float32)
    for i in range(len(snippets)):
        total = np.float32(0)
        for n in range(CORE):
            total += (snippets[i, n] - centre[n]) ** 2
        distances[i] = total
    return distances


@jit_vectorised
def _seed_scores(snippets: Sharp, present: Samples, floor: float, seeds: Integers) -> Samples:
    """For each potential, what the least helped of its best neighbours would gain from it."""
    scores, best = np.zeros(len(snippets)), np.empty(NEIGHBOURS)
    for seed in seeds:
        distances = _distances(snippets, snippets[seed])
        best[:] = 1e-9
        for i in range(len(snippets)):
            # Between two noisy copies, half the distance is each one's own.
            if i != seed and present[i] > best[0] * (distances[i] / 2 + floor):
                best[0] = present[i] / (distances[i] / 2 + floor)
                lowest = 0
                for other in range(1, NEIGHBOURS):
                    lowest = other if best[other] < best[lowest] else lowest
                best[0], best[lowest] = best[lowest], best[0]
        scores[seed] = math.log(best[0])
    return scores


@jit_vectorised
def _gather(
    peaks: Samples, snippets: Sharp, costs: Samples, floor: float, seed: int
) -> tuple[Integers, Sharp, float]:
    """The potentials that a template grown from the seed would explain better."""
    centre, share, misfit = snippets[seed].copy(), 0.5, 0.0
    for _ in range(3):
        members, distances = _helped(snippets, costs, floor, centre, share)
        members = _one_train(members, peaks)
        count = len(members)
        if count < 3:
            break
        centre = _median_of(snippets, members[:NEAREST])
        share = 1 + 1 / min(count, NEAREST)
        misfit = (distances[(count - 1) // 2] + distances[count // 2]) / 2
    return members, centre, misfit


@jit_vectorised
def _median_of(snippets: Sharp, members: Integers) -> Sharp:
    rows, centre = np.empty((len(members), CORE), np.float32), np.empty(CORE, np.float32)
    for i in range(len(rows)):
        for n in range(CORE):
            rows[i, n] = snippets[members[i], n]
    ordered = sorted_columns(rows)
    for n in range(CORE):
        centre[n] = (ordered[(len(rows) - 1) // 2, n] + ordered[len(rows) // 2, n]) / 2
    return centre


@jit_vectorised
def _helped(
    snippets: Sharp, costs: Samples, floor: float, centre: Sharp, share: float
) -> tuple[Integers, Samples]:
    """The potentials that this centre would explain better, and their distances, nearest first."""
    members, distances, count = np.empty(len(costs), np.int64), np.empty(len(costs)), 0
    farthest = FARTHEST * _energy(centre)
    for i, whole in enumerate(_distances(snippets, centre)):
        members[count], distances[count] = i, share * whole
        if share * whole < farthest and costs[i] - math.log(share * whole + floor) > BETTER:
            count += 1
    order, rising = ascending(distances[:count]), np.empty(count)
    for rank in range(count):
        rising[rank], order[rank] = distances[order[rank]], members[order[rank]]
    return order, rising


@jit_borrowing
def _energy(signal: Sharp) -> float:
    total = np.float32(0)
    for n in range(len(signal)):
        total += signal[n] * signal[n]
    return float(total)


@jit_vectorised
def _one_train(nearest_first: Integers, peaks: Samples) -> Integers:
    """Stop at the second potential that comes too soon after another: it is a similar unit's."""
    clashed = 0
    for count in range(1, len(nearest_first)):
        for earlier in range(count):
            if abs(peaks[nearest_first[count]] - peaks[nearest_first[earlier]]) < TOO_SOON:
                clashed += 1
                if clashed > 1 + count // 15:
                    return nearest_first[: max(3, int(KEPT_BEFORE_CLASH * count))]
    return nearest_first
