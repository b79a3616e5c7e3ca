"""The words and numbers that the window and the terminal view both show."""

import math
from dataclasses import asdict
from typing import NamedTuple

from streamer.events import Unit
from streamer.exam.muscle.remarks import duration_text, is_clipped, remarks
from streamer.views.model.picture import Picture
from streamer.views.model.state import ViewState

UNKNOWN = "–"
KIND_LABELS = {"simulated": "SIMULATED", "replay": "REPLAY", "device": "DEVICE"}
AVERAGER_NAMES = {"swsa": "SWSA", "five-closest": "Five-closest"}
GOOD_QUALITY, FAIR_QUALITY = 0.85, 0.7
TOO_DENSE = "Too dense to sort: ask for a weaker contraction"
LOUD_HUM_UV = 50.0  # as large as the smallest potential that counts
MEASURES = ("Amplitude", "Duration", "Rate", "Interval CV", "Discharges", "Quality")
FURTHER_MEASURES = {
    "late_components": ("Late components", ""),
    "total_duration_ms": ("Total duration", "ms"),
    "area_uv_ms": ("Area", "µV·ms"),
    "phases": ("Phases", ""),
    "turns_25uv": ("Turns, 25 µV", ""),
    "turns_50uv": ("Turns, 50 µV", ""),
    "rise_time_ms": ("Rise time", "ms"),
    "spike_duration_ms": ("Spike duration", "ms"),
    "irregularity": ("Irregularity", ""),
    "thickness_ms": ("Thickness", "ms"),
    "size_index": ("Size index", ""),
    "cad": ("Jiggle, CAD", ""),
    "ccc": ("Jiggle, CCC", ""),
}


class Readout(NamedTuple):
    name: str
    value: str
    alarm: bool = False


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def number(value: float) -> str:
    """Three significant digits or all the whole ones, with a true minus sign."""
    return (f"{value:.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}").replace("-", "−")


