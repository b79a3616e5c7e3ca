"""What a unit's measures depend on, besides the unit and the equipment."""

from dataclasses import dataclass, fields

from streamer.core.settings import ModeName, Settings

MEASURES_VERSION = 2  # raise it with any change that shifts the measures of healthy units
NAMES = {
    "highpass_hz": "high-pass filter, in Hz,",
    "lowpass_hz": "low-pass filter, in Hz,",
    "cancel_baseline": "baseline cancelling",
    "mode": "mode",
    "averager": "averager",
    "window_samples": "averaging window",
    "eta": "averaging selection width",
    "duration_method": "duration method",
    "version": "version of the measures",
}


@dataclass(frozen=True)
class Conditions:
    highpass_hz: float
    lowpass_hz: float
    cancel_baseline: bool
    mode: ModeName
    averager: str
    window_samples: int
    eta: float
    duration_method: str
    invert: bool
    """It says how a source was stored, so two sources are comparable even if it differs."""
    version: int

    @classmethod
    def of(cls, settings: Settings, version: int = MEASURES_VERSION) -> "Conditions":
        values = {f.name: getattr(settings, f.name) for f in fields(cls) if f.name != "version"}
        values["mode"] = settings.active_mode.name
        return cls(**values, version=version)

    def differences(self, other: "Conditions") -> list[str]:
        pairs = ((name, getattr(self, key), getattr(other, key)) for key, name in NAMES.items())
        return [f"the {name} is {own} and not {its}" for name, own, its in pairs if own != its]
