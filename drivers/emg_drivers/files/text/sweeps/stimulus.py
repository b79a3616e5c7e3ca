"""Where the stimulus is, in sweeps whose times do not say."""

import re
from pathlib import Path

import numpy as np

from emg_drivers.files.text.stamps import Floats
from emg_drivers.stream import SourceError

TRIGGER_NAME = re.compile(
    r"(?<![a-z])(trig(ger)?|ttl|sync|markers?|events?|digital)(?![a-z])"
    r"|^stim(ulus|ulator|ulation)?(?![a-z])\D*$",  # "stim 3" may be the third sweep
    re.IGNORECASE,
)
STEP_UV, STEP_MS, STEP_NOISES = 40.0, 0.15, 8.0  # an artefact's edge is steeper than all of these
QUIET_MS = 1.0  # before the edge, so that no bend within a response counts
BRIEF_MS = 2.0  # an artefact is half way back by then, and a muscle's response is not
MOST_EDGES = 20


def artefact_ms(path: Path, sweeps_uv: list[Floats], rate_hz: float) -> float:
    """From the first sample to the artefact's first. The sweeps vote, the strong ones most."""
    found = sorted(filter(None, (_artefact(samples, rate_hz) for samples in sweeps_uv)))
    if not found:
        raise SourceError(
            f"{path}: no sweep has a stimulus artefact, and nothing else in the file tells when "
            "the stimulus came; save a table with a time column in which 0 is the stimulus"
        )
    votes = np.cumsum([height for _, height in found])
    return found[int(np.searchsorted(votes, votes[-1] / 2))][0] * 1000 / rate_hz


def is_pulse(values: Floats) -> bool:
    """Nearly always at one of two levels."""
    values = values[np.isfinite(values)]
    if not len(values) or not (height := np.ptp(values)):
        return False
    between = (values > values.min() + height / 10) & (values < values.max() - height / 10)
    return bool(between.mean() < 0.02)


def pulse_start(values: Floats) -> int | None:
    if not is_pulse(values):
        return None
    away = np.abs(values - np.nanmedian(values))
    return int(np.argmax(away > np.nanmax(away) / 2))


def _artefact(samples: Floats, rate_hz: float) -> tuple[int, float] | None:
    """The first sample and the height of the first brief, abrupt deflection."""
    lag, quiet, brief = (max(1, round(x * rate_hz / 1000)) for x in (STEP_MS, QUIET_MS, BRIEF_MS))
    if np.isfinite(samples).sum() <= brief:
        return None
    # A sweep may start within its artefact, so the baseline is put before it.
    trace = np.r_[np.full(lag, np.nanmedian(samples)), samples]
    steps = trace[lag:] - trace[:-lag]
    noise = 1.48 * np.nanmedian(np.abs(steps))
    steep = np.flatnonzero(np.abs(steps) > max(STEP_UV, STEP_NOISES * noise))
    found = []
    for edge in steep[np.diff(steep, prepend=-quiet - 1) > quiet][:MOST_EDGES]:
        away = (samples[edge : edge + brief + 1] - trace[edge]) * np.sign(steps[edge])
        if (away < np.fmax.accumulate(away) / 2).any():
            found.append((int(edge), float(np.nanmax(away))))
    # Voluntary activity before the stimulus can be as brief, but is far smaller.
    return next((x for x in found if x[1] > max(height for _, height in found) / 10), None)
