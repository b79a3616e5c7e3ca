"""Judging a whole chain by the firings that come back from it."""

import csv
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from emg_drivers.stream import SourceError
from streamer.core.scoring import TOLERANCE_S, Trains, compare, trains_of
from streamer.outputs.documents import Document

SCHEMA = 1
CLOCK_ERRORS_PPM = sorted(range(-500, 501, 10), key=abs)
MOST_COMPARED = 1000  # firings of each side from which the delay is found
GAIN_TOLERANCE = 0.1


@dataclass(frozen=True)
class Returned:
    trains: Trains
    amplitudes_uv: dict[int, float | None]
    lost_samples: int


def known_trains(replay: Path, channel: int = 0) -> Trains:
    table, annotation = replay.with_suffix(".firings.csv"), replay.with_suffix(".eaf")
    path = table if table.exists() or not annotation.exists() else annotation
    try:
        if path == table:
            lines = table.read_text("utf-8-sig").splitlines()
            rows = [(row["time_s"], row["unit"]) for row in csv.DictReader(lines)]
        else:
            rows = _annotated(annotation, channel)
        trains = trains_of([float(time_s) for time_s, _ in rows], [int(unit) for _, unit in rows])
    except OSError as error:
        raise SourceError(f"cannot read the known firings in {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, OverflowError, ElementTree.ParseError):
        trains = {}
    if not trains:
        raise SourceError(f"{path} is not a list of firings; give the columns time_s,unit")
    return trains


def _annotated(path: Path, channel: int) -> list[tuple[str, str]]:
    """The header names the columns of an EMGLAB annotation. Its channels count from 1."""
    root = ElementTree.parse(path)
    names = [each.tag.rpartition("}")[2] for each in root.iterfind("{*}emglab_spike_header/*")]
    lines = (root.findtext("{*}emglab_spike_events") or "").splitlines()
    columns = names or ["time", "unit", "chan"]
    events = [dict(zip(columns, line.split(), strict=False)) for line in lines if line.strip()]
    own = [event for event in events if float(event.get("chan", channel + 1)) == channel + 1]
    if events and not own:
        raise SourceError(
            f"{path} has no firings of chan {channel + 1}, which is the one that is played; "
            "export the annotated channel as a replay of its own, with its firings as chan 1"
        )
    return [(event["time"], event["unit"]) for event in own]


def known_amplitudes_uv(replay: Path) -> dict[int, float]:
    """Empty if the replay has no waveforms beside it."""
    path = replay.with_suffix(".waveforms.csv")
    if not path.exists():
        return {}
    try:
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        columns = zip(header[1:], np.array(rows, float).T[1:], strict=True)
        return {int(name.removeprefix("unit_")): float(np.ptp(wave)) for name, wave in columns}
    except (OSError, ValueError):
        raise SourceError(f"{path} is not a table of time_ms,unit_1,…; mend or remove it") from None


def judge(
    known: Trains,
    amplitudes_uv: dict[int, float],
    returned: Returned,
    min_accuracy: float,
    max_lost: int,
) -> Document:
    delay_s, ppm = _timing(known, returned.trains)
    found = {u: (train - delay_s) / (1 + ppm / 1e6) for u, train in returned.trains.items()}
    agreements = compare(known, found)
    accuracy = float(np.mean([agreement.accuracy for agreement in agreements.values()]))
    gains = [
        amplitude / amplitudes_uv[unit]
        for unit, match in agreements.items()
        if match.accuracy > 0.5 and amplitudes_uv.get(unit)
        if (amplitude := returned.amplitudes_uv.get(match.found_as or 0))
    ]
    gain = float(np.median(gains)) if gains else None
    failures = [
        (accuracy < min_accuracy, f"accuracy {accuracy:.3f} is below {min_accuracy:g}"),
        (returned.lost_samples > max_lost, f"{returned.lost_samples} samples were lost"),
        (abs((gain or 1) - 1) > GAIN_TOLERANCE, f"amplitudes are {gain or 1:.2f} times the known"),
    ]
    return {
        "schema": SCHEMA,
        "passed": not any(failed for failed, _ in failures),
        "failures": [text for failed, text in failures if failed],
        "accuracy": accuracy,
        "lost_samples": returned.lost_samples,
        "gain": gain,
        "delay_s": delay_s,
        "clock_error_ppm": ppm,
        "units": [
            {
                "unit": unit,
                "found_as": a.found_as,
                "accuracy": a.accuracy,
                "missed": a.missed,
                "false": a.false,
            }
            for unit, a in agreements.items()
        ],
    }


def _timing(known: Trains, found: Trains) -> tuple[float, int]:
    """The delay and the clock error at which most firings coincide."""
    if not found:
        return 0.0, 0
    sent, back = (np.sort(np.concatenate([*t.values()]))[:MOST_COMPARED] for t in (known, found))
    best = (0.0, 0.0, 0)
    for ppm in CLOCK_ERRORS_PPM:
        lags = np.rint((back[:, None] - sent * (1 + ppm / 1e6)) / TOLERANCE_S).astype(np.int64)
        counts = np.convolve(np.bincount((lags - lags.min()).ravel()), [0.5, 1, 0.5], "same")
        if counts.max() > 1.02 * best[0]:  # a clock error must earn its place
            best = (counts.max(), float((counts.argmax() + lags.min()) * TOLERANCE_S), ppm)
    return best[1:]
