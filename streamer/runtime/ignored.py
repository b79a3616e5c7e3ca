"""Telling the user of reading flags that the source has no use for."""

import contextlib
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass

from emg_drivers.stream import Item, Notice, Recorded, Recording, Source, StreamInfo
from emg_drivers.wire.diagnosis import has_baud
from streamer.core.settings import READING, Settings, described_fields

SIGNAL = ("channel", "rate_hz", "uv_per_count")
LAYOUT = ("dtype", "channels")
SERIAL = ("baud", "protocol")
FILE = (*SIGNAL, *LAYOUT)


def notice(settings: Settings, source: str, uses: tuple[str, ...]) -> Notice | None:
    defaults = Settings()
    unused = [name for name in READING if name not in uses and settings.differs(defaults, (name,))]
    if not unused:
        return None
    flags = ", ".join(field.flag for field in described_fields() if field.name in unused)
    return Notice("unused-flag", f"Ignoring {flags}, which {source} has no use for.")


def on_port(settings: Settings, name: str) -> Notice | None:
    uses = (*SIGNAL, "protocol", *(LAYOUT if settings.protocol == "raw" else ()))
    if has_baud(name):
        return notice(settings, f"--protocol {settings.protocol}", (*uses, "baud"))
    return notice(settings, f"--protocol {settings.protocol} on a socket", uses)


def before_recording(told: Notice | None, recording: Recording) -> Recording:
    return _ToldRecording(told, recording) if told else recording


def before_source(told: Notice | None, source: Source) -> Source:
    return _ToldSource(told, source) if told else source


@dataclass
class _ToldRecording:
    told: Notice
    recording: Recording

    @property
    def info(self) -> StreamInfo:
        return self.recording.info

    def read(self) -> Iterator[Recorded]:
        yield self.told
        yield from self.recording.read()


@dataclass
class _ToldSource:
    told: Notice
    source: Source

    async def stream(self) -> AsyncGenerator[Item, None]:
        yield self.told
        async with contextlib.aclosing(self.source.stream()) as items:
            async for item in items:
                yield item
