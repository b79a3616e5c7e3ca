"""Questions to a broker, each on a short MQTT 5 connection of its own.

Runs publish in MQTT 3.1.1, which every broker speaks, but in which one cannot say what it refuses:
it hangs up, or confirms a message and discards it.
"""

import math
from dataclasses import dataclass

from streamer.outputs.mqtt.client import SILENT, MqttError
from streamer.outputs.mqtt.connection import Connector

FRAMING_BYTES = 9  # of a packet, besides its topic and payload


@dataclass(frozen=True)
class Limits:
    qos: int = 1
    retain: bool = True
    packet_bytes: float = math.inf

    def consequences(self) -> list[str]:
        found = []
        if not self.qos:
            found.append("allows only QoS 0 (max_qos), so losses on the way are not counted")
        if not self.retain:
            found.append("retains nothing (retain_available), so late subscribers miss the status")
        return found


async def ask_limits(connector: Connector) -> Limits:
    try:
        async with connector.client(mqtt_5=True) as client:
            stated = client.stated
    except MqttError as error:
        if SILENT in str(error) or "timed out" in str(error):
            raise
        return Limits()  # an older broker; any other trouble will show again
    return Limits(
        min(1, getattr(stated, "MaximumQoS", 1)),
        bool(getattr(stated, "RetainAvailable", True)),
        getattr(stated, "MaximumPacketSize", math.inf),
    )


async def refuses(connector: Connector, topic: str, payload: bytes) -> bool | None:
    """Publishes the message, unretained. None if the broker cannot say."""
    refused = None
    try:
        async with connector.client(mqtt_5=True) as client:
            if getattr(client.stated, "MaximumQoS", 1):
                refused = True  # also if it hangs up, as mosquitto does over a message's size
                refused = await client.is_refused(topic, payload)
    except MqttError as error:
        if SILENT in str(error):
            return None
    return refused
