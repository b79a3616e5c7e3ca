"""What can be asked of the simulator, and its text form: `sim:MUSCLE?option=value&…`."""

from dataclasses import dataclass
from typing import Any

from emg_drivers import SourceError
from streamer.core.timebase import RATE_HZ
from streamer.simulation.muscle import MUSCLES
from streamer.simulation.spontaneous import KINDS

PREFIX = "sim:"
RESPONSES = ("motor", "sensory")
NAMES = (*MUSCLES, *KINDS, *RESPONSES)
NERVE = ("distance_mm", "velocity_m_s")
WHOLE_NUMBERS = ("seed", "units", "graded")
STIMULATION: dict[str, tuple[float, float]] = {
    "tail_uv": (-15_000, 15_000),
    "tail_ms": (0.5, 100),
    "hump": (0, 2),
    "positivity": (0, 2),
    "late_ms": (5, 200),
    "late_share": (0, 1),
    "persistence": (0, 1),
    "graded": (2, 1000),
    "rate_hz": (0.1, 50),
    "decrement": (0, 1),
    "increment": (0, 20),
    "cord_mm": (100, 1500),
    "f_waves": (0, 10),
    "h_reflex": (0, 1),
    "a_wave_mm": (20, 1500),
    "axon_loss": (0, 1),
    "from_mm": (0, 2000),
    "to_mm": (0, 2000),
    "slowing": (0, 0.9),
    "block": (0, 1),
    "dispersion_ms": (0, 50),
}
RANGES: dict[str, tuple[float, float]] = {
    "seed": (0, 2**32 - 1),
    "units": (0, 40),
    "effort": (0, 1),
    "ramp_s": (0, 3600),
    "noise_uv": (0, 10_000),
    "hum_uv": (0, 10_000),
    "mains_hz": (10, 1000),
    "wander_uv": (0, 10_000),
    "distance_mm": (20, 1000),
    "velocity_m_s": (5, 120),
    **STIMULATION,
    "duration_s": (1 / RATE_HZ, 10**7),
}


@dataclass(frozen=True)
class Options:
    muscle: str = "normal"
    seed: int = 0
    units: int | None = None
    """Near, labelled units. None leaves their number to the muscle and the effort."""
    effort: float = 0.1
    ramp_s: float = 0.0
    noise_uv: float = 2.0
    hum_uv: float = 2.0
    mains_hz: float = 50.0
    wander_uv: float = 10.0
    distance_mm: float = 80.0
    """From the stimulus to the recording electrode."""
    velocity_m_s: float = 55.0
    tail_uv: float = 0.0
    tail_ms: float = 7.0
    hump: float = 0.0
    positivity: float = 0.0
    late_ms: float | None = None
    late_share: float = 0.04
    persistence: float = 1.0
    graded: int | None = None
    """The stimuli over which the strength rises from none. None starts at full strength."""
    rate_hz: float = 2.0
    """Stimuli a second."""
    decrement: float = 0.0
    increment: float = 0.0
    cord_mm: float = 700.0
    f_waves: float = 0.0
    h_reflex: float = 0.0
    a_wave_mm: float | None = None
    axon_loss: float = 0.0
    from_mm: float = 100.0
    to_mm: float = 200.0
    slowing: float = 0.0
    block: float = 0.0
    dispersion_ms: float = 0.0
    duration_s: float | None = None
    """None for an endless signal."""

    def __post_init__(self) -> None:
        if self.muscle not in NAMES:
            choices = ", ".join(PREFIX + name for name in NAMES)
            raise SourceError(f"no simulation is named {self.muscle!r}; use one of {choices}")
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise _bad_value(name, value)
        if self.from_mm >= self.to_mm:
            raise SourceError("simulator option from_mm must be less than to_mm")
        if self.units and not self.effort:
            raise SourceError("no simulated unit fires at effort=0; raise effort or give units=0")

    def text(self, with_defaults: bool) -> str:
        """The text that `parse_options` turns back into these options."""
        values = {
            name: getattr(self, name)
            for name in RANGES
            if name not in NERVE or self.muscle in RESPONSES
        }
        query = "&".join(
            f"{name}={str(value).removesuffix('.0')}"
            for name, value in values.items()
            if value is not None
            and (value != getattr(Options, name) or (with_defaults and name not in STIMULATION))
        )
        return f"{PREFIX}{self.muscle}?{query}".removesuffix("?")


def parse_options(text: str) -> Options:
    if not text.startswith(PREFIX):
        raise SourceError(f"{text!r} is not a simulation; give one such as sim:normal")
    muscle, _, query = text.removeprefix(PREFIX).partition("?")
    options: dict[str, Any] = {"muscle": muscle}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        if name not in RANGES:
            raise SourceError(f"the simulator has no option {name!r}; use {', '.join(RANGES)}")
        if name in options:
            raise SourceError(f"simulator option {name} is given twice; keep one")
        try:
            options[name] = int(value) if name in WHOLE_NUMBERS else float(value)
        except ValueError:
            raise _bad_value(name, value) from None
    parsed = Options(**options)
    if muscle not in RESPONSES and (given := [name for name in options if name in STIMULATION]):
        sources = " or ".join(PREFIX + name for name in RESPONSES)
        raise SourceError(f"simulator option {given[0]} needs a stimulus; use {sources}")
    return parsed


def _bad_value(name: str, value: object) -> SourceError:
    low, high = RANGES[name]
    kind = "a whole number" if name in WHOLE_NUMBERS else "a number"
    return SourceError(
        f"simulator option {name} must be {kind} from {low} to {high}, not {value!r}"
    )
