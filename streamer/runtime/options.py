"""How a live run is carried out. Unlike the settings, none of this changes its results."""

from dataclasses import dataclass, field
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
    record_devices_in: Path | None = None
    """Where a device is recorded if `record` names no place."""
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
