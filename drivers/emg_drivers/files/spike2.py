"""Spike2's 32-bit .smr, through neo."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from emg_drivers.files.binary import BLOCK_SAMPLES
from emg_drivers.files.library import explained, from_extra
from emg_drivers.files.signals import Signal, SignalRecording
from emg_drivers.options import ReadOptions
from emg_drivers.stream import Block

SIGNATURE = rb"[\x01-\x09]\0\(C\) CED 87"
KIND = "Spike2"


def open_smr(path: Path, options: ReadOptions) -> SignalRecording:
    rawio = from_extra("neo.rawio", path, KIND)
    with explained(path, KIND):
        # Without grouping, each channel is a stream of its own.
        file = rawio.Spike2RawIO(str(path), ced_units=False, try_signal_grouping=False)
        file.parse_header()
        signals = [
            Signal(
                str(channel["name"]).strip(),
                np.dtype(channel["dtype"]),
                partial(_blocks, path, file, stream),
                float(f"{channel['sampling_rate']:.10g}"),
                str(channel["units"]),
                float(channel["gain"]),
                float(channel["offset"]),
                float(file.get_signal_t_start(0, 0, stream)),
            )
            for stream, channel in enumerate(file.header["signal_channels"])
        ]
        marks = list(_marks(file)) if signals else []
    return SignalRecording(path, options, signals, marks)


def _blocks(path: Path, file: Any, stream: int) -> Iterator[Block]:
    """Each pause in sampling starts a segment, which keeps its place in time."""
    rate_hz, end = file.get_signal_sampling_rate(stream), 0
    for segment in range(file.segment_count(0)):
        since_s = file.get_signal_t_start(0, segment, stream) - file.get_signal_t_start(
            0, 0, stream
        )
        end = max(end, round(since_s * rate_hz))
        length = int(file.get_signal_size(0, segment, stream))
        for first in range(0, length, BLOCK_SAMPLES):
            last = min(first + BLOCK_SAMPLES, length)
            with explained(path, KIND):
                stored = file.get_analogsignal_chunk(0, segment, first, last, stream)
            yield Block(end, stored[:, 0])
            end += last - first


def _marks(file: Any) -> Iterator[tuple[float, str]]:
    """Keys and text. Events with no label are left out: they may be every spike."""
    end_s = file.segment_t_stop(0, file.segment_count(0) - 1) + 1.0
    for number, channel in enumerate(file.header["event_channels"]):
        ticks, _, labels = file.get_event_timestamps(0, 0, number, 0.0, end_s)
        times_s = file.rescale_event_timestamp(ticks, "float64", number).tolist()
        # neo gives a marker's code in digits, and tells it from text only here.
        coded = file._channel_infos[int(channel["id"])]["type"] == "Marker"
        for time_s, label in zip(times_s, labels.tolist(), strict=True):
            text = _code(str(channel["name"]), int(label) & 0xFF) if coded else label
            if text := text.partition("\0")[0].strip():
                yield time_s, text


def _code(channel: str, code: int) -> str:
    return f"{channel} {chr(code) if channel == 'Keyboard' and 32 < code < 127 else code}"
