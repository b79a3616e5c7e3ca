"""A whole test of one simulated nerve: its sweeps, and what is true of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from streamer.core.modes.conduction.response import Trace
from streamer.core.modes.conduction.settings import TEST_DEFAULTS
from streamer.core.timebase import RATE_HZ, SAMPLES_PER_MS, Samples
from streamer.simulation.nerve.axons import Anatomy, Lesion, Nerve, Volley, Volleys
from streamer.simulation.nerve.people import HEALTHY, LESIONS, draw_anatomy, draw_lesion
from streamer.simulation.nerve.potential import added, artefact_uv

SWEEPS = {"motor": 2, "sensory": 10, "f-wave": 16, "h-reflex": 16, "repetitive": 6}
TRAIN_HZ = 3.0
FULL_MA = 40.0
BEFORE_MS = 5.0
VISIBLE_UV = 40.0  # peak to peak: by custom, a smaller F-wave is not counted


@dataclass(frozen=True)
class Truth:
    """Of one point, without noise or artefact. A latency is None if there is no such response."""

    onset_ms: float | None
    """When the first axon's potential starts; for a triphasic one, the first positive peak."""
    peak_ms: float | None
    amplitude_uv: float
    """The negative peak of the largest direct response."""
    f_latencies_ms: tuple[float | None, ...]
    """For each sweep."""
    a_wave_ms: float | None
    h_latency_ms: float | None
    """Of the largest reflex."""
    h_uv: float
    """Its peak to peak."""


@dataclass(frozen=True)
class Point:
    distance_mm: float
    """From the recording electrode."""
    sweeps: list[Trace]
    times_s: list[float]
    strengths_ma: list[float]
    truth: Truth


@dataclass(frozen=True)
class Study:
    points: dict[str, Point]
    """By name, the distal one first."""
    anatomy: Anatomy
    lesion: Lesion


def simulate_study(
    nerve: str,
    test: str,
    seed: int,
    lesion: str | Lesion | None = None,
    *,
    points_mm: Mapping[str, float] | None = None,
    across: tuple[str, str] | None = None,
    sweeps: int | None = None,
    rate_hz: float = RATE_HZ,
    noise_uv: float | None = None,
) -> Study:
    """The sweeps of one test, unfiltered, with an artefact and noise.

    Args:
        nerve: A name in `people.HEALTHY[test]`.
        test: A value of `Settings.test`. A repetitive test gives a train at 3 Hz for each of the
            points "before exercise" and "after exercise".
        seed: The person. Another lesion with the same seed is in the same nerve.
        lesion: A name in `people.LESIONS`, or the lesion itself. None is a healthy nerve.
        points_mm: Each point's distance from the electrode, in place of the usual points.
        across: The two points between which a focal lesion lies; by default, the last two.
        sweeps: How many at each point.
        rate_hz: Samples a second.
        noise_uv: Its RMS: by default 1.5 in a sensory test, and otherwise 8.
    """
    if nerve not in HEALTHY.get(test, {}):
        raise ValueError(f"the simulator has no {test} test of the {nerve} nerve")
    if isinstance(lesion, str) and lesion not in LESIONS:
        raise ValueError(f"no lesion is named {lesion!r}; use one of {', '.join(LESIONS)}")
    person, disease, axons, chance = np.random.default_rng(seed).spawn(4)
    healthy = HEALTHY[test][nerve]
    anatomy, places = draw_anatomy(healthy, test, person), dict(points_mm or healthy.points_mm)
    distal, distal_mm = next(iter(places.items()))
    if isinstance(lesion, str):
        *_, from_mm, to_mm = 0, *(places[name] for name in across or places)
        lesion = draw_lesion(lesion, anatomy, distal_mm, (from_mm, to_mm), disease)
    if test == "repetitive":
        places = dict.fromkeys(("before exercise", "after exercise"), distal_mm)
    elif test == "f-wave" and not points_mm:
        places = {distal: distal_mm}
    model, count = Nerve(anatomy, lesion or Lesion(), axons), sweeps or SWEEPS[test]
    strengths = np.linspace(0.08, 1, count) if test == "h-reflex" else np.ones(count)
    interval_s = 1 / TRAIN_HZ if test == "repetitive" else 2.0
    times_ms = np.arange(-BEFORE_MS, TEST_DEFAULTS[test]["sweep_ms"], 1000 / rate_hz)
    noise_uv = (1.5 if anatomy.sensory else 8.0) if noise_uv is None else noise_uv
    points = {}
    for name, at_mm in places.items():
        tail_uv = chance.uniform(-1, 1) * (40 if anatomy.sensory else 600)
        height_uv = chance.choice([-1, 1]) * chance.uniform(500, 3000)
        artefact = artefact_uv(height_uv, tail_uv, chance.uniform(1, 8))
        volleys, traces = [], []
        for number, strength in enumerate(strengths):
            share = model.transmitted(number * (test == "repetitive"), TRAIN_HZ, "after ex" in name)
            volleys.append(model.stimulate(at_mm, strength, share, chance))
            wave = added(strength * artefact, model.waveform_uv(*volleys[-1]))
            samples = np.interp(times_ms * SAMPLES_PER_MS + 1e-6, np.arange(len(wave)), wave, 0, 0)
            traces.append(Trace(chance.normal(samples, noise_uv), -BEFORE_MS, rate_hz))
        times_s = [number * interval_s for number in range(count)]
        truth = _truth(model, volleys)
        points[name] = Point(at_mm, traces, times_s, (FULL_MA * strengths).tolist(), truth)
    return Study(points, anatomy, model.lesion)


def _truth(model: Nerve, sweeps: list[Volleys]) -> Truth:
    def largest(volleys: list[Volley]) -> tuple[Volley, Samples]:
        volley = max(volleys, key=lambda each: each.sizes_uv[np.isfinite(each.arrivals_ms)].sum())
        return volley, model.waveform_uv(volley)

    direct, wave = largest([each.direct for each in sweeps])
    reflex, reflex_wave = largest([each.h_reflex for each in sweeps])
    onset_ms, top = direct.first_ms, int(np.argmin(wave))
    if onset_ms and model.anatomy.sensory and model.anatomy.potential.positivity:
        onset_ms = int(np.argmax(wave[:top])) / SAMPLES_PER_MS
    f_waves = [each.f_wave for each in sweeps]
    return Truth(
        onset_ms=onset_ms,
        peak_ms=onset_ms and top / SAMPLES_PER_MS,
        amplitude_uv=float(-wave.min()),
        f_latencies_ms=tuple(
            f.first_ms if np.ptp(model.waveform_uv(f)) >= VISIBLE_UV else None for f in f_waves
        ),
        a_wave_ms=sweeps[-1].a_wave.first_ms,
        h_latency_ms=reflex.first_ms,
        h_uv=float(np.ptp(reflex_wave)),
    )
