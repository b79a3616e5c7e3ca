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
    """The settings on which a unit's measures depend."""

    highpass_hz: float
    """The lower band edge."""
    lowpass_hz: float
    """The upper band edge."""
    cancel_baseline: bool
    """Whether the baseline's wander was filtered out."""
    mode: ModeName
    """The one in force, which is `trigger` if a level was given."""
    averager: str
    """How epochs became the waveform."""
    window_samples: int
    """SWSA's window."""
    eta: float
    """SWSA's selection width."""
    duration_method: str
    """How the markers were set."""
    invert: bool
    """It says how a source was stored, so two sources are comparable even if it differs."""
    version: int
    """Of the measures. It rises with any change that shifts those of healthy units."""

    @classmethod
    def of(cls, settings: Settings, version: int = MEASURES_VERSION) -> "Conditions":
        """Those of a run.

        Args:
            settings: The run's.
            version: Of its measures.

        Returns:
            The conditions.
        """
        values = {f.name: getattr(settings, f.name) for f in fields(cls) if f.name != "version"}
        values["mode"] = settings.active_mode.name
        return cls(**values, version=version)

    def differences(self, other: "Conditions") -> list[str]:
        """Why two units' measures cannot be compared.

        Args:
            other: The other's conditions.

        Returns:
            A phrase for each difference.
        """
        pairs = ((name, getattr(self, key), getattr(other, key)) for key, name in NAMES.items())
        return [f"the {name} is {own} and not {its}" for name, own, its in pairs if own != its]
