"""From a remote rig's messages to one stream of blocks. No I/O: the caller gives the time."""

import math

import msgspec

from emg_drivers.stream import Block, Item, Notice, State, Status, StreamInfo
from streamer.core.timebase import RATE_HZ
from streamer.outputs.mqtt.signal_format import SCHEMA, Packet, decode_signal

STALL_S = 1.0  # of silence; well above a network's usual jitter
NOTICE_INTERVAL_S = 10.0  # between notices of one kind
MAX_STATUS_BYTES = 65536

NO_SIGNAL = Notice("no-signal", "The rig publishes no signal; start it with --mqtt-signal.")
TWO_RIGS = Notice(
    "mqtt-two-rigs", "A second rig publishes on this prefix and is ignored; give each its own."
)
CHANGED = Notice(
    "mqtt-changed",
    "The rig now sends another kind of source or calibration; start this run again to follow it.",
)


class _RigStatus(msgspec.Struct):
    schema: int
    run: int
    state: str
    signal: bool = True


class Follower:
    def __init__(self, name: str) -> None:
        self.malformed = 0
        self._name = name
        self._info: StreamInfo | None = None
        self._status: Status | None = None
        self._run: int | None = None
        self._run_over = False
        self._offset = self._end = 0  # our index minus the rig's; our next index
        self._last_block_s = -math.inf
        self._told_at_s: dict[str, float] = {}
        self._malformed_told = 0

    def signal(self, payload: bytes, now_s: float) -> list[Item]:
        if not (packet := decode_signal(payload)):
            return self._reject(now_s)
        items: list[Item] = []
        if not self._info:
            scale = 1.0 if packet.calibrated else None
            self._info = StreamInfo(self._name, packet.kind, RATE_HZ, scale, None, conditioned=True)
            self._run, self._offset = packet.run, -packet.start
            items.append(self._info)
        elif packet.run != self._run and self._flowing(now_s):
            return self._tell(TWO_RIGS, now_s)
        elif (packet.kind, packet.calibrated) != (self._info.kind, self._info.calibrated):
            return self._tell(CHANGED, now_s)
        elif packet.run != self._run:
            items.append(self._restart(packet, now_s))
        start = packet.start + self._offset
        block = Block(max(start, self._end), packet.samples[max(0, self._end - start) :])
        if not len(block.counts):  # a repeat, or out of order
            return self._reject(now_s)
        self._end, self._last_block_s, self._run_over = block.end, now_s, False
        return [*items, *self.enter("streaming"), block]

    def status(self, payload: bytes, now_s: float) -> list[Item]:
        if not payload:  # someone has cleared the topic
            return []
        try:
            rig = msgspec.json.decode(payload[:MAX_STATUS_BYTES], type=_RigStatus)
        except (msgspec.DecodeError, ValueError, RecursionError):
            return self._reject(now_s)
        if rig.schema != SCHEMA:
            return self._reject(now_s)
        if rig.run != self._run and self._flowing(now_s):
            return []
        if rig.state in ("ended", "offline"):
            self._run_over = True
            return self.silent("the rig's run has ended" if rig.state == "ended" else "rig offline")
        return [] if rig.signal else self._tell(NO_SIGNAL, now_s)

    def tick(self, now_s: float) -> list[Item]:
        items = self._tell_malformed(now_s)
        if self._status == Status("streaming") and not self._flowing(now_s):
            items += self.enter("stalled", "no signal comes from the rig")
        return items

    def silent(self, why: str) -> list[Item]:
        return self.enter("disconnected" if self._info else "waiting", why)

    def enter(self, state: State, detail: str = "") -> list[Item]:
        before, self._status = self._status, Status(state, detail)
        return [] if self._status == before else [self._status]

    def _flowing(self, now_s: float) -> bool:
        return not self._run_over and now_s - self._last_block_s < STALL_S

    def _restart(self, packet: Packet, now_s: float) -> Notice:
        """Two runs share no sample index, so only the clock can place the second."""
        lost = max(1, round((now_s - self._last_block_s) * RATE_HZ) - len(packet.samples))
        self._run, self._offset = packet.run, self._end + lost - packet.start
        return Notice(
            "gap-estimated",
            f"The rig has restarted; the gap of {lost / RATE_HZ:.1f} s is timed by the clock.",
        )

    def _reject(self, now_s: float) -> list[Item]:
        self.malformed += 1
        return self._tell_malformed(now_s)

    def _tell_malformed(self, now_s: float) -> list[Item]:
        if self.malformed == self._malformed_told:
            return []
        message = (
            f"Malformed MQTT messages dropped so far: {self.malformed}; "
            "check that only the rig publishes on this prefix."
        )
        if items := self._tell(Notice("mqtt-malformed", message), now_s):
            self._malformed_told = self.malformed
        return items

    def _tell(self, notice: Notice, now_s: float) -> list[Item]:
        if now_s - self._told_at_s.get(notice.code, -math.inf) < NOTICE_INTERVAL_S:
            return []
        self._told_at_s[notice.code] = now_s
        return [notice]
