"""A muscle's finding from its units, or why there is none."""

from dataclasses import dataclass, field

import numpy as np

from streamer.exam.muscle import rules
from streamer.exam.muscle.characterisation import (
    FEATURES,
    PATTERNS,
    Pattern,
    UnitModel,
    in_sds,
    likeliest,
    muscle_probabilities,
    probabilities_of,
    weights_of,
)
from streamer.exam.muscle.reference import Reference
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.unit import StudyUnit

NEEDED_UNITS = 20
LEAST_CONFIDENCE = 0.55  # below this, another pattern is about as likely
EARLY_UNITS, EARLY_SITES, EARLY_CONFIDENCE = 12, 4, 0.7  # for a plainly abnormal muscle
OLD_REFERENCE = (
    "This reference does not record its filters and methods, so a mismatch would go unseen. It "
    "judges by the mean and outlier rules, on conventional durations, and gives no confidence. "
    "Build it again from its recordings."
)
PLAIN_VALUES = {"swsa": "selective", "True": "on", "False": "off"}


@dataclass(frozen=True)
class Finding:
    pattern: Pattern
    evidence: list[str]
    reference: str
    caution: str
    confidence: float | None = None
    """The pattern's probability, if all three were equally likely beforehand."""
    probabilities: dict[Pattern, float] | None = None


@dataclass(frozen=True)
class Judgement:
    finding: Finding | None = None
    no_finding: str | None = None
    evidence: list[str] = field(default_factory=list)
    """The finding's, or what can be said without one."""
    by_unit: dict[int, dict[Pattern, float]] = field(default_factory=dict)


def judge(
    study: Study, units: list[StudyUnit], reference: Reference | None, model: UnitModel
) -> Judgement:
    obstacle = _obstacle(study, units, reference)
    if obstacle or not reference or not units:
        judgement = Judgement(no_finding=obstacle)
    else:
        judgement = _judge_any_number(study, units, reference, model)
    if len(units) >= NEEDED_UNITS or (judgement.finding and _is_plain(judgement.finding, units)):
        return judgement
    few = f"A finding needs {NEEDED_UNITS} units, and the study has {len(units)}."
    few += f" {obstacle}" if obstacle else ""
    return Judgement(no_finding=few, by_unit=judgement.by_unit)


def _is_plain(finding: Finding, units: list[StudyUnit]) -> bool:
    """A diseased muscle may have no more units to give. Only many can show that it is normal."""
    enough = len(units) >= EARLY_UNITS and len({unit.site for unit in units}) >= EARLY_SITES
    return enough and finding.pattern != "normal" and (finding.confidence or 0) >= EARLY_CONFIDENCE


def _judge_any_number(
    study: Study, units: list[StudyUnit], reference: Reference, model: UnitModel
) -> Judgement:
    signs = rules.signs(units, reference)
    evidence = [text for _, text in signs]
    if foreign := reference.other_equipment(study.runs):
        why = f"{foreign} Sizes do not carry over, so its limits are for orientation only."
        return Judgement(None, why, evidence)
    if not all(name in reference.units for name in FEATURES):
        return _by_rules(signs, reference)
    scores = model.scores(in_sds(units, reference.units))
    by_unit = {unit.id: probabilities_of(row) for unit, row in zip(units, scores, strict=True)}
    odds = muscle_probabilities(units, scores)
    pattern = likeliest(odds)
    evidence = [*_explained(units, reference, by_unit), *evidence]
    if odds[pattern] < LEAST_CONFIDENCE:
        listed = ", ".join(f"{name} {value:.0%}" for name, value in odds.items())
        why = f"Borderline: {listed}. More sites may decide it."
        return Judgement(None, why, evidence, by_unit)
    if any(side and PATTERNS[1 + side] != pattern for side, _ in signs):
        evidence.append("Not all the classical rules agree with this finding: look at the units.")
    finding = Finding(pattern, evidence, reference.title, reference.caution, odds[pattern], odds)
    return Judgement(finding, None, evidence, by_unit)


def _obstacle(study: Study, units: list[StudyUnit], reference: Reference | None) -> str | None:
    muscle = study.muscle.strip()
    if not reference:
        which = f"for {muscle}" if muscle else "as no muscle is named"
        return f"There is no reference {which}: that takes healthy studies on this equipment."
    if not reference.suits(muscle):
        return f"The reference is for {reference.muscle or 'an unnamed muscle'}, not {muscle}."
    if wanted := reference.conditions:
        differences = {unit.id: study.conditions_of(unit).differences(wanted) for unit in units}
        if odd := [id for id, found in differences.items() if found]:
            which = "The units" if len(odd) == len(units) else f"Units {', '.join(map(str, odd))}"
            how = "; ".join(dict.fromkeys(text for id in odd for text in differences[id]))
            for stored, plain in PLAIN_VALUES.items():
                how = how.replace(stored, plain)
            return f"{which} were not measured as the reference's were: {how}."
    return None


def _explained(
    units: list[StudyUnit], reference: Reference, by_unit: dict[int, dict[Pattern, float]]
) -> list[str]:
    patterns = [likeliest(odds) for odds in by_unit.values()]
    counts = ", ".join(f"{patterns.count(pattern)} {pattern}" for pattern in PATTERNS)
    sds = np.average(in_sds(units, reference.units), axis=0, weights=weights_of(units))
    sizes = ", ".join(f"{name} {sd:+.1f}" for name, sd in zip(FEATURES.values(), sds, strict=True))
    sites = len({unit.site for unit in units})
    return [
        f"Of {len(units)} units at {sites} site{'s' * (sites > 1)}, taken one by one: {counts}.",
        f"The typical unit, in SDs from healthy units: {sizes}.",
    ]


def _by_rules(signs: list[rules.Sign], reference: Reference) -> Judgement:
    """For a reference that holds too little for the model."""
    sides, evidence = {side for side, _ in signs if side}, [text for _, text in signs]
    if not rules.has_limits(reference):
        why = "The reference has no limits for duration, amplitude or the wavelet index."
        return Judgement(no_finding=why)
    if len(sides) > 1:
        return Judgement(None, "The evidence points both ways.", evidence)
    caution = f"{reference.caution} {OLD_REFERENCE * (not reference.conditions)}".strip()
    finding = Finding(PATTERNS[1 + sum(sides)], evidence, reference.title, caution)
    return Judgement(finding, None, evidence)
