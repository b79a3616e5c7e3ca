"""From events to MQTT messages."""

import struct
from dataclasses import asdict, dataclass

import msgspec

from streamer.core.events import (
    Configured,
    Discharge,
    Event,
    Health,
    Notice,
    Revision,
    Signal,
    SiteStarted,
    Status,
    Unit,
    UnitEnded,
)
from streamer.core.timebase import PEAK_INDEX, RATE_HZ
from streamer.runtime.documents import Document, encode, source_document, unit_document

SCHEMA = 1
SIGNAL_HEADER = struct.Struct("<BBQ")  # schema, calibrated, index of the first sample


@dataclass(frozen=True)
class Message:
    topic: str
    """Below the prefix."""
    payload: bytes
    retain: bool = False


class Messages:
    def __init__(self, with_signal: bool) -> None:
        self._with_signal = with_signal
        self._configured: Configured | None = None
        self._status = Status("waiting")

    def will(self) -> Message:
        return Message("status", encode({"schema": SCHEMA, "state": "offline"}), retain=True)

    def of(self, event: Event) -> list[Message]:
        messages = [message] if (message := self._main(event)) else []
        if isinstance(event, UnitEnded):
            messages.append(Message(f"unit/{event.id}", b"", retain=True))
        return messages

    def _main(self, event: Event) -> Message | None:
        match event:
            case Signal() if self._with_signal:
                header = SIGNAL_HEADER.pack(SCHEMA, self._calibrated, event.start)
                return Message("signal", header + event.samples.astype("<f4").tobytes())
            case Discharge():
                return self._json("discharge", {"time_s": event.time_s, "unit": event.unit})
            case Unit():
                return self._json(f"unit/{event.id}", self._unit(event), retain=True)
            case UnitEnded():
                return self._json("ended", asdict(event))
            case Revision():
                firings = {"times_s": event.times_s.tolist(), "units": event.units.tolist()}
                return self._json("revision", {"start_s": event.start_s, **firings})
            case SiteStarted():
                return self._json("site", asdict(event))
            case Health():
                return self._json("health", asdict(event))
            case Notice():
                return self._json("notice", asdict(event))
            case Configured():
                self._configured = event
                return self._status_message()
            case Status():
                self._status = event
                return self._status_message()
        return None

    @property
    def _calibrated(self) -> bool:
        return self._configured is not None and self._configured.source.calibrated

    def _unit(self, unit: Unit) -> Document:
        name = "waveform_uv" if self._calibrated else "waveform_counts"
        waveform = unit.waveform.round(2) if self._calibrated else unit.waveform
        shape = {"rate_hz": RATE_HZ, "peak_index": PEAK_INDEX, name: waveform.tolist()}
        return unit_document(unit) | shape

    def _status_message(self) -> Message:
        document: Document = {"state": self._status.state}
        if self._configured:
            document["source"] = source_document(self._configured.source)
            del document["source"]["name"]  # a file's name may be a patient's
            document["settings"] = msgspec.to_builtins(self._configured.settings)
        return self._json("status", document, retain=True)

    def _json(self, topic: str, fields: Document, retain: bool = False) -> Message:
        kind = self._configured.source.kind if self._configured else None
        return Message(topic, encode({"schema": SCHEMA, "source_kind": kind, **fields}), retain)
