"""Signals whose content is known by construction."""

import dataclasses

import numpy as np

from streamer import Block, Pipeline, Settings
from streamer.core.events import Discharge, Revision, Signal, UnitEnded
from streamer.core.scoring import trains_of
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
    told = []
    for event in events:
        if isinstance(event, Discharge):
            told.append((event.time_s, event.unit))
        elif isinstance(event, Revision):
            told = [firing for firing in told if firing[0] < event.start_s]
            told += zip(event.times_s, event.units, strict=True)
        elif isinstance(event, UnitEnded) and event.reason != "closed":
            told = [(t, (event.merged_into or 0) if u == event.id else u) for t, u in told]
    return told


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
