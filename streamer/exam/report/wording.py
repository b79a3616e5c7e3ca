"""The program's terms and settings, in a clinician's words."""

from collections.abc import Iterable

from streamer.core.settings import Settings
from streamer.exam.muscle.gatherer import WITHDRAWN

SOURCES = {"device": "live", "replay": "recording", "simulated": "SIMULATED"}
AT_REST = {
    "myotonic": "myotonic discharge",
    "complex repetitive": "complex repetitive discharge",
    "myokymic": "myokymic discharge",
    "end-plate": "end-plate activity",
    "unclassified": "unclassified activity",
}
LEFT_OUT = {
    "a source at rest": "seen at rest, and not confirmed by the examiner",
    "doubtful unit": "in doubt",
    "rejected": "rejected by the examiner",
    "looks inverted": "the signal looks inverted",
    "uncalibrated": "the signal is not calibrated",
    "few discharges": "too few discharges",
    "doubtful train": "discharges not reliably told from those of other units",
    "counted already": "from a signal that is counted already",
    "of the muscle before": "the needle seemed to be still in the previous muscle",
}
AVERAGES = {
    "swsa": "selective averages, which leave out overlapping potentials",
    "ensemble": "plain averages",
    "median": "medians of the discharges",
    "five-closest": "averages of the five most alike discharges",
}
DURATIONS = {
    "steady": "automatically",
    "conventional": "by the conventional limits of amplitude and slope",
    "wavelet": "by the wavelet method",
}
MODES = {
    "sort": "Units were told apart automatically.",
    "trigger": "Potentials were picked by a trigger level.",
    "rest": "The muscle was examined at rest.",
}


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """As `site 2` or `sites 1, 3`."""
    listed = [str(number) for number in sorted(set(numbers))]
    return f"{noun}{'s' * (len(listed) > 1)} {', '.join(listed)}"


def plain_remark(remark: str) -> str:
    return remark.replace(WITHDRAWN, "later not told apart from the other units")


def filters_text(settings: Settings) -> str:
    low, high = settings.highpass_hz, settings.lowpass_hz
    band = f"from {low:g} to {high:g} Hz" if low else f"below {high:g} Hz, with no low cut"
    mains = {"off": "was not cancelled", "auto": "was cancelled at 50 or 60 Hz, as found"}.get(
        str(settings.mains), f"was cancelled at {settings.mains} Hz"
    )
    said = [f"The signal was filtered {band}, and mains hum {mains}."]
    said += ["Baseline wander was filtered out."] * settings.cancel_baseline
    said += ["The polarity was reversed on reading."] * settings.invert
    return " ".join(said)


def needle_text(settings: Settings) -> str:
    averages = AVERAGES.get(settings.averager, "averages")
    durations = DURATIONS.get(settings.duration_method, "automatically")
    said = filters_text(settings), MODES.get(settings.active_mode.name)
    waveforms = f"Waveforms are {averages}, and their durations were marked {durations}."
    return " ".join(filter(None, (*said, waveforms)))
