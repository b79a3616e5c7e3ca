"""The one settings model behind the flags, the TOML file, the window and saved results."""

import math
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta, inspect

NYQUIST_HZ = 10_000.0

READING = ("channel", "rate_hz", "uv_per_count", "baud", "protocol", "dtype", "channels")

Averager = Literal["swsa", "ensemble", "median", "five-closest"]


class SettingsError(ValueError):
    """A setting makes no sense. The message is one line that names it."""


def _flag(name: str, text: str) -> Meta:
    return Meta(title=name, description=text)


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How a source is read and analysed. Levels are in counts if the source is uncalibrated."""

    channel: Annotated[
        str | int | None, _flag("--channel", "channel to read, by name or by number from 0")
    ] = None
    rate_hz: Annotated[
        float | None, _flag("--rate", "sample rate in Hz, in place of the source's own")
    ] = None
    uv_per_count: Annotated[
        float | None, _flag("--uv-per-count", "scale, in place of the source's own")
    ] = None
    baud: Annotated[int, _flag("--baud", "speed of a serial port")] = 921_600
    protocol: Annotated[
        Literal["framed", "raw", "spikerbox"], _flag("--protocol", "wire format of a serial port")
    ] = "framed"
    dtype: Annotated[
        str | None, _flag("--dtype", "sample type of a raw binary file, as int16 or float32be")
    ] = None
    channels: Annotated[
        int | None, _flag("--channels", "channels interleaved in a raw file or stream")
    ] = None

    invert: Annotated[bool, _flag("--invert", "the source is stored negative-up")] = False
    mains: Annotated[
        Literal["auto", 50, 60, "off"], _flag("--mains", "mains frequency to cancel")
    ] = "auto"
    highpass_hz: Annotated[float, _flag("--highpass", "lower band edge in Hz; 0 for none")] = 3.0
    lowpass_hz: Annotated[float, _flag("--lowpass", "upper band edge in Hz")] = NYQUIST_HZ

    mode: Annotated[
        Literal["sort", "trigger", "rest", "conduction"],
        _flag("--mode", "sort units, average what passes a level, examine at rest, or cut sweeps"),
    ] = "sort"
    trigger_uv: Annotated[
        float | None,
        _flag("--trigger-uv", "trigger at this level, and do not sort; below 0 for negative peaks"),
    ] = None
    trigger_max_uv: Annotated[
        float | None, _flag("--trigger-max-uv", "window: skip potentials that pass this level")
    ] = None
    holdoff_ms: Annotated[
        float, _flag("--holdoff", "time in ms after a peak in which nothing triggers")
    ] = 15.0

    averager: Annotated[Averager, _flag("--averager", "how epochs become a waveform")] = "swsa"
    window_samples: Annotated[int, _flag("--window", "SWSA window length in samples")] = 250
    eta: Annotated[float, _flag("--eta", "SWSA selection width")] = 1.0
    epochs: Annotated[int, _flag("--epochs", "number of latest epochs in a waveform")] = 100
    duration_method: Annotated[
        Literal["steady", "conventional", "wavelet"],
        _flag("--duration-method", "how the markers are set"),
    ] = "steady"
    cancel_baseline: Annotated[
        bool, _flag("--cancel-baseline", "fit a high-pass filter to the baseline's own wander")
    ] = False

    response: Annotated[
        Literal["motor", "sensory"], _flag("--response", "conduction: sensory ones are averaged")
    ] = "motor"
    response_end: Annotated[
        Literal["negative", "positive"], _flag("--response-end", "the phase that ends a motor one")
    ] = "negative"
    stimulus: Annotated[
        Literal["artefact", "marker"], _flag("--stimulus", "how a stimulus is found")
    ] = "artefact"
    blank_ms: Annotated[float, _flag("--blank", "time in ms ignored after a stimulus")] = 0.5
    sweep_ms: Annotated[float, _flag("--sweep", "time in ms kept after a stimulus")] = 30.0

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            value = getattr(self, name)
            if isinstance(value, float) and not math.isfinite(value):
                raise SettingsError(f"{name} must be a finite number, not {value}")
        for holds, message in self._rules():
            if not holds:
                raise SettingsError(message)

    def _rules(self) -> list[tuple[bool, str]]:
        level, ceiling = self.trigger_uv, self.trigger_max_uv
        return [
            (self.rate_hz is None or self.rate_hz > 0, "--rate must be above 0 Hz"),
            (
                self.uv_per_count is None or self.uv_per_count > 0,
                "--uv-per-count must be above 0; use --invert to flip the signal",
            ),
            (self.baud > 0, "--baud must be above 0"),
            (self.channels is None or self.channels > 0, "--channels must be above 0"),
            (self.mains in ("auto", 50, 60, "off"), "--mains must be auto, 50, 60 or off"),
            (
                0 < self.lowpass_hz <= NYQUIST_HZ,
                f"--lowpass must be above 0 and at most {NYQUIST_HZ:g} Hz, half the working rate",
            ),
            (
                0 <= self.highpass_hz < self.lowpass_hz,
                f"--highpass must be at least 0 and below --lowpass ({self.lowpass_hz:g} Hz)",
            ),
            (
                self.mode in ("sort", "trigger", "rest", "conduction"),
                "--mode must be sort, trigger, rest or conduction",
            ),
            (level != 0, "--trigger-uv must not be 0; give a level outside the noise, as -100"),
            (
                ceiling is None or (bool(level) and ceiling / (level or 1) > 1),
                "--trigger-max-uv must lie beyond --trigger-uv, on the same side of 0",
            ),
            (1 <= self.holdoff_ms <= 1000, "--holdoff must be from 1 to 1000 ms"),
            (
                self.averager in ("swsa", "ensemble", "median", "five-closest"),
                "--averager must be swsa, ensemble, median or five-closest",
            ),
            (1 <= self.window_samples <= 1000, "--window must be from 1 to 1000 samples"),
            (self.eta >= 0, "--eta must be at least 0"),
            (
                self.duration_method in ("steady", "conventional", "wavelet"),
                "--duration-method must be steady, conventional or wavelet",
            ),
            (5 <= self.sweep_ms <= 500, "--sweep must be from 5 to 500 ms"),
            (0 <= self.blank_ms < self.sweep_ms, "--blank must be from 0 to the length of --sweep"),
            (1 <= self.epochs <= 1000, "--epochs must be from 1 to 1000"),
        ]

    @property
    def sorting(self) -> bool:
        return self.mode == "sort" and self.trigger_uv is None

    def differs(self, other: "Settings", fields: tuple[str, ...]) -> bool:
        return any(getattr(self, name) != getattr(other, name) for name in fields)

    def changed(self, **changes: Any) -> "Settings":
        """A checked copy with some fields replaced."""
        try:
            return msgspec.convert(msgspec.structs.asdict(self) | changes, Settings)
        except msgspec.ValidationError as error:
            raise SettingsError(str(error).replace("`$.", "`")) from None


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
