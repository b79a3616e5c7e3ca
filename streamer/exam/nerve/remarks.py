"""What must be said beside a nerve's numbers, in the same words in every view."""

from collections.abc import Sequence

from streamer.exam.nerve.conduction import Conduction, Segment
from streamer.exam.nerve.limits import NerveLimits
from streamer.exam.nerve.point import StimulationPoint
from streamer.exam.nerve.series import (
    TRAIN_LENGTH,
    Train,
    is_supramaximal,
    late_responses,
    sweeps_differ,
    trains_of,
)

GROWTH_PERCENT = 20.0  # of a proximal response; a healthy one is no larger than the distal
DROP_PERCENT = 30.0  # worth a word; whether it is a block is for the examiner to say
FASTEST_M_S, SLOW_M_S, SHORT_MM = 100.0, 15.0, 60.0


def point_remarks(point: StimulationPoint, segment: Segment | None) -> list[str]:
    """`segment` is the one that ends at the point."""
    if point.rejected:
        return ["rejected by the examiner"]
    if not (best := point.best) or not (response := best.response):
        return []
    remarks: list[tuple[object, str]] = [
        (best.markers_ms, "markers set by the examiner"),
        (response.looks_inverted, "mainly positive: the electrodes may be reversed"),
        (response.onset_ms is None, "onset not found"),
        (response.onset_doubtful, "onset unsure"),
        (response.end_ms is None, "cut short by the end of the sweep: sizes may read low"),
        (response.end_doubtful, "end unsure"),
        (sweeps_differ(point), "the sweeps differ in size: reject the weak ones"),
        (is_supramaximal(point) is False, "still growing: may not be supramaximal"),
    ]
    if segment:
        drop = segment.amplitude_drop_percent or 0
        remarks += [
            (not segment.distance_mm, "no distance given"),
            (_slip(segment), _slip(segment) or ""),
            (drop < -GROWTH_PERCENT, "larger than at the point before: check that stimulus"),
            (drop > DROP_PERCENT, f"amplitude falls by {drop:.0f} %"),
        ]
    return [text for applies, text in remarks if applies]


def _slip(segment: Segment) -> str | None:
    """What points to a mistake in the examination, and not to disease."""
    velocity, distance_mm = segment.velocity_m_s, segment.distance_mm
    if distance_mm and velocity is None and segment.amplitude_drop_percent is not None:
        return "no later than the point before: no velocity"
    if velocity and velocity > FASTEST_M_S:
        return "no nerve is this fast: check distance and onsets"
    if velocity and distance_mm and velocity < SLOW_M_S and distance_mm < SHORT_MM:
        return "is the distance in mm, and not cm?"
    return None


def series_remarks(point: StimulationPoint) -> list[str]:
    """Sentences on its late responses and its trains."""
    said = []
    if late := late_responses(point):
        window = f"from {late.from_ms:.0f} to {late.to_ms:.0f} ms"
        unsure = " (unsure: close to the M-wave)" * late.latency_doubtful
        parts = [f"in {late.persistence_percent:.0f} % of {late.sweeps} sweeps"]
        parts.append(f"shortest latency {late.shortest_latency_ms or 0:.1f} ms{unsure}")
        if late.largest_percent_of_m:
            parts.append(f"at most {late.largest_percent_of_m:.0f} % of the M-wave")
        found = f"Late response {window}: {', '.join(parts)}."
        said.append(found if late.persistence_percent else f"No late response {window}.")
    return said + [_train_text(train) for train in trains_of(point)]


def _train_text(train: Train) -> str:
    def change(percent: float) -> str:
        return f"{'decrement' if percent > -0.5 else 'increment'} of {abs(percent):.0f} %"

    text = f"{train.stimuli} stimuli at {train.rate_hz:.3g} Hz from sweep {train.first_sweep}: "
    if train.decrement_percent is None:
        return f"{text}no decrement is measured, as {train.not_measured}."
    text += f"{change(train.decrement_percent)} from the first response to the fourth"
    if train.stimuli > TRAIN_LENGTH and train.last_decrement_percent is not None:
        text += f", and {change(train.last_decrement_percent)} to the last"
    return f"{text}."


def limit_remarks(nerve: Conduction) -> list[str]:
    """Sentences on how it stands to the laboratory's limits, if it was given any."""
    if not (limits := nerve.limits) or not (points := list(nerve.counted.values())):
        return []
    if not (own := limits.of(nerve.nerve, points[0].sensory)):
        return [f"{limits.name} gives no limits for this nerve."]
    if slip := next(filter(None, map(_slip, nerve.segments())), None):
        return [f"Not compared with the limits of {limits.name} ({slip})."]
    compared, unchecked = _compared(nerve, own)
    beyond = [text for text, is_beyond in compared if is_beyond]
    listed = "; ".join(beyond or [text for text, _ in compared])
    verdict = f"{'Outside' if beyond else 'Within'} the limits of {limits.name}: {listed}."
    said = [verdict] if compared else []
    said += [f"Not measured, and so not compared: {', '.join(unchecked)}."] * bool(unchecked)
    if least := limits.least_temperature_c:
        if nerve.temperature_c is None:
            said.append(f"They hold from {least:g} °C, and no temperature was noted.")
        elif nerve.temperature_c < least:
            said.append(f"The limb was under {least:g} °C, which slows a healthy nerve.")
    return said


def _compared(nerve: Conduction, limits: NerveLimits) -> tuple[list[tuple[str, bool]], list[str]]:
    """Each measure with whether it is beyond its limit, and the limits that met no measure."""
    points, distal, segments = nerve.counted.values(), nerve.counted.get(1), nerve.segments()
    response = at_rest = distal.response if distal else None
    if distal and (own := trains_of(distal)) and own[0].decrement_percent is not None:
        at_rest = distal.sweeps[own[0].first_sweep - 1].response  # before any facilitation
    lates = [late for late in map(late_responses, points) if late]
    trains = [train for point in points for train in trains_of(point)]
    # With the sign of the direction in which disease moves each.
    rows: list[tuple[str, str, Sequence[object], str, float | None, int]] = [
        ("distal latency", "{:.1f} ms", [response], "onset_ms", limits.longest_latency_ms, 1),
        ("amplitude", "{:.0f} µV", [at_rest], "amplitude_uv", limits.least_amplitude_uv, -1),
        ("velocity", "{:.1f} m/s", segments, "velocity_m_s", limits.least_velocity_m_s, -1),
        ("drop", "{:z.0f} %", segments, "amplitude_drop_percent", limits.most_drop_percent, 1),
        (
            "late latency",
            "{:.1f} ms",
            lates[:1],
            "shortest_latency_ms",
            limits.longest_late_latency_ms,
            1,
        ),
        ("decrement", "{:z.0f} %", trains, "decrement_percent", limits.most_decrement_percent, 1),
    ]
    silent = (n for n, point in nerve.counted.items() if point.kept and not point.response)
    compared, unchecked = [(f"no response at point {number}", True) for number in silent], []
    for name, form, holders, field, limit, sign in rows:
        values = [v for holder in holders if (v := getattr(holder, field, None)) is not None]
        if limit and not values:
            unchecked.append(name)
        elif limit:
            texts = (f"{name} {form.format(value)} (limit {limit:g})" for value in values)
            compared += zip(texts, (sign * (value - limit) > 0 for value in values), strict=True)
    return compared, unchecked
