"""What is amiss in a nerve, in the field's words. It describes, and is no diagnosis."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from streamer.exam.catalogue.limits import Limit
from streamer.exam.nerve import criteria
from streamer.exam.nerve.checks import Check, distal_values
from streamer.exam.nerve.conduction import Segment
from streamer.exam.nerve.late import f_waves_of, h_reflex_of, search
from streamer.exam.nerve.point import StimulationPoint
from streamer.exam.nerve.series import is_supramaximal
from streamer.exam.nerve.standard import Standard

AMPLITUDES = {"cmap_uv", "snap_uv", "peak_to_peak_uv"}
AMPLITUDES |= {f"side_{name}" for name in AMPLITUDES}
ENTRAPMENTS = {
    ("below elbow", "above elbow"): "across the elbow",
    ("below fibular head", "popliteal fossa"): "across the fibular head",
}
LATE_WAVE_MS = 8.0  # of it must lie within the sweep for it to be found
LEAST_F_SWEEPS = 10  # fewer can all miss in a healthy nerve
H_FADES_YEARS = 60  # from this age, healthy people may have none
# By measure: the finding's code, and its sentence.
WORDS = {
    "onset_ms": ("distal slowing", "The distal latency is prolonged"),
    "peak_ms": ("distal slowing", "The peak latency is prolonged"),
    "cmap_uv": ("low amplitude", "The amplitude is low"),
    "snap_uv": ("low amplitude", "The amplitude is low"),
    "peak_to_peak_uv": ("low amplitude", "The amplitude is low"),
    "velocity_m_s": ("slowing", "Conduction is slow {where}"),
    "slowing_m_s": ("focal slowing", "There is focal slowing {where}"),
    "slowing_percent": ("focal slowing", "There is focal slowing {where}"),
    "drop_percent": ("drop", "The amplitude falls more than is normal {where}"),
    "f_latency_ms": ("late", "The F-wave latency is prolonged"),
    "h_latency_ms": ("late", "The H-reflex latency is prolonged"),
    "decrement_percent": ("decrement", "There is an abnormal decrement {where}"),
    "increment_percent": ("increment", "There is an abnormal increment {where}"),
    "excess_onset_ms": ("median slowing", "The median nerve is the slower across the wrist"),
    "excess_peak_ms": ("median slowing", "The median nerve is the slower across the wrist"),
    "combined_index_ms": ("median slowing", "The median nerve is the slower across the wrist"),
}


class Finding(NamedTuple):
    code: str
    text: str
    abnormal: bool | None = True
    """None if it may be either, so that the test is not called normal."""


@dataclass(frozen=True)
class Change:
    """Of a motor response along a segment. None where it cannot be told."""

    block: bool | None = None
    temporal_dispersion: bool | None = None


def change_along(standard: Standard, segment: Segment) -> Change:
    nerve = standard.nerve
    near = nerve.points[segment.distal - 1].response if segment.distal else None
    if nerve.kind != "motor" or not near or near.amplitude_uv is None:
        return Change()
    normal = standard.limit("drop_percent", segment) or standard.most_lenient("drop_percent")
    if isinstance(normal, str):  # at any age, the tibial response loses much at the knee
        normal_percent = max(x.value for x in standard.included if x.measure == "drop_percent")
    else:
        normal_percent = normal.value if normal else 0.0
    far, growth = nerve.points[segment.proximal - 1], segment.dispersion_percent
    falls = segment.amplitude_drop_percent, segment.area_drop_percent, growth
    block = criteria.is_block(
        *((100.0, 100.0, 0.0) if far.silent else falls),
        near.amplitude_uv,
        standard.least_cmap_uv(),
        normal_percent,
    )
    if block and _spoilt(standard, segment):
        block = None
    return Change(block, criteria.is_dispersed(growth))


def _fault_of_technique(standard: Standard, point: StimulationPoint, measure: str) -> str | None:
    """What would give such a value in a healthy nerve."""
    sized = measure in AMPLITUDES or measure == "drop_percent"
    response = point.response
    if response and response.looks_inverted and (sized or point.sensory):
        # Reversal keeps the peak to peak, so it does not explain a response that is small even so.
        floors = (standard.limit(name) for name in ("cmap_uv", "snap_uv", "peak_to_peak_uv"))
        if not any(x.exceeded_by(response.peak_to_peak_uv) for x in floors if isinstance(x, Limit)):
            return "the electrodes may be reversed"
    if sized and point.test != "repetitive" and is_supramaximal(point) is False:
        return "the stimulus may not have been supramaximal"
    return None


def _spoilt(standard: Standard, at: Check | Segment) -> str | None:
    number, measure = (
        (at.point or standard.distal, at.measure)
        if isinstance(at, Check)
        else (at.proximal, "drop_percent")
    )
    point = standard.nerve.points[number - 1] if number else None
    return _fault_of_technique(standard, point, measure) if point else None


def findings_of(standard: Standard, checks: Sequence[Check]) -> list[Finding]:
    beyond = [check for check in checks if check.beyond]
    of_shape = dict(_of_shape(standard))
    found = [*_absences(standard), *of_shape.values()]
    for check in beyond:
        if check.measure == "drop_percent" and check.segment in of_shape:
            continue
        code, text = WORDS.get(check.measure, ("asymmetry", "The sides differ"))
        where = _where(standard, check.segment) if check.segment else check.where
        text, fault = text.format(where=where).strip(), _spoilt(standard, check)
        if code in ("median slowing", "asymmetry"):  # no column of the test's table has these
            text += f": {check.text}"
        found.append(Finding(code, f"{text}, but {fault}", None) if fault else Finding(code, text))
    low = all(check.measure in AMPLITUDES and not _spoilt(standard, check) for check in beyond)
    if beyond and low and not of_shape:
        timed = [check for check in checks if check.measure not in AMPLITUDES]
        if timed and all(check.held for check in timed):
            found.append(Finding("amplitudes only", "Only amplitudes are low"))
    if standard.nerve.kind in ("motor", "f-wave") and any(each.abnormal for each in found):
        found += _demyelination(standard, checks, of_shape)
    return list(dict.fromkeys(found))


def _where(standard: Standard, segment: Segment) -> str:
    return _entrapment(standard, segment) or standard.span_of(segment) * bool(segment.distal)


def _entrapment(standard: Standard, segment: Segment) -> str | None:
    places = standard.places
    return ENTRAPMENTS.get((places.get(segment.distal, ""), places[segment.proximal]))


def _of_shape(standard: Standard) -> Iterator[tuple[Segment, Finding]]:
    for segment in standard.nerve.segments():
        change, where = change_along(standard, segment), _where(standard, segment)
        drop, growth = segment.amplitude_drop_percent, segment.dispersion_percent
        if change.block and drop is None:
            text = (
                f"There is a complete conduction block {where}, if the stimulus was strong enough"
            )
            yield segment, Finding("block", text)
        elif change.block:
            text = f"There is a conduction block {where}: the amplitude falls by {drop:.0f} %"
            yield segment, Finding("block", f"{text} without temporal dispersion")
        elif change.temporal_dispersion:
            text = f"There is temporal dispersion {where}: the duration grows by {growth:.0f} %"
            falls = drop is not None and drop >= criteria.BLOCK_PERCENT
            text += (
                f", so the amplitude's fall of {drop or 0:.0f} % cannot be taken as a block" * falls
            )
            yield segment, Finding("dispersion", text)
        elif drop and change.block is None and standard.nerve.kind == "motor":
            text = f"The amplitude falls by {drop:.0f} % {where}"
            why = "the response is too small or too cut short to tell a block"
            yield segment, Finding("drop", f"{text}, but {_spoilt(standard, segment) or why}", None)


def _absences(standard: Standard) -> Iterator[Finding]:
    """An absent response is abnormal only where a limit shows that health has one."""
    nerve, age = standard.nerve, standard.patient.age_years
    expected = any(isinstance(standard.limit(name), Limit) for name in distal_values(standard))
    for number, point in nerve.counted.items():
        at = f" at {standard.name_of(number)}" * (len(nerve.points) > 1)
        waves, reflex = f_waves_of(point), h_reflex_of(point)
        sought_well = expected and not search(point).doubts
        if point.silent and not (reflex and reflex.latency_ms):
            sure = expected and nerve.kind in ("motor", "sensory")
            yield Finding("absent", f"The response is absent{at}", sure or None)
        elif waves and waves.latency_ms is None:
            fibular = standard.row and standard.row.nerve == "fibular"
            doubt = ", as they can be in a healthy fibular nerve" * bool(fibular)
            doubt = doubt or ", which is too few to tell" * (waves.sweeps < LEAST_F_SWEEPS)
            until, short = _searched(standard, point, "f_latency_ms")
            doubt = short or doubt
            text = f"F-waves are absent{at} in {waves.sweeps} sweeps {until}{doubt}"
            yield Finding("absent", text, (sought_well and not doubt) or None)
        elif reflex and reflex.latency_ms is None:
            doubt = f", as it can be in health from {H_FADES_YEARS} years"
            doubt *= (age or 0) >= H_FADES_YEARS
            until, short = _searched(standard, point, "h_latency_ms")
            doubt = short or doubt
            text = f"The H-reflex is absent{at} {until}{doubt}"
            yield Finding("absent", text, (sought_well and not doubt) or None)


def _searched(standard: Standard, point: StimulationPoint, measure: str) -> tuple[str, str]:
    """How far, since a very late wave lies beyond any sweep; and a doubt if a normal one could."""
    sweeps = ((sweep.trace, sweep.settings.late_to_ms) for sweep in point.kept)
    end_ms = min(min(float(t.times_ms[-1]), to_ms or math.inf) for t, to_ms in sweeps if t)
    limit = standard.limit(measure)
    short = isinstance(limit, Limit) and end_ms < limit.value + LATE_WAVE_MS
    return f"up to {end_ms:.0f} ms", ", but a normal one can come later: lengthen the sweep" * short


def _demyelination(
    standard: Standard, checks: Sequence[Check], of_shape: dict[Segment, Finding]
) -> list[Finding]:
    """What lies where nerves are commonly compressed is told apart, as the guideline asks."""
    number, least_uv = standard.distal, standard.least_cmap_uv()
    response = standard.nerve.points[number - 1].response if number else None
    share = (
        response.amplitude_uv / least_uv
        if response and response.amplitude_uv and least_uv
        else None
    )
    met: list[tuple[str, str | None]] = [
        (finding.code, _entrapment(standard, segment))
        for segment, finding in of_shape.items()
        if finding.abnormal
    ]
    wrist = "at the wrist" if standard.row and standard.row.nerve == "median" else None
    for check in checks:
        limit, value = check.held, check.value
        if limit and value and criteria.is_demyelinating(check.measure, value, limit.value, share):
            site = _entrapment(standard, check.segment) if check.segment else None
            met.append((check.words, wrist if check.measure == "onset_ms" else site))
    criteria_text = f"The criteria for demyelination ({criteria.GUIDELINE}) are"
    if general := dict.fromkeys(what for what, site in met if not site):
        return [Finding("demyelination", f"{criteria_text} met by: {', '.join(general)}")]
    if sites := dict.fromkeys(site for _, site in met if site):
        text = f"{criteria_text} met only {' and '.join(sites)}, a common site of compression"
        return [Finding("focal demyelination", text)]
    timed = any(check.held for check in checks if check.measure not in AMPLITUDES)
    whole = any(check.held for check in checks if check.measure == "velocity_m_s")
    text = f"{criteria_text} not met{'' if whole else ' by what was measured'}"
    return [Finding("no demyelination", text, False)] * timed
