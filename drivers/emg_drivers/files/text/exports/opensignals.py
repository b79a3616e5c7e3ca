"""OpenSignals: a comment in JSON describes each device, and their columns stand side by side."""

import json
import re
from typing import Any

from emg_drivers.files.text.dialect import is_blank
from emg_drivers.files.text.exports.header import (
    EMG,
    cell_at,
    count,
    dialect_of,
    find_line,
    number,
    period_of_rate,
)
from emg_drivers.files.text.layout import Channel, Clock, Layout

TITLE, DEVICES = re.compile(r"# ?OpenSignals"), re.compile(r"# ?\{")
END = re.compile(r"# ?EndOfHeader")
DIGITAL = re.compile(r"D[IO]|[IO]\d")


def recognise(head: list[str]) -> Layout | None:
    if find_line(TITLE, head[:9]) is None or not (end := find_line(END, head)):
        return None
    lines = [line for line in head[end + 1 :] if not is_blank(line)]
    if not lines or not (devices := _devices(head[:end])):
        return None
    dialect = dialect_of(lines[0], None)
    channels, width = [], 0
    for address, device in devices:
        names = _texts(device, "column")
        period, clock = period_of_rate(number(str(device.get("sampling rate")))), None
        if period and "nSeq" in names:
            at = width + names.index("nSeq")
            wrap = _wrap([count(cell_at(dialect.cells(line), at)) for line in lines])
            clock = Clock(at, period.step, wrap=wrap)
        analogue = [x for x in names if x != "nSeq" and not DIGITAL.fullmatch(x)]
        sensors = dict(zip(analogue, _texts(device, "sensor"), strict=False))
        labels = dict(zip(analogue, _texts(device, "label"), strict=False))
        for n, name in enumerate(names, start=width):
            if name == "nSeq":
                continue
            sensor = sensors.get(name, "")
            is_emg = bool(EMG.search(sensor))
            unit = "mV" if is_emg and device.get("convertedValues") == 1 else ""
            label = f"{address} {name}" if len(devices) > 1 else name
            aliases, rank = (name, labels.get(name, ""), sensor), (name in analogue) + is_emg
            channels.append(Channel(label, unit, n, clock, period, 0, aliases, rank))
        width += len(names)
    return Layout(end + 1, dialect, width, channels)


def _devices(header: list[str]) -> list[tuple[str, dict[str, Any]]]:
    if (at := find_line(DEVICES, header)) is None:
        return []
    text = header[at].replace('""', '"') if header[at].startswith('"') else header[at]
    try:
        found, _ = json.JSONDecoder().raw_decode(text, text.index("{"))
    except (ValueError, RecursionError):
        return []
    devices = [(key, x) for key, x in found.items() if isinstance(x, dict) and _texts(x, "column")]
    return sorted(devices, key=lambda device: count(str(device[1].get("position"))))


def _texts(device: dict[str, Any], key: str) -> list[str]:
    return [str(x) for x in device[key]] if isinstance(device.get(key), list) else []


def _wrap(counts: list[int]) -> int:
    """BITalino counts in 4 bits, and the other devices in 16 or more."""
    return 16 if sum(x < 16 for x in counts) > 0.9 * len(counts) else 1 << 16
