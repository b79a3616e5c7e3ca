"""Estimating a template from its discharges, and comparing templates."""

import numpy as np

from streamer.core.interpolation import read_into, vertex
from streamer.core.jit import jit_vectorised
from streamer.core.modes.sort.bank import AFTER, BEFORE, LENGTH, REACH, Bank, Sharp
from streamer.core.modes.sort.model import TINY, Model
from streamer.core.modes.sort.rhythm import usual_interval
from streamer.core.modes.sort.template import Template, advanced
from streamer.core.order import median
from streamer.core.timebase import Samples, samples_in

LATEST = 30  # discharges in a template: about three seconds, so that it follows drift
CORE = samples_in(2.4)  # on each side of the anchor
SMOOTHING = samples_in(0.5)
SIGNIFICANT = 4.0  # power over its own uncertainty, below which a stretch of template is zero
NEW_ANCHOR = 1.3  # another peak must be this much larger to become the anchor


def refresh(model: Model, template: Template) -> None:
    """Estimate a template again from its latest discharges, with all others subtracted."""
    train = model.train(template)
    latest = train[-LATEST:]
    if len(latest) < 3:
        return
    left = leftovers(model, latest)
    shape, misfit = _estimate(template.shape, left, model.noise_at(latest[len(latest) // 2]))
    if template.published and not shape.any():
        return
    model.reshape(template, shape)
    template.misfit = misfit
    template.interval = usual_interval(train)
    shift = int(np.argmax(abs(shape))) - BEFORE
    if abs(shape[BEFORE + shift]) > NEW_ANCHOR * abs(shape[BEFORE]):
        move_anchor(model, template, shift)


def bank_around(model: Model, time: float) -> Bank:
    """The templates as they were, for reviewing signal that they have drifted away from."""
    shapes = []
    for template in model.templates:
        train = model.train(template)
        if len(train) > LATEST:
            nearest = train[np.argpartition(abs(train - time), LATEST)[:LATEST]]
            left = leftovers(model, nearest)
            shape = _estimate(template.shape, left, model.noise_at(time))[0]
        shapes.append(shape if len(train) > LATEST and shape.any() else template.shape)
    return model.bank_of(shapes)


def move_anchor(model: Model, template: Template, shift: int) -> None:
    times = model.take_train(template) + shift
    model.reshape(template, advanced(template.shape, shift))
    template.anchor_moved += shift
    model.add_firings(template, times)


def leftovers(model: Model, times: Samples, before: int = BEFORE, after: int = AFTER) -> Sharp:
    """The residual around each of these times."""
    return _cut(model.residual.buffer, times - (model.residual.origin + before), before + after)


@jit_vectorised
def difference(bank: Bank, a: int, b: int) -> tuple[float, float]:
    """The least squared distance between two templates, and b's lag behind a that gives it."""
    overlap = bank.overlaps[a, b]
    best = 1 + int(np.argmax(overlap[1:-1]))
    before, at, after = overlap[best - 1], overlap[best], overlap[best + 1]
    x = vertex(before, at, after)
    distance = bank.overlaps[a, a, REACH] + bank.overlaps[b, b, REACH] - 2 * at
    return distance - x * (after - before) / 2, best + x - REACH


@jit_vectorised
def _cut(signal: Sharp, firsts: Samples, length: int) -> Sharp:
    rows = np.empty((len(firsts), length), np.float32)
    for i in range(len(firsts)):
        read_into(rows[i], signal, int(firsts[i]), firsts[i] % 1)
    return rows


@jit_vectorised
def sorted_columns(rows: Sharp) -> Sharp:
    """By insertion without branches, which for so few rows is quicker than NumPy's sort."""
    ordered = np.empty((len(rows) + 1, rows.shape[1]), np.float32)
    ordered[0], ordered[1:] = -np.inf, np.inf
    for i in range(len(rows)):
        new = rows[i]
        for rank in range(i + 1, 0, -1):
            row, below = ordered[rank], ordered[rank - 1]
            for n in range(len(new)):
                row[n] = max(below[n], min(row[n], new[n]))
    return ordered[1:]


@jit_vectorised
def _estimate(old: Sharp, left: Sharp, noise: float) -> tuple[Sharp, float]:
    """The mean of the middle half at each sample, faded out where it is uncertain."""
    count, ordered = len(left), sorted_columns(left)
    low, high = (count + 1) // 4, count - (count + 1) // 4
    change = np.zeros(LENGTH, np.float32)
    for rank in range(low, high):
        for n in range(LENGTH):
            change[n] += ordered[rank, n] / np.float32(high - low)
    shape = old + change
    spread = (ordered[high - 1] - ordered[low]) / 1.35
    power, doubt = shape * shape, (noise * noise + spread * spread) / count
    shown, near_power, near_doubt = np.zeros(LENGTH, np.float32), 0.0, 0.0
    for n in range(LENGTH):
        near_power, near_doubt = near_power + power[n], near_doubt + doubt[n]
        if n >= 2 * SMOOTHING:
            share = 2 - 2 * SIGNIFICANT * near_doubt / max(near_power, TINY**2)
            shown[n - SMOOTHING] = shape[n - SMOOTHING] * max(0.0, min(1.0, share))
            near_power -= power[n - 2 * SMOOTHING]
            near_doubt -= doubt[n - 2 * SMOOTHING]
    misfits = np.zeros(count)
    for i in range(count):
        for n in range(BEFORE - CORE, BEFORE + CORE):
            misfits[i] += (left[i, n] - change[n]) ** 2
    return shown, max(0.0, median(misfits) - 2 * CORE * noise * noise)
