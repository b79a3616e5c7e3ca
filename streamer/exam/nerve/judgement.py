"""A test's verdict, with all that must be said beside it, in the same words in every view."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from streamer.exam import catalogue
from streamer.exam.catalogue.limits import Limit, Patient
from streamer.exam.nerve.checks import Check, comparisons, own_checks
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.remarks import doubts_of, first_slip
from streamer.exam.nerve.standard import Standard
from streamer.exam.nerve.summary import Change, Finding, change_along, findings_of
from streamer.exam.nerve.trains import trains_of
from streamer.exam.visit import Visit

Verdict = Literal["normal", "abnormal"] | None
USUAL_HEIGHTS_CM = (155, 185)  # ours: beyond them, a limit for all heights is some ms off
SUGGESTIVE_INCREMENT_PERCENT = 60.0  # abnormal by a later review than the included limit's
# A test is normal only if each of these that has a limit was compared with it.
NEEDED = {"onset_ms", "peak_ms", "cmap_uv", "snap_uv", "f_latency_ms", "h_latency_ms"}
NEEDED |= {"velocity_m_s"}
EARLIEST_LATE = 0.6  # ours, of the limit: the shortest adults' late waves come at about 0.7
SURAL_FADES_YEARS = 60


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    findings: list[Finding]
    checks: list[Check]
    changes: dict[int, Change]
    """By the point that ends each segment."""
    cautions: list[str]

    @property
    def headline(self) -> str:
        word = (self.verdict or "no verdict").capitalize()
        return " ".join(f"{text}." for text in (word, *(each.text for each in self.findings)))

    @property
    def sentences(self) -> list[str]:
        """For where there is no table of the checks."""
        beyond = [check for check in self.checks if check.beyond]
        by_source: dict[str, list[str]] = {}
        for check in beyond or self.checks:
            if limit := check.held:
                by_source.setdefault(limit.source.name, []).append(check.text)
        listed = [
            f"{'Outside' if beyond else 'Within'} the limits of {source}: {'; '.join(texts)}."
            for source, texts in by_source.items()
        ]
        return [self.headline, *listed, *self.cautions]


def patient_of(visit: Visit) -> Patient:
    return Patient(visit.age_years, visit.sex, visit.height_cm)


def judge(nerve: Conduction, visit: Visit) -> Judgement:
    """The visit gives the patient, the other side and the neighbouring nerves."""
    patient = patient_of(visit)
    standard = Standard(nerve, patient)
    if not any(point.kept for point in nerve.counted.values()):
        return Judgement(None, [], [], {}, ["No sweep counts, so the test was not done."])
    if slip := first_slip(nerve):
        return Judgement(None, [], [], {}, [f"Not compared with any limit ({slip})."])
    others = [standard if each is nerve else Standard(each, patient) for each in visit.nerves]
    checks = [*own_checks(standard), *comparisons(standard, others)]
    findings = [*findings_of(standard, checks), *_suggestive(checks)]
    changes = {each.proximal: change_along(standard, each) for each in nerve.segments()}
    cautions = [*_not_compared(standard, checks, findings), *doubts_of(nerve)]
    cautions += _conditions(standard, checks)
    return Judgement(_verdict(findings, checks), findings, checks, changes, cautions)


def _verdict(findings: list[Finding], checks: list[Check]) -> Verdict:
    if any(finding.abnormal for finding in findings):
        return "abnormal"
    needed = [check for check in checks if check.measure in NEEDED]
    if any(finding.abnormal is None for finding in findings) or not all(x.held for x in needed):
        return None
    telling = (check for check in checks if check.measure != "increment_percent")
    return "normal" if any(check.held for check in telling) else None


def _suggestive(checks: list[Check]) -> Iterator[Finding]:
    for check in checks:
        large = (check.value or 0) >= SUGGESTIVE_INCREMENT_PERCENT
        if check.measure == "increment_percent" and large and not check.beyond:
            yield Finding("increment", f"The {check.name} is borderline", None)
        limit = check.held if check.measure in ("f_latency_ms", "h_latency_ms") else None
        if limit and limit.source.age and (check.value or 0) < EARLIEST_LATE * limit.value:
            text = f"The {check.name} is too short for this nerve in an adult"
            yield Finding("early", f"{text}: check the nerve, the test and the marker", None)


def _not_compared(
    standard: Standard, checks: list[Check], findings: list[Finding]
) -> Iterator[str]:
    nerve = standard.nerve
    if nerve.limits and not standard.laboratory:
        yield f"{nerve.limits.name} gives no limits for this test."
    if not standard.laboratory and not standard.included:
        yield (
            "No limits are included for this test."
            if nerve.name
            else "The nerve has no name, so no limits apply."
        )
    partners = {limit.against for limit in standard.included}
    if not checks and partners - {""}:
        rows = (row.name for row in catalogue.load().rows if row.id in partners)
        yield f"It is judged only against {' or '.join(rows)} of the same side, in one visit."
    if nerve.kind == "motor" and len(nerve.counted) == 1 and any(x.held for x in checks):
        yield "Only one point was stimulated, so velocity and block were not tested."
    reasons: dict[str, list[str]] = {}
    absent = any(finding.code == "absent" for finding in findings)  # which says it all
    for check in checks:
        if not check.held and not (absent and check.value is None):
            why = check.limit if isinstance(check.limit, str) else "not measured"
            reasons.setdefault(why, []).append(check.name)
    for why, names in reasons.items():
        yield f"Not compared: {', '.join(dict.fromkeys(names))} ({why})."


def _conditions(standard: Standard, checks: list[Check]) -> Iterator[str]:
    """What the limits ask for that is not known to be so."""
    nerve, patient = standard.nerve, standard.patient
    used = [check.limit for check in checks if isinstance(check.limit, Limit)]
    if not used:
        return
    if least := standard.least_temperature_c:
        if nerve.temperature_c is None:
            yield f"The limits hold from {least:g} °C, and no temperature was noted."
        elif nerve.temperature_c < least:
            does = "can hide a decrement" if nerve.kind == "repetitive" else "slows a healthy nerve"
            yield f"At {nerve.temperature_c:g} °C the limb was under {least:g} °C, which {does}."
    if patient.age_years is None and any(limit.source.age for limit in used):
        yield "No age was given, so the limits are those for adults."
    if not standard.distance_mm and (assumed := next((x.distance for x in used if x.mm), None)):
        yield f"The distance from the recording electrode was not given, and is taken as {assumed}."
    if len(nerve.points) > 1 and standard.assumed and not standard.laboratory:
        yield f"By their order, the points are taken as: {', '.join(standard.assumed.values())}."
    sural = standard.row and standard.row.nerve == "sural"
    silent = any(point.silent for point in nerve.counted.values())
    if sural and silent and (patient.age_years or 0) >= SURAL_FADES_YEARS:
        yield f"From {SURAL_FADES_YEARS} years, some healthy people have no sural response."
    shortest, tallest = USUAL_HEIGHTS_CM
    late = any(x.measure in ("f_latency_ms", "h_latency_ms") for x in used)
    if late and patient.height_cm and not shortest <= patient.height_cm <= tallest:
        yield "The limit takes no account of height, and misjudges tall and short people."
    trains = (train for point in nerve.counted.values() for train in trains_of(point))
    if any(train.rate_hz is None for train in trains):
        yield "The rate of the train was not given, and is taken as 2 to 5 Hz."
