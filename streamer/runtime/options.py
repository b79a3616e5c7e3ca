"""How a live run is carried out. Unlike the settings, none of this changes its results."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from streamer.core.results import Numbering
from streamer.core.settings import SettingsError
from streamer.outputs.mqtt.access import MqttAccess


@dataclass(frozen=True)
class RunOptions:
    audio: bool = False
    audio_device: str | int | None = None
    volume: float = 0.5
    speed: float = 1.0
    loop: bool = False
    duration_s: float | None = None
    mqtt: str | None = None
    mqtt_signal: bool = False
    mqtt_access: MqttAccess = field(default_factory=MqttAccess)
    record: Path | None = None
    home: Path | None = None
    """The visit's folder."""
    record_devices: bool = False
    """Whether a device is recorded there, if `record` names no place."""
    numbering: Numbering = field(default_factory=Numbering)
    out: Path | None = None
    headless: bool = False
    with_epochs: bool = False
    """Whether a discharge waits for its epoch. No view and no output reads that."""

    def __post_init__(self) -> None:
        if not 0 < self.speed < float("inf"):
            raise SettingsError("--speed must be a number above 0")
        if not 0 <= self.volume <= 1:
            raise SettingsError("--volume must be from 0 to 1")
        if self.mqtt_signal and not self.mqtt:
            raise SettingsError("--mqtt-signal needs a broker; add --mqtt")
        check_duration(self.duration_s)

    def moved_to(self, folder: Path) -> "RunOptions":
        """`out` is the visit's folder, or for a further source, one within it."""
        further = self.out and self.out.parent == self.home
        out = self.out and (folder / self.out.name if further else folder)
        return replace(self, out=out, home=folder)

    @property
    def unattended(self) -> bool:
        """Nobody looks or listens at this computer."""
        return self.headless and not self.audio

    @property
    def gather_s(self) -> float:
        """How long samples may wait for more: waking up for a block costs more than its work."""
        return 0.010 if self.unattended else 0.002

    @property
    def update_interval_s(self) -> float:
        """On a screen with a few units, each discharge shows in its waveform."""
        return 0.2 if self.headless else 0.025


def check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not 0 < duration_s < float("inf"):
        raise SettingsError("--duration must be a number of seconds above 0")
