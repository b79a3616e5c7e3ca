"""The client against a server that is no proper broker."""

import asyncio
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import parse_address
from streamer.outputs.mqtt.client import MqttError
from streamer.outputs.mqtt.connection import Connector, explain

CONNACK = b"\x20\x02\x00"  # and its return code


def told_after(reply):
    """What the user is told of a server that says this and hangs up."""

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            await reader.read(1000)
            writer.write(reply)
            writer.write_eof()
            await reader.read()

    async def listen():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            address = parse_address(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}/rig")
            with pytest.raises(MqttError) as failure:
                async with Connector(address, MqttAccess()).client() as client:
                    while True:
                        await client.receive()
            return explain(address, failure.value)

    return asyncio.run(listen())


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"", "it closed the connection"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "it closed the connection"),
        (CONNACK + b"\x00", "the connection was lost"),
        (CONNACK + b"\x02", "it refused the client id"),
        (CONNACK + b"\x03", "Server unavailable"),
        (CONNACK + b"\x04", "it refused the login"),
    ],
)
def test_the_cause_is_named(reply, cause):
    assert cause in told_after(reply)


@given(st.binary(max_size=30))
def test_any_bytes_from_the_broker_end_as_a_lost_connection(junk):
    assert "the connection was lost" in told_after(CONNACK + b"\x00" + junk)
