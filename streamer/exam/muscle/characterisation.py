"""How likely a unit, and then a muscle, is to be myopathic, normal or neurogenic.

Each measure is taken as SDs from a reference's healthy units, so that the equipment cancels out.
A logistic model turns these into a unit's probabilities. The muscle has the mean of its units'
log probabilities, counted as often as the study holds independent evidence.
"""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Literal, get_args

import msgspec
import numpy as np

from streamer.core.timebase import Samples
from streamer.exam.muscle.reference import Spread
from streamer.exam.muscle.unit import StudyUnit

Pattern = Literal["myopathic", "normal", "neurogenic"]
PATTERNS: tuple[Pattern, ...] = get_args(Pattern)

FEATURES = {"area_uv_ms": "area", "turns_25uv": "turns", "spike_duration_ms": "spike duration"}
FARTHEST_SDS = 4.0  # so that no single unit decides
HALF_WEIGHT_RISE_MS = 1.5  # a slow rise means a distant unit, whose shape says little
SITE_CORRELATION = 0.5  # between the units of one site
PERSON_CORRELATION = 0.2  # between the sites of one muscle: no study is worth more than five units
MOST_CONFIDENCE = 0.95  # the model has seen too few people to claim more


class UnitModel(msgspec.Struct, frozen=True):
    """Each list holds a number for each of PATTERNS."""

    schema: int
    credit: str
    intercepts: list[float]
    slopes: dict[str, list[float]]

    def scores(self, sds: Samples) -> Samples:
        return np.array(self.intercepts) + sds @ np.array([self.slopes[name] for name in FEATURES])


@functools.cache
def included_model() -> UnitModel:
    data = resources.files(__package__).joinpath("unit_model.json").read_bytes()
    return msgspec.json.decode(data, type=UnitModel)


def features_of(units: Sequence[StudyUnit]) -> Samples:
    """A row for each unit: log10 of each measure, or of the turns plus one. NaN if it has none."""
    rows = [[getattr(unit.measures, name) for name in FEATURES] for unit in units]
    values = np.array(rows, np.float64).reshape(-1, len(FEATURES))
    values += [name == "turns_25uv" for name in FEATURES]
    return np.log10(np.where(values > 0, values, np.nan))


def in_sds(units: Sequence[StudyUnit], healthy: Mapping[str, Spread]) -> Samples:
    means, sds = np.array([(healthy[name].mean, healthy[name].sd) for name in FEATURES]).T
    return np.nan_to_num((features_of(units) - means) / sds).clip(-FARTHEST_SDS, FARTHEST_SDS)


def weights_of(units: Sequence[StudyUnit]) -> Samples:
    rises_ms = np.array([unit.measures.rise_time_ms or HALF_WEIGHT_RISE_MS for unit in units])
    return 1 / (1 + (rises_ms / HALF_WEIGHT_RISE_MS) ** 2)


def probabilities_of(scores: Samples) -> dict[Pattern, float]:
    odds = np.exp(scores - scores.max())
    return dict(zip(PATTERNS, (odds / odds.sum()).tolist(), strict=True))


def likeliest(probabilities: Mapping[Pattern, float]) -> Pattern:
    return max(PATTERNS, key=probabilities.__getitem__)


def muscle_probabilities(units: Sequence[StudyUnit], scores: Samples) -> dict[Pattern, float]:
    mean = np.average(scores, axis=0, weights=weights_of(units))
    by_site = Counter(unit.site for unit in units).values()
    evidence = _worth(sum(_worth(count, SITE_CORRELATION) for count in by_site), PERSON_CORRELATION)
    floor = (1 - MOST_CONFIDENCE) / (len(PATTERNS) - 1)
    return {
        pattern: floor + (1 - len(PATTERNS) * floor) * probability
        for pattern, probability in probabilities_of(evidence * mean).items()
    }


def _worth(count: float, correlation: float) -> float:
    """How many independent observations this many correlated ones are worth."""
    return count / (1 + (count - 1) * correlation)
