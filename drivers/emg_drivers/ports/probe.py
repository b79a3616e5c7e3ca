"""Listening to a port, to learn how it should be read."""

import contextlib
import time
from dataclasses import replace

from emg_drivers.options import ReadOptions
from emg_drivers.ports.link import START_S, Event
from emg_drivers.ports.port import PortConnection
from emg_drivers.stream import MAX_RATE_HZ, MIN_RATE_HZ, SourceError
from emg_drivers.wire import diagnosis
from emg_drivers.wire.messages import Description, Samples
from emg_drivers.wire.receiver import decoder_for

LISTEN_S = 2.0
MOST_BYTES = 1 << 23
JUDGED_BYTES = 1 << 16
SHORTEST_SPAN_S = 0.2  # of arrivals, from which a rate is measured
ROUND_RATE = 0.01  # a measured rate this near to one of two digits is taken to be that one

Arrivals = list[tuple[float, bytes]]


def listen(name: str, baud: int) -> Arrivals:
    """From the first byte on, since a board may reset when its port opens. Nothing is sent."""
    arrivals: Arrivals = []
    with contextlib.closing(PortConnection(name, baud)) as connection:
        until_s, size = time.monotonic() + START_S, 0
        while time.monotonic() < until_s and size < MOST_BYTES:
            if isinstance(data := connection.read(), Event):
                break
            if data:
                arrivals.append((time.monotonic(), data))
                size += len(data)
                if size - len(data) < diagnosis.FEWEST_BYTES:  # a reset's junk starts no clock
                    until_s = time.monotonic() + LISTEN_S
    return arrivals


def flags_for(name: str, baud: int, arrivals: Arrivals) -> tuple[str, list[str]]:
    """The flags that read these bytes, and what else the user should know."""
    data = b"".join(data for _, data in arrivals)[:JUDGED_BYTES]
    if len(data) < diagnosis.FEWEST_BYTES:
        raise SourceError(
            f"{name} sent {len(data)} bytes, too few to judge; check that the device is running. "
            "A SpikerShield waits to be asked: run it with --protocol spikerbox"
        )
    if not (seen := diagnosis.recognise(data)):
        raise SourceError(f"{name} {diagnosis.explain(name, data, baud)}")
    flags = [] if seen.protocol == "framed" else [diagnosis.flags_of(seen)]
    flags += [f"--baud {baud}"] if baud != ReadOptions.baud else []
    decoder = decoder_for(name, replace(seen, rate_hz=MIN_RATE_HZ))()
    heard = [(time_s, message) for time_s, data in arrivals for message in decoder.feed(data)]
    if any(isinstance(message, Description) and message.rates_hz for _, message in heard):
        return " ".join(flags), []
    ends = {time_s: m.counter + len(m.counts) for time_s, m in heard if isinstance(m, Samples)}
    if (rate_hz := _rate_hz(ends)) is None:
        return " ".join([*flags, "--rate HZ"]), ["Too little came to measure the rate; fill it in."]
    remarks = ["The rate is measured; give the device's own if you know it."]
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        remarks = [f"The rate must be from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz; change the firmware."]
    return " ".join([*flags, f"--rate {rate_hz:.0f}"]), remarks


def _rate_hz(ends: dict[float, int]) -> float | None:
    """From the most punctual arrival near each end, since data can be late but never early."""
    points = list(ends.items())
    if not points or (span_s := points[-1][0] - points[0][0]) < SHORTEST_SPAN_S:
        return None
    rough_hz, third = (points[-1][1] - points[0][1]) / span_s, max(1, len(points) // 3)
    (first_s, first), (last_s, last) = (
        max(part, key=lambda point: point[1] - point[0] * rough_hz)
        for part in (points[:third], points[-third:])
    )
    rate_hz = (last - first) / (last_s - first_s)
    rounded = float(f"{rate_hz:.2g}")
    return rounded if abs(rounded - rate_hz) < ROUND_RATE * rate_hz else rate_hz
