"""Any source, sent as an ADC would send it."""

import contextlib
import itertools
import sys
from collections.abc import Callable

from emg_drivers.options import Protocol
from emg_drivers.ports.faults import Cable, Faults
from emg_drivers.ports.lines import Line, PortLine, TcpLine
from emg_drivers.ports.transmitter import Transmitter
from emg_drivers.stream import Block, Mark, Notice, Source, SourceError, StreamInfo


def open_line(to: str | None, baud: int) -> Line:
    if to is not None:
        return TcpLine(to) if to.lower().startswith("tcp://") else PortLine(to, baud)
    if sys.platform != "win32":
        from emg_drivers.ports.pseudo_terminal import PseudoTerminal

        return PseudoTerminal()
    raise SourceError("Windows has no pseudo-terminals; give --to tcp://127.0.0.1:0")


async def emulate(
    source: Source,
    line: Line,
    warn: Callable[[str], None],
    duration_s: float | None = None,
    invert: bool = False,
    protocol: Protocol = "framed",
    faults: Faults | None = None,
    peak: float | None = None,
) -> None:
    """Starts when a reader opens the port, so that it gets the source from its first sample.

    The source sets the pace: for a clock error, multiply its speed by `faults.pace`.
    With `peak`, its largest count, a source of unknown scale is fitted to the wire format.
    """
    await line.wait_for_reader()
    transmitter, unexplained = None, protocol != "framed"
    async with contextlib.aclosing(source.stream()) as items:
        async for item in items:
            if isinstance(item, Notice):
                warn(item.message)
            elif isinstance(item, StreamInfo):
                rate_hz = item.rate_hz
                transmitter = Transmitter(item, protocol, faults, invert, peak)
            elif isinstance(item, Mark) and transmitter:
                transmitter.send(item)
            elif isinstance(item, Block) and transmitter:
                last = round(duration_s * rate_hz) if duration_s else item.end + 1
                clipped = transmitter.clipped_samples
                await _play(transmitter.send(item.before(last)), line)
                if unexplained and len(item.counts):
                    unexplained = False
                    warn(_reader_flags(protocol, rate_hz, transmitter.uv_per_count))
                if transmitter.clipped_samples and not clipped:
                    warn("The source exceeds the range of the wire format, and is clipped.")
                if item.end >= last:
                    break
    if transmitter:
        await _play(transmitter.finish(), line)
    await line.drain()


async def _play(happenings: list[bytes | Cable], line: Line) -> None:
    for kind, group in itertools.groupby(happenings, lambda h: h if isinstance(h, Cable) else None):
        if kind is Cable.OUT:
            await line.unplug()
        elif kind is Cable.IN:
            line.plug_in()
        else:
            await line.write(b"".join(data for data in group if isinstance(data, bytes)))


def _reader_flags(protocol: Protocol, rate_hz: float, uv_per_count: float | None) -> str:
    flags = f"--protocol {protocol} --rate {rate_hz:.9g}"
    flags += f" --uv-per-count {uv_per_count:.9g}" if uv_per_count else ""
    return f"The {protocol} format carries no scale and no gaps; read it with {flags}"
