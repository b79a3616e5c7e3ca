"""The JSON form of results, shared by the result files and MQTT."""

from dataclasses import fields
from typing import Any

import msgspec

from emg_drivers.stream import StreamInfo
from streamer.core.modes.conduction.response import Response
from streamer.events import Unit

Document = dict[str, Any]


def source_document(source: StreamInfo) -> Document:
    return {
        "name": source.name,
        "kind": source.kind,
        "rate_hz": source.rate_hz,
        "calibrated": source.calibrated,
        "uv_per_count": source.uv_per_count,
    }


def unit_document(unit: Unit) -> Document:
    identity: Document = {"id": unit.id, "site": unit.site, "discharges": unit.discharges}
    identity |= {"suggestion": msgspec.to_builtins(unit.suggestion)} if unit.suggestion else {}
    doubts: Document = {"doubt": unit.doubt, "clipped_share": unit.clipped_share}
    return identity | vars(unit.measures) | vars(unit.firing) | vars(unit.jiggle) | doubts


def response_document(response: Response | None) -> Document:
    measures = {field.name: getattr(response, field.name, None) for field in fields(Response)}
    return {"response": response is not None, **measures}


def encode(document: Document) -> bytes:
    return msgspec.json.encode(_rounded(document))


def _rounded(value: Any) -> Any:
    """Twelve digits keep a day's times to a microsecond, and hide rounding errors."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, str):  # a file name may hold bytes that are not UTF-8
        return value.encode("utf-8", "replace").decode()
    return float(f"{value:.12g}") if isinstance(value, float) else value
