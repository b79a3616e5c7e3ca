"""Signals whose content is known by construction."""

import dataclasses
import math

import numpy as np

from streamer import Block, Pipeline, Settings
from streamer.core.scoring import trains_of
from streamer.events import Firings, Signal
from streamer.simulation import parse_simulation


def potential(time_ms, width_ms=0.4, amplitude_uv=400.0):
    """Triphasic, with its negative peak at 0 and its steepest edge falling."""
    u = time_ms / width_ms
    bump = lambda centre, width: np.exp(-(((u - centre) / width) ** 2))  # noqa: E731
    return amplitude_uv * (0.35 * bump(-2, 1) - bump(0, 1) + 0.15 * bump(4, 2.5))


def train(peaks_s, duration_s, shape=potential, noise_uv=3.0, rate_hz=20_000, seed=0):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    signal = np.random.default_rng(seed).normal(0, noise_uv, len(time_s))
    for peak in peaks_s:
        near = abs(time_s - peak) < 0.03
        signal[near] += shape((time_s[near] - peak) * 1000)
    return signal


def simulated(source, duration_s):
    """The signal in µV, and its true trains."""
    simulation = parse_simulation(source).lasting(duration_s)
    counts = np.concatenate([block.counts for block in simulation.read()])
    return counts * simulation.info.uv_per_count, trains_of(*simulation.firings(duration_s))


def as_told(events):
    """The (time, unit) firings that a listener ends up with."""
    firings = Firings()
    for event in events:
        firings.follow(event)
    return list(zip(*firings.between(), strict=True))


def run(samples, sizes=None, **settings):
    """The events and the results, with the samples cut into blocks of the given sizes."""
    pipeline, events, start = Pipeline(Settings(**settings)), [], 0
    for size in [*(sizes or []), len(samples)]:
        block = Block(start, samples[start : start + size])
        events += pipeline.feed(block)
        start = block.end
    return events + pipeline.finish(), pipeline.results()


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]


def conditioned(samples, **settings):
    events, _ = run(samples, trigger_uv=-1e9, **settings)
    return np.concatenate([signal.samples for signal in of_kind(events, Signal)])


def plain(value):
    """A form of events and results that == compares exactly."""
    if dataclasses.is_dataclass(value):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return type(value).__name__, plain(fields)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tobytes() if isinstance(value, np.ndarray) else value


def direct_swsa(epochs, window, eta):
    """The formula, one window at a time."""
    count, length = epochs.shape
    if count == 1:
        return epochs[0]
    total, covering = np.zeros(length), np.zeros(length)
    for start in range(length - window + 1):
        sections = epochs[:, start : start + window]
        distance = np.sqrt(np.mean((sections - np.median(sections, axis=0)) ** 2, axis=1))
        sigma = sections.std(axis=0, ddof=1).min()
        nearest = np.sort(distance)[math.ceil(count / 4) - 1]
        kept = (distance < eta * sigma) | (distance <= nearest * (1 + 1e-12))
        total[start : start + window] += sections[kept].mean(axis=0)
        covering[start : start + window] += 1
    return total / covering
