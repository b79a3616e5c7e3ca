"""From events to numbered MQTT messages.

No free text is published: a file's name, a channel's, a mark or a notice may name a patient.
"""

import math
import secrets
from collections import Counter
from dataclasses import asdict, dataclass

import msgspec

from emg_drivers.stream import Kind, State
from streamer.core.modes.conduction.response import measure_response
from streamer.core.settings import READING
from streamer.core.timebase import PEAK_INDEX, RATE_HZ
from streamer.events import (
    Configured,
    Discharge,
    Event,
    Health,
    Notice,
    Revision,
    Signal,
    SiteStarted,
    Status,
    Sweep,
    Unit,
    UnitEnded,
)
from streamer.outputs.documents import (
    Document,
    encode,
    response_document,
    source_document,
    unit_document,
)
from streamer.outputs.mqtt.signal_format import MAX_SAMPLES, SCHEMA, Packet, encode_signal


@dataclass(frozen=True)
class Message:
    topic: str
    """Below the prefix."""
    payload: bytes
    retain: bool = False


class Sender(msgspec.Struct):
    """Who a status or a unit says that it is from."""

    run: int | None = None
    state: str | None = None


def sender_of(payload: bytes) -> Sender:
    try:
        return msgspec.json.decode(payload, type=Sender)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return Sender()


def clearing(topic: str) -> Message:
    return Message(topic, b"", retain=True)


class Messages:
    def __init__(self, with_signal: bool) -> None:
        self.run = secrets.randbits(32)
        self.state: State = "waiting"
        self._with_signal = with_signal
        self._configured: Configured | None = None
        self._counts: Counter[str] = Counter()

    def will(self) -> Message:
        document = {"schema": SCHEMA, "run": self.run, "state": "offline"}
        return Message("status", encode(document), retain=True)

    def status(self, dropped: int) -> Message:
        document: Document = {"state": self.state, "signal": self._with_signal, "dropped": dropped}
        if self._configured:
            source = source_document(self._configured.source)
            settings = msgspec.to_builtins(self._configured.settings)
            document["source"] = {key: source[key] for key in source if key != "name"}
            document["settings"] = {key: settings[key] for key in settings if key not in READING}
        return self._json("status", document, retain=True)

    def of(self, event: Event, dropped: int) -> list[Message]:
        """Events that change the status give no message: it is made when it can be sent."""
        match event:
            case Signal() if self._with_signal:
                return [self._signal(event, at) for at in range(0, len(event.samples), MAX_SAMPLES)]
            case Discharge():
                return [self._json("discharge", {"time_s": event.time_s, "unit": event.unit})]
            case Unit():
                return [self._json(f"unit/{event.id}", self._unit(event), retain=True)]
            case UnitEnded():
                del self._counts[f"unit/{event.id}"]
                return [clearing(f"unit/{event.id}"), self._json("ended", asdict(event))]
            case Revision():
                firings = {"times_s": event.times_s.tolist(), "units": event.units.tolist()}
                return [self._json("revision", {"start_s": event.start_s, **firings})]
            case Sweep():
                return [self._json("sweep", self._sweep(event))]
            case SiteStarted():
                return [self._json("site", asdict(event))]
            case Health():
                return [self._json("health", asdict(event) | {"mqtt_dropped": dropped})]
            case Notice():
                return [self._json("notice", {"code": event.code})]
            case Configured():
                self._configured = event
            case Status():
                self.state = event.state
        return []

    @property
    def _calibrated(self) -> bool:
        return self._configured is not None and self._configured.source.calibrated

    @property
    def _kind(self) -> Kind | None:
        return self._configured.source.kind if self._configured else None

    def _signal(self, signal: Signal, offset: int) -> Message:
        assert self._kind, "Configured comes before the first Signal"
        start, samples = signal.start + offset, signal.samples[offset : offset + MAX_SAMPLES]
        seq = self._next("signal")
        packet = Packet(self._calibrated, self._kind, self.run, seq, start, samples)
        return Message("signal", encode_signal(packet))

    def _unit(self, unit: Unit) -> Document:
        name = "waveform_uv" if self._calibrated else "waveform_counts"
        waveform = unit.waveform.round(2) if self._calibrated else unit.waveform
        encoded = msgspec.Raw(msgspec.json.encode(waveform.tolist()))  # `encode` visits each item
        return unit_document(unit) | {"rate_hz": RATE_HZ, "peak_index": PEAK_INDEX, name: encoded}

    def _sweep(self, sweep: Sweep) -> Document:
        assert self._configured, "Configured comes before the first Sweep"
        trace, settings = sweep.trace, self._configured.settings
        response = measure_response(trace, settings, until_ms=settings.late_from_ms or math.inf)
        return {
            "time_s": sweep.time_s,
            "site": sweep.site,
            **response_document(response),
            "start_ms": trace.start_ms,
            "rate_hz": trace.rate_hz,
            "samples_uv": msgspec.Raw(msgspec.json.encode(trace.samples.round(2).tolist())),
        }

    def _json(self, topic: str, fields: Document, retain: bool = False) -> Message:
        head = {"schema": SCHEMA, "run": self.run, "seq": self._next(topic)}
        return Message(topic, encode(head | {"source_kind": self._kind} | fields), retain)

    def _next(self, topic: str) -> int:
        """Each topic counts alone, so that a subscriber to only one can see a loss."""
        self._counts[topic] += 1
        return self._counts[topic] - 1
