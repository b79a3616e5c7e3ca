"""What must be said beside a nerve's numbers, in the same words in every view."""

from collections.abc import Sequence

from streamer.exam.nerve.conduction import Conduction, Segment
from streamer.exam.nerve.limits import NerveLimits
from streamer.exam.nerve.point import StimulationPoint
from streamer.exam.nerve.series import is_supramaximal, late_responses, trains_of

GROWTH_PERCENT = 20.0  # of a proximal response; a healthy one is no larger than the distal
PLAUSIBLE_M_S = 100.0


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
        (response.end_ms is None, "end not found"),
        (response.end_doubtful, "end unsure"),
        (is_supramaximal(point) is False, "still growing: may not be supramaximal"),
    ]
    if segment:
        velocity, drop = segment.velocity_m_s, segment.amplitude_drop_percent
        remarks += [
            (not segment.distance_mm, "no distance given"),
            (
                segment.distance_mm and velocity is None and drop is not None,
                "no later than the point before: no velocity",
            ),
            ((velocity or 0) > PLAUSIBLE_M_S, "no nerve is this fast: check distance and onsets"),
            ((drop or 0) < -GROWTH_PERCENT, "larger than at the point before: check that stimulus"),
        ]
    return [text for applies, text in remarks if applies]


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
    for train in trains_of(point):
        change = "decrement" if train.decrement_percent > -0.5 else "increment"
        said.append(
            f"Train at {train.rate_hz:.3g} Hz from sweep {train.first_sweep}: {change} of "
            f"{abs(train.decrement_percent):.0f} % from the first response to the fourth."
        )
    return said


def limit_remarks(nerve: Conduction) -> list[str]:
    """Sentences on how it stands to the laboratory's limits, if it was given any."""
    if not (limits := nerve.limits) or not (points := list(nerve.counted.values())):
        return []
    if not (own := limits.of(nerve.nerve, points[0].sensory)):
        return [f"{limits.name} gives no limits for this nerve."]
    compared = _compared(nerve, own)
    beyond = [text for text, is_beyond in compared if is_beyond]
    said = [f"Outside the limits of {limits.name}: {'; '.join(beyond)}."]
    if not beyond:
        within = f"Within the limits of {limits.name}: {'; '.join(text for text, _ in compared)}."
        said = [within if compared else f"No measure has a limit in {limits.name}."]
    if least := limits.least_temperature_c:
        if nerve.temperature_c is None:
            said.append(f"They hold from {least:g} °C, and no temperature was noted.")
        elif nerve.temperature_c < least:
            said.append(f"The limb was under {least:g} °C, which slows a healthy nerve.")
    return said


def _compared(nerve: Conduction, limits: NerveLimits) -> list[tuple[str, bool]]:
    points, distal = nerve.counted.values(), nerve.counted.get(1)
    response = distal.response if distal else None
    if distal and distal.kept and not response:
        return [("no distal response", True)]
    late = [found.shortest_latency_ms for found in map(late_responses, points) if found]
    velocities = [segment.velocity_m_s for segment in nerve.segments()]
    decrements = [train.decrement_percent for point in points for train in trains_of(point)]
    onsets, sizes = ([getattr(response, name, None)] for name in ("onset_ms", "amplitude_uv"))
    # With the sign of the direction in which disease moves each.
    rows: list[tuple[str, Sequence[float | None], float | None, int]] = [
        ("distal latency {:.1f} ms", onsets, limits.longest_latency_ms, 1),
        ("amplitude {:.0f} µV", sizes, limits.least_amplitude_uv, -1),
        ("velocity {:.1f} m/s", velocities, limits.least_velocity_m_s, -1),
        ("late latency {:.1f} ms", late[:1], limits.longest_late_latency_ms, 1),
        ("decrement {:.0f} %", decrements, limits.most_decrement_percent, 1),
    ]
    return [
        (f"{text.format(value)} (limit {limit:g})", sign * (value - limit) > 0)
        for text, values, limit, sign in rows
        for value in values
        if limit and value is not None
    ]
