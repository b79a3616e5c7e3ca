"""The one settings model behind the flags, the TOML file, the window and saved results."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import inspect

from streamer.core.modes.conduction.settings import TEST_DEFAULTS, ConductionSettings
from streamer.core.modes.table import MODES, Mode
from streamer.core.modes.trigger.settings import TriggerSettings
from streamer.core.setting_parts import Part, Rule, flag

NYQUIST_HZ = 10_000.0

Averager = Literal["swsa", "ensemble", "median", "five-closest"]
if TYPE_CHECKING:
    ModeName = str
else:
    ModeName = Literal[tuple(MODES)]


class SettingsError(ValueError):
    """A setting makes no sense. The message is one line that names it."""


class ReadingSettings(Part, frozen=True):
    channel: Annotated[
        str | int | None, flag("--channel", "channel to read, by name or by number from 0")
    ] = None
    rate_hz: Annotated[
        float | None, flag("--rate", "sample rate in Hz, in place of the source's own")
    ] = None
    uv_per_count: Annotated[
        float | None, flag("--uv-per-count", "scale, in place of the source's own")
    ] = None
    baud: Annotated[int, flag("--baud", "speed of a serial port")] = 921_600
    protocol: Annotated[
        Literal["framed", "raw", "spikerbox", "text"],
        flag("--protocol", "wire format of a serial port"),
    ] = "framed"
    dtype: Annotated[
        str | None, flag("--dtype", "sample type of a raw file or stream, as int16 or float32be")
    ] = None
    channels: Annotated[
        int | None, flag("--channels", "channels interleaved in a raw file or stream")
    ] = None

    def rules(self) -> list[Rule]:
        return [
            (self.rate_hz is None or self.rate_hz > 0, "--rate must be above 0 Hz"),
            (
                self.uv_per_count is None or self.uv_per_count > 0,
                "--uv-per-count must be above 0; use --invert to flip the signal",
            ),
            (self.baud > 0, "--baud must be above 0"),
            (self.channels is None or self.channels > 0, "--channels must be above 0"),
        ]


class SignalSettings(Part, frozen=True):
    invert: Annotated[bool, flag("--invert", "the source is stored negative-up")] = False
    mains: Annotated[
        Literal["auto", 50, 60, "off"], flag("--mains", "mains frequency to cancel")
    ] = "auto"
    highpass_hz: Annotated[float, flag("--highpass", "lower band edge in Hz; 0 for none")] = 3.0
    lowpass_hz: Annotated[float, flag("--lowpass", "upper band edge in Hz")] = NYQUIST_HZ
    mode: Annotated[
        ModeName,
        flag("--mode", "sort units, average what passes a level, examine at rest, or cut sweeps"),
    ] = "sort"

    def rules(self) -> list[Rule]:
        return [
            (
                0 < self.lowpass_hz <= NYQUIST_HZ,
                f"--lowpass must be above 0 and at most {NYQUIST_HZ:g} Hz, half the working rate",
            ),
            (
                0 <= self.highpass_hz < self.lowpass_hz,
                f"--highpass must be at least 0 and below --lowpass ({self.lowpass_hz:g} Hz)",
            ),
        ]


class AveragingSettings(Part, frozen=True):
    averager: Annotated[Averager, flag("--averager", "how epochs become a waveform")] = "swsa"
    window_samples: Annotated[int, flag("--window", "SWSA window length in samples")] = 250
    eta: Annotated[float, flag("--eta", "SWSA selection width")] = 1.0
    epochs: Annotated[int, flag("--epochs", "number of latest epochs in a waveform")] = 100
    duration_method: Annotated[
        Literal["steady", "conventional", "wavelet"],
        flag("--duration-method", "how the markers are set"),
    ] = "steady"
    cancel_baseline: Annotated[
        bool, flag("--cancel-baseline", "fit a high-pass filter to the baseline's own wander")
    ] = False

    def rules(self) -> list[Rule]:
        return [
            (1 <= self.window_samples <= 1000, "--window must be from 1 to 1000 samples"),
            (self.eta >= 0, "--eta must be at least 0"),
            (1 <= self.epochs <= 1000, "--epochs must be from 1 to 1000"),
        ]


PARTS = (ReadingSettings, SignalSettings, TriggerSettings, AveragingSettings, ConductionSettings)
_FIELDS = [field for part in PARTS for field in msgspec.structs.fields(part)]
if TYPE_CHECKING:

    class _All(
        ReadingSettings,
        SignalSettings,
        TriggerSettings,
        AveragingSettings,
        ConductionSettings,
        frozen=True,
    ): ...

else:  # a Struct cannot inherit fields from several others
    _All = msgspec.defstruct(
        "_All", [(f.name, f.type, f.default) for f in _FIELDS], bases=(Part,), kw_only=True
    )

READING = ReadingSettings.__struct_fields__
CONDITIONING = ("invert", "mains", "highpass_hz", "lowpass_hz", "cancel_baseline")
DETECTION = ("mode", "test", "response", "sweep_ms", *TriggerSettings.__struct_fields__)


class Settings(_All, frozen=True):
    """How a source is read and analysed. Levels are in counts if the source is uncalibrated.

    It is frozen, and takes its fields by name. A value that makes no sense raises `SettingsError`.
    """

    def __post_init__(self) -> None:
        for field in _FIELDS:
            msgspec.structs.force_setattr(
                self, field.name, _checked(field, getattr(self, field.name))
            )
        if self.test == "sensory":
            msgspec.structs.force_setattr(self, "response", "sensory")
        for holds, message in (rule for part in PARTS for rule in part.rules(self)):
            if not holds:
                raise SettingsError(message)

    @property
    def active_mode(self) -> Mode:
        """The mode in force: a trigger level selects the trigger in place of sorting."""
        triggered = MODES[self.mode].sorts and self.trigger_uv is not None
        return MODES["trigger" if triggered else self.mode]

    @property
    def sorting(self) -> bool:
        """Whether units are sorted."""
        return self.active_mode.sorts

    def differs(self, other: "Settings", fields: tuple[str, ...]) -> bool:
        """Compare some fields.

        Args:
            other: The settings to compare with.
            fields: Their names.

        Returns:
            Whether any of them differs.
        """
        return any(getattr(self, name) != getattr(other, name) for name in fields)

    def changed(self, /, **changes: Any) -> "Settings":
        """Replace some fields. Another `test` brings its mode, filters and sweep, unless given.

        Args:
            changes: The new values, by name.

        Returns:
            A checked copy.

        Raises:
            SettingsError: A name is unknown, or a value makes no sense.
        """
        if unknown := changes.keys() - set(self.__struct_fields__):
            raise SettingsError(f"there is no setting {min(unknown)!r}")
        if (test := changes.get("test")) != self.test:
            changes = TEST_DEFAULTS.get(str(test), {}) | changes
        return Settings(**msgspec.structs.asdict(self) | changes)


def _checked(field: msgspec.structs.FieldInfo, given: Any) -> Any:
    """As its field's own type. NumPy numbers, whole floats and 0 or 1 for a switch pass."""
    value = given.item() if getattr(given, "ndim", None) == 0 else given
    if isinstance(value, float) and not math.isfinite(value):
        raise SettingsError(f"{field.name} must be a finite number, not {value}")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(field.default, bool) and isinstance(value, int) and value in (0, 1):
        return bool(value)
    try:
        return msgspec.convert(value, field.type)
    except (msgspec.ValidationError, TypeError) as error:
        described = next(each for each in described_fields() if each.name == field.name)
        choices = getattr(described.kind, "values", None)
        why = f"choose from {', '.join(map(str, choices))}" if choices else error
        raise SettingsError(f"{field.name} ({described.flag}) cannot be {given!r}: {why}") from None


class Described(NamedTuple):
    name: str
    flag: str
    text: str
    kind: inspect.Type
    default: Any


def described_fields() -> list[Described]:
    """The settings as flags and forms need them."""
    model, described = inspect.type_info(Settings), []
    assert isinstance(model, inspect.StructType)
    for field in model.fields:
        assert isinstance(field.type, inspect.Metadata) and field.type.extra_json_schema
        flag, text = (field.type.extra_json_schema[key] for key in ("title", "description"))
        described.append(Described(field.name, flag, text, field.type.type, field.default))
    return described