def clock(time_s: float) -> str:
    minutes, tenths = divmod(round(time_s * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def level_text(level: float, unit_name: str) -> str:
    if unit_name == "µV" and level >= 1000:
        return f"{number(level / 1000)} mV"
    return f"{number(level)} {unit_name}"


def gain_text(gain: float, unit_name: str) -> str:
    return f"{level_text(gain, unit_name)}/div"


def time_base_text(time_base_ms: float) -> str:
    return f"{time_base_ms / 1000:g} s/div" if time_base_ms >= 1000 else f"{time_base_ms:g} ms/div"


def source_labels(state: ViewState) -> list[str]:
    if state.source is None:
        return []
    return [KIND_LABELS[state.source.kind], *["UNCALIBRATED"] * (not state.source.calibrated)]


def source_name(state: ViewState) -> str:
    """Until the source has named itself, what the link is waiting for."""
    return printable(state.source.name if state.source else state.status.detail)


def unit_title(state: ViewState, unit: Unit | None) -> str:
    if unit and unit.id not in state.picture.units:
        return f"Waveform, unit {unit.id} of site {unit.site}"
    averager = state.settings.averager if state.settings else "swsa"
    title = f"{AVERAGER_NAMES.get(averager, averager.capitalize())} waveform"
    return f"{title}, unit {unit.id}" if unit else title


def unit_name(unit: Unit) -> str:
    return "counts" if unit.measures.amplitude_uv is None else "µV"


def comment(unit: Unit | None) -> str:
    """What a generator at rest may be, and the remarks on a unit."""
    said = remarks(unit) if unit else []
    if unit and (suggested := unit.suggestion):
        said.insert(0, f"suggested: {suggested.label}, as {'; '.join(suggested.reasons)}")
    return ". ".join(text[0].upper() + text[1:] for text in said)


def unit_label(unit: Unit) -> str:
    return f"{unit.id}{'?' * bool(unit.doubt)}"


def flags(unit: Unit) -> str:
    """The remarks in a word each, for a card or a table."""
    measured = unit.measures
    words = ["clipped"] * is_clipped(unit) + ["pos."] * measured.positive_going
    return " ".join(words + [f"+{measured.late_components} late"] * bool(measured.late_components))


def site_title(state: ViewState, picture: Picture) -> str:
    doubtful = sum(bool(unit.doubt) for unit in picture.units.values())
    count = len(picture.units) - doubtful
    if state.mode.has_level:
        return f"Site {picture.site}: triggered, not sorted"
    if state.mode.finds == "sweep":
        return state.mode.description.capitalize()
    kind = "unit" if state.mode.finds == "unit" else "generator"
    found = f"{count} {kind}{'s' * (count > 1)}" if count else f"no {kind}s yet"
    found += f", and {doubtful} doubtful" * bool(doubtful)
    return f"Site {picture.site}: {found}{', too dense to sort' * state.too_dense}"


def measures(unit: Unit | None) -> list[Readout]:
    if unit is None:
        return [Readout(name, UNKNOWN) for name in MEASURES]
    measured, rate_hz, cv = unit.measures, unit.firing.firing_rate_hz, unit.firing.interval_cv
    amplitude = UNKNOWN
    if measured.amplitude_uv is not None:
        amplitude = f"{number(measured.amplitude_uv)} µV"
    elif measured.amplitude_counts is not None:
        amplitude = f"{number(measured.amplitude_counts)} counts"
    return [
        Readout("Amplitude", amplitude, is_clipped(unit)),
        Readout(
            "Duration",
            f"{duration_text(measured)} ms",
            measured.onset_doubtful or measured.end_doubtful,
        ),
        Readout("Rate", UNKNOWN if rate_hz is None else f"{rate_hz:.1f} Hz"),
        Readout("Interval CV", UNKNOWN if cv is None else f"{cv:.2f}"),
        Readout("Discharges", str(unit.discharges)),
        quality(unit),
    ]


def all_measures(unit: Unit) -> list[tuple[str, str]]:
    values = asdict(unit.measures) | asdict(unit.jiggle)
    further = [
        (name, UNKNOWN if values[key] is None else f"{number(values[key])} {symbol}".strip())
        for key, (name, symbol) in FURTHER_MEASURES.items()
    ]
    first = [(name, value) for name, value, _ in measures(unit)]
    return [*first[:2], *further, *first[2:]]


def quality(unit: Unit) -> Readout:
    if unit.doubt:  # its train may be regular, and still not be one unit's
        return Readout("Quality", "doubtful unit", True)
    if unit.firing.quality is None:
        return Readout("Quality", "unrated")
    # Rounded down, so that the figure never reaches a limit that the word has not.
    shown = math.floor(round(100 * unit.firing.quality, 6)) / 100
    word = "good" if shown >= GOOD_QUALITY else "fair" if shown >= FAIR_QUALITY else "doubtful"
    return Readout("Quality", f"{word} {shown:.2f}", shown < FAIR_QUALITY)


def health(state: ViewState) -> list[Readout]:
    now = state.health
    hum = _microvolts(now.hum_uv)
    if now.hum_uv is not None and now.mains_hz is not None:
        hum += f" at {now.mains_hz:.1f} Hz"
    return [
        Readout("Time", clock(state.picture.time_s)),
        Readout("Discharges", str(state.discharges)),
        Readout("Noise", _microvolts(now.noise_uv)),
        Readout("Hum", hum, (now.hum_uv or 0) > LOUD_HUM_UV),
        Readout("Clipped", str(now.clipped_samples), now.clipped_samples > 0),
        Readout("Lost samples", str(state.lost_samples), state.lost_samples > 0),
        Readout("View drops", str(state.dropped_events), state.dropped_events > 0),
    ]


def link_state(state: ViewState) -> Readout:
    name = state.status.state
    return Readout("Link", name.capitalize(), name in ("stalled", "disconnected"))


def warnings(state: ViewState) -> list[str]:
    """Trouble with the link first, then with sorting, then the notices, newest first."""
    lines = [*state.lasting, *[TOO_DENSE] * state.too_dense, *reversed(state.notices.values())]
    link, detail = link_state(state), state.status.detail
    if link.alarm or (state.status.state == "waiting" and state.source and detail):
        lines.insert(0, f"{link.value}: {detail or 'no samples are arriving'}")
    return [printable(line) for line in lines]


def _microvolts(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.1f} µV"
