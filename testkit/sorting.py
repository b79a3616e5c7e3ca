"""Scoring the sorter on the public recordings and on simulations."""

import json

import numpy as np

from streamer import Pipeline, Settings, analyze
from streamer.core.scoring import compare, mean_accuracy, trains_of
from streamer.core.timebase import RATE_HZ
from streamer.events import Discharge
from streamer.runtime.rig.check import known_trains
from streamer.simulation import parse_simulation
from testkit.merit import errors_percent
from testkit.records import conditioned, found_trains, records, true_waveforms

INVERTED = Settings(invert=True)


def scored(source):
    """The number of units found, and (accuracy, NEP, NDEP) for each true unit, and
    (quality, accuracy) for each found one."""
    if str(source).startswith("sim:"):
        simulation = parse_simulation(source)
        known, waveforms = trains_of(*simulation.firings(10)), simulation.waveforms()
        results = analyze(source)
    elif source.parent.name == "hybrid":
        known, waveforms, results = known_trains(source), true_waveforms(source), analyze(source)
    else:
        known, waveforms, results = known_trains(source), {}, analyze(source, INVERTED)
    found = {unit.id: unit for unit in results.units}
    rows, qualities = [], []
    for unit, agreement in compare(known, found_trains(results)).items():
        match = found.get(agreement.found_as)
        errors = (np.inf, np.inf)
        if match and unit in waveforms:
            errors = errors_percent(match.waveform, waveforms[unit])
        rows.append((agreement.accuracy, *errors))
        if match and agreement.accuracy > 0.1:
            qualities.append((match.firing.quality or 0, agreement.accuracy))
    return len(found), np.array(rows), qualities


def first_sent(record, settings):
    """The accuracy of the labels before any revision: over the whole record, and its last 5 s."""
    pipeline = Pipeline(settings.changed(mains="off", highpass_hz=0, invert=False))
    signal = conditioned(record, settings)
    events = pipeline.feed(signal) + pipeline.finish()
    sent = np.array([(e.time_s, e.unit) for e in events if isinstance(e, Discharge)])
    return [
        mean_accuracy(
            {unit: train[train >= since_s] for unit, train in known_trains(record).items()},
            trains_of(*sent[sent[:, 0] >= since_s].T),
        )
        for since_s in (0, len(signal) / RATE_HZ - 5)
    ]


def is_regular(train):
    intervals = np.diff(train)
    if len(train) <= 20 or np.median(intervals) >= 1 / 4:
        return False
    return np.mean(abs(intervals / np.median(intervals) - 1) <= 0.35) >= 0.75


def unreferenced(record):
    """For each train: whether it is regular, and whether it has too many short intervals."""
    trains = found_trains(analyze(record, INVERTED)).values()
    return [(is_regular(t), len(t) > 1 and np.mean(np.diff(t) < 0.02) > 0.03) for t in trains]


WIDE_SHIFT_S = 0.015  # the labels put positive-going units at a trough, up to 10 ms from the peak


def sorted_samples(samples):
    pipeline = Pipeline(update_interval_s=None)
    pipeline.feed(samples)
    pipeline.finish()
    return pipeline.results()


def sums():
    """Each as (path, known trains) pairs."""
    (path,) = records("n2001-more/sums.json")
    listed = json.loads(path.read_text())
    return [
        [(path.with_name(f"{name}.hea"), listed["trains"][name]) for name in names]
        for names in listed["sums"]
    ]


def sum_accuracy(parts):
    unfiltered = INVERTED.changed(mains="off", highpass_hz=0)
    signal = sum(conditioned(path, unfiltered)[: 11 * RATE_HZ] for path, _ in parts)
    known = dict(enumerate((np.array(t) for _, trains in parts for t in trains), start=1))
    found = found_trains(sorted_samples(signal))
    return mean_accuracy(known, found), mean_accuracy(known, found, WIDE_SHIFT_S)


def trains_in(record):
    """Units, sound units and regular trains."""
    results = analyze(record)
    regular = sum(map(is_regular, found_trains(results).values()))
    return len(results.units), sum(not unit.doubt for unit in results.units), regular
