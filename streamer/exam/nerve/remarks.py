"""What must be said beside a nerve's numbers, in the same words in every view."""

from streamer.exam.nerve.conduction import Conduction, Segment
from streamer.exam.nerve.late import late_responses, search
from streamer.exam.nerve.point import StimulationPoint
from streamer.exam.nerve.series import averaging_of, is_supramaximal, small_wave_uv, sweeps_differ
from streamer.exam.nerve.trains import trains_of

GROWTH_PERCENT = 20.0  # of a proximal response; a healthy one is no larger than the distal
FASTEST_M_S, SLOW_M_S, SHORT_MM = 100.0, 15.0, 60.0
SELDOM_M_S = 80.0  # between two points: faster ones most often come of a wrong distance
LARGEST_SENSORY_UV = 500.0  # over twice the largest healthy one
HIDING_UV = 0.8  # of noise: a response needs five times that, and 4 µV can be normal


def point_remarks(point: StimulationPoint, segment: Segment | None) -> list[str]:
    """`segment` is the one that ends at the point."""
    if point.rejected:
        return ["rejected by the examiner"]
    marked = (point.best and point.best.marked) or any(sweep.moved_ms for sweep in point.kept)
    remarks: list[tuple[object, str | None]] = [
        (marked, "markers set by the examiner"),
        (segment and point.response and not segment.distance_mm, "no distance given"),
        (True, slip_of(point, segment)),
    ]
    return [text for applies, text in remarks if applies and text] + _doubts(point, segment)


def _doubts(point: StimulationPoint, segment: Segment | None) -> list[str]:
    if not (response := point.response):
        return []
    drop = (segment and segment.amplitude_drop_percent) or 0
    velocity = (segment and segment.distal and segment.velocity_m_s) or 0
    whole = point.test not in ("f-wave", "h-reflex")  # their M-wave's end is not used
    # A train may grow by itself.
    growing = point.test != "repetitive" and is_supramaximal(point) is False
    doubts: list[tuple[object, str]] = [
        (response.looks_inverted, "mainly positive: the electrodes may be reversed"),
        (response.onset_ms is None, "onset not found"),
        (response.onset_doubtful, "onset unsure"),
        (response.end_ms is None, "cut short by the end of the sweep: sizes may read low"),
        (whole and response.end_doubtful, "end unsure"),
        (sweeps_differ(point), "the sweeps differ in size: reject the weak ones"),
        (growing, "still growing: may not be supramaximal"),
        (drop < -GROWTH_PERCENT, "larger than at the point before: check that stimulus"),
        (SELDOM_M_S < velocity <= FASTEST_M_S, "unusually fast: check distance and onsets"),
    ]
    return [text for applies, text in doubts if applies]


def slip_of(point: StimulationPoint, segment: Segment | None) -> str | None:
    """What points to a mistake in the examination, and not to disease."""
    if point.sensory and point.response and point.response.peak_to_peak_uv > LARGEST_SENSORY_UV:
        return "too large for a sensory response: check the kind of test and the scale"
    if not segment:
        return None
    velocity, distance_mm = segment.velocity_m_s, segment.distance_mm
    if segment.distal and (time_ms := segment.conduction_time_ms) is not None and time_ms <= 0:
        return "the latency is not longer than at the point before: check the order and the markers"
    if velocity and velocity > FASTEST_M_S:
        return "no nerve is this fast: check distance and onsets"
    if velocity and distance_mm and velocity < SLOW_M_S and distance_mm < SHORT_MM:
        return "is the distance in mm, and not cm?"
    return None


def first_slip(nerve: Conduction) -> str | None:
    ending = {segment.proximal: segment for segment in nerve.segments()}
    slips = (slip_of(point, ending.get(number)) for number, point in nerve.counted.items())
    return next(filter(None, slips), None)


def doubts_of(nerve: Conduction) -> list[str]:
    """Sentences on each marker or stimulus that the verdict may wrongly rest on."""
    ending, said = {segment.proximal: segment for segment in nerve.segments()}, []
    for number, point in nerve.counted.items():
        at = point.name or f"point {number}"
        if doubts := _doubts(point, ending.get(number)):
            said.append(f"In doubt at {at}: {'; '.join(doubts)}.")
        said += search(point).doubts
        said += [
            f"No decrement is measured at {at}, as {train.not_measured}."
            for train in trains_of(point)
            if point.test and train.not_measured
        ]
        if nerve.kind == "repetitive" and number == 1 and not trains_of(point):
            said.append(
                f"No train was found at {at}: it needs four stimuli at one rate after a pause, "
                "and a response to the first."
            )
        if nerve.kind == "motor" and (size_uv := small_wave_uv(point)):
            said.append(
                f"A wave of {size_uv:.0f} µV at {at} is too small for a motor response; "
                "is this a sensory test?"
            )
        progress = averaging_of(point) if point.silent else None
        if progress and (progress.noise_uv is None or progress.noise_uv > HIDING_UV):
            said.append(f"Noise may hide a small response at {at}; average more sweeps.")
    return list(dict.fromkeys(said))


def series_remarks(point: StimulationPoint) -> list[str]:
    """Sentences on what its sweeps show together, beyond its test's table."""
    said = []
    if progress := averaging_of(point):
        text = f"Average of {progress.sweeps} sweep{'s' * (progress.sweeps != 1)}"
        if progress.noise_uv is not None:
            text += f", with {progress.noise_uv:.1f} µV of noise left"
        state = "steady" if progress.steady else "not yet steady"
        said.append(f"{text}: the response is {state}." if point.response else f"{text}.")
    if a_wave_ms := search(point).a_wave_ms:
        said.append(f"An A-wave at {a_wave_ms:.1f} ms is not counted as an F-wave.")
    if not point.test and (late := late_responses(point)):
        window = f"from {late.from_ms:.0f} to {late.to_ms:.0f} ms"
        unsure = " (unsure: close to the M-wave)" * late.latency_doubtful
        found = (
            f"Late response {window}: shortest latency {late.shortest_latency_ms or 0:.1f} ms"
            f"{unsure}, in {late.persistence_percent:.0f} % of {late.sweeps} sweeps."
        )
        said.append(found if late.persistence_percent else f"No late response {window}.")
        said.append("Only an F-wave or H-reflex test tells these from the M-wave's tail.")
    return said
