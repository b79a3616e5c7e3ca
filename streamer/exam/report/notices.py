"""What each warning means for the results.

The report goes by the code: a message tells the operator what to do, and may quote a file's name.
"""

from collections.abc import Iterable

GAPS = "Parts of the signal are missing."
CUT_SHORT = "The recording was cut short, and was read as far as it goes."
TIMING = "The timing of the signal is uncertain, so durations, latencies and rates may be wrong."
CHANNEL = "The signal was one of several channels, and the choice was not confirmed."
UNREADABLE = "Some of what the amplifier sent could not be read."
UNKNOWN = "A technical warning was given during the recording; its effect is not known."

SENTENCES = {
    "absurd-samples": "Impossibly large values were treated as missing signal.",
    "channel": CHANNEL,
    "channel-order": "The amplifier's channels could have been swapped unnoticed.",
    "clipping": "The signal exceeded the amplifier's range, so amplitudes may read too low.",
    "column": CHANNEL,
    "damaged-journal": "The recording's notes are damaged, so marks or gaps may be missing.",
    "damaged-sweep": "A sweep with missing values was not measured.",
    "device-changed": "The amplifier changed its rate or scale. The signal after that is left "
    "out, and the second before it may be wrong.",
    "ended-silent": "The signal had stopped before the examination ended.",
    "excess": "The recording is longer than it declares.",
    "flat": "The signal was a flat line for a time.",
    "gap": GAPS,
    "gap-estimated": "Parts of the signal are missing, and their length is an estimate.",
    "implausible-scale": "The size of the signal is implausible: its calibration, and so every "
    "amplitude, may be wrong.",
    "interference": "Repeating spikes were taken for interference, and not for stimuli.",
    "marker-moved": "A mark from the amplifier may stand at the wrong time.",
    "mqtt-changed": "The distant amplifier changed its calibration, and was no longer followed.",
    "mqtt-malformed": UNREADABLE,
    "mqtt-two-rigs": "A second amplifier sent on the same connection, and was ignored.",
    "no-channel": "The amplifier did not send the chosen channel.",
    "no-data": "The amplifier sent nothing for a time.",
    "no-description": UNREADABLE,
    "no-signal": "The amplifier sent nothing for a time.",
    "no-sweeps": "The signal is not calibrated, so responses could not be measured.",
    "no-units": "No motor units could be told apart.",
    "not-stimuli": "The muscle was not always at rest, so stimuli may have been missed.",
    "notices-dropped": "There were more warnings than could be kept.",
    "other-mode": "The recording was analysed as another kind of test than it began as.",
    "overload": "The analysis fell behind, and left out parts of the signal.",
    "partial": "The analysis was stopped early, so only part of a recording is included.",
    "polarity": "The signal looks inverted.",
    "rate": TIMING,
    "rate-mismatch": TIMING,
    "recording-failed": "The signal could not be stored in full for later review.",
    "repeated-row": "Values that the recording repeats were left out.",
    "skipped-block": "A part of the recording with other settings was left out.",
    "skipped-line": "Unreadable lines of the recording were passed over; no signal is missing.",
    "slow-consumer": "Some results were lost before they could be kept.",
    "source-error": "The signal ended with a fault.",
    "stimuli-passed-over": "A stimulus with no clear artefact may have been missed.",
    "sweep-lost": "A sweep was cut short, and is left out.",
    "sweeps-dropped": "Only the latest sweeps of a stimulation point were kept.",
    "too-dense": "The contraction was at times too strong to tell units apart.",
    "truncated": CUT_SHORT,
    "two-stimuli": "Some sweeps hold a second stimulus, so a decrement or late response is wrong.",
    "uncalibrated": "The signal is not calibrated: sizes are in the amplifier's own counts.",
    "unfinished": CUT_SHORT,
    "unused-flag": "A setting for reading the signal did not apply to it, and was not used.",
    "wrap-around": "The signal jumps in places: large peaks may be distorted.",
    "wrong-format": UNREADABLE,
    "wrong-mains": "Mains hum was left in the signal, so durations may be wrong.",
}
# These tell of the loudspeaker, the network, a delay or cancelled hum: no result is in doubt.
HARMLESS = {"audio-lost", "mains", "mqtt", "mqtt-connected", "mqtt-dropped", "no-audio"}
HARMLESS |= {"mqtt-limited", "mqtt-refused", "mqtt-shared", "mqtt-unheard", "behind", "visit"}


def warnings_of(codes: Iterable[str]) -> list[str]:
    """Each sentence once. A code may end in a running number."""
    kinds = (code.rstrip("-0123456789") for code in codes)
    return list(dict.fromkeys(SENTENCES.get(k, UNKNOWN) for k in kinds if k not in HARMLESS))
