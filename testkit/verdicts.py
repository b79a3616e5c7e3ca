"""Simulated nerves, healthy and with clear lesions, examined and judged as a user's would be."""

import itertools
from typing import NamedTuple

import numpy as np

from emg_drivers.files.text.sweeps import TableSweep
from streamer import commands
from streamer.exam.examination import Examination
from streamer.exam.nerve.commands import AddTable
from streamer.exam.nerve.judgement import judge
from streamer.simulation.nerve.study import simulate_study

MOTOR = ("median", "ulnar", "fibular", "tibial")
NERVES = {
    "motor": MOTOR,
    "sensory": ("median", "ulnar", "radial", "sural"),
    "f-wave": MOTOR,
    "h-reflex": ("tibial",),  # the only one with an included limit
    "repetitive": MOTOR,
}


class Case(NamedTuple):
    """A lesion, and the findings that describe it. Any other finding makes a description wrong."""

    lesion: str
    needed: set[str]
    allowed: set[str] = set()  # noqa: RUF012
    nerves: tuple[str, ...] = ()


ANY_VERDICT_ON_MYELIN = {"demyelination", "focal demyelination", "no demyelination"}
# Slow axons arrive further apart, which lowers and lengthens a response.
OF_SLOWING = {"low amplitude", "drop", "dispersion"}
CASES = {
    "motor": [
        Case("distal slowing", {"distal slowing"}, {"low amplitude"} | ANY_VERDICT_ON_MYELIN),
        Case(
            "focal slowing",
            {"focal slowing"},
            {"slowing", "focal demyelination", "no demyelination"} | OF_SLOWING,
            ("ulnar", "fibular"),
        ),
        Case("diffuse slowing", {"slowing", "demyelination"}, {"distal slowing"} | OF_SLOWING),
        # The criterion leaves out the tibial nerve, which can lose 71 % in health.
        Case("block", {"block"}, {"demyelination", "focal demyelination"}, MOTOR[:3]),
        Case(
            "dispersion",
            {"dispersion"},
            {"slowing", "focal slowing", "demyelination", "focal demyelination"},
        ),
        Case("axon loss", {"low amplitude", "amplitudes only", "no demyelination"}),
        Case("absent", {"absent"}),
    ],
    "sensory": [
        Case("distal slowing", {"distal slowing"}, {"low amplitude"}),
        Case("axon loss", {"low amplitude", "amplitudes only"}),
        Case("absent", {"absent"}),
    ],
    "f-wave": [
        Case("proximal slowing", {"late"}, ANY_VERDICT_ON_MYELIN),
        # In the leg, such F-waves can come after the simulated sweep of 100 ms.
        Case("diffuse slowing", {"late", "demyelination"}, set(), MOTOR[:2]),
        Case("proximal block", {"absent"}),
    ],
    "h-reflex": [Case("proximal slowing", {"late"}), Case("proximal block", {"absent"})],
    "repetitive": [
        Case("decrement", {"decrement"}),
        Case("increment", {"increment"}, {"decrement"}),
    ],
}


def examined(kind, nerve, seed, lesion=None):
    """The verdict and the findings' codes, for an adult of any age, sex and height."""
    rng, examination = np.random.default_rng(seed), Examination()
    details = {"age": rng.integers(19, 80), "sex": rng.choice(["f", "m"])}
    examination.do(commands.SetDetails(details | {"height_cm": rng.integers(155, 186)}))
    examination.do(commands.AddTest(f"{nerve} {kind}", kind=kind))
    test, before_mm = examination.visit.selected, 0
    for step, point in enumerate(simulate_study(nerve, kind, seed, lesion).points.values()):
        each = zip(point.sweeps, point.strengths_ma, point.times_s, strict=True)
        table = [TableSweep(t.samples, t.start_ms, t.rate_hz, None, ma, s) for t, ma, s in each]
        examination.do(commands.Select(test.id, step))
        examination.do(AddTable("simulated", table, examination.settings))
        if kind in ("motor", "sensory"):
            examination.do(commands.SetDistance(step + 1, point.distance_mm - before_mm))
        before_mm = point.distance_mm
    judgement = judge(test, examination.visit)
    return judgement.verdict, {finding.code for finding in judgement.findings}


def healthy(kind, seeds):
    """For each, its nerve, its seed, what was found, and whether that is right."""
    for seed, nerve in zip(seeds, itertools.cycle(NERVES[kind])):
        verdict, codes = examined(kind, nerve, seed)
        yield nerve, seed, codes, verdict == "normal"


def diseased(kind, case, seeds):
    """As `healthy`."""
    for seed, nerve in zip(seeds, itertools.cycle(case.nerves or NERVES[kind])):
        verdict, codes = examined(kind, nerve, seed, case.lesion)
        described = case.needed <= codes <= case.needed | case.allowed
        yield nerve, seed, codes, described and verdict != "normal"
