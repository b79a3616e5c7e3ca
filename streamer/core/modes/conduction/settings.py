"""The settings of nerve conduction."""

from typing import Annotated, Any, Literal

from streamer.core.setting_parts import Part, Rule, flag

Test = Literal["motor", "sensory", "f-wave", "h-reflex", "repetitive"]

_MUSCLE = {"mode": "conduction", "response": "motor", "highpass_hz": 3.0, "lowpass_hz": 10_000.0}
TEST_DEFAULTS: dict[str, dict[str, Any]] = {
    "motor": _MUSCLE | {"sweep_ms": 45.0},  # holds a slow and dispersed response from the knee
    "sensory": _MUSCLE
    | {"response": "sensory", "highpass_hz": 20.0, "lowpass_hz": 2000.0, "sweep_ms": 20.0},
    "f-wave": _MUSCLE | {"sweep_ms": 100.0},
    "h-reflex": _MUSCLE | {"sweep_ms": 80.0},
    "repetitive": _MUSCLE | {"sweep_ms": 30.0},  # ends before the next stimulus, up to 30 Hz
}
"""What choosing a test sets, unless it is given too."""


class ConductionSettings(Part, frozen=True):
    test: Annotated[
        Test | None, flag("--test", "the kind of nerve test; it brings its own filters and sweep")
    ] = None
    response: Annotated[
        Literal["motor", "sensory"], flag("--response", "conduction: sensory ones are averaged")
    ] = "motor"
    response_end: Annotated[
        Literal["negative", "positive"], flag("--response-end", "the phase that ends a motor one")
    ] = "negative"
    stimulus: Annotated[
        Literal["artefact", "marker"], flag("--stimulus", "how a stimulus is found")
    ] = "artefact"
    blank_ms: Annotated[float, flag("--blank", "time in ms ignored after a stimulus")] = 0.5
    sweep_ms: Annotated[float, flag("--sweep", "time in ms kept after a stimulus")] = 30.0
    late_from_ms: Annotated[
        float | None, flag("--late-from", "ms from which to seek a late response, not the M-wave")
    ] = None
    late_to_ms: Annotated[float | None, flag("--late-to", "ms up to which it is sought")] = None

    def rules(self) -> list[Rule]:
        return [
            (
                self.test in (None, "sensory") or self.response == "motor",
                f"--response sensory does not go with --test {self.test}",
            ),
            (5 <= self.sweep_ms <= 500, "--sweep must be from 5 to 500 ms"),
            (0 <= self.blank_ms < self.sweep_ms, "--blank must be from 0 to the length of --sweep"),
            (
                self.late_from_ms is None or self.late_from_ms >= self.blank_ms + 4,
                "--late-from must be at least 4 ms after the blanking",
            ),
            (
                self.late_to_ms is None or self.late_to_ms >= (self.late_from_ms or 0) + 10,
                "--late-to must be at least 10 ms after --late-from",
            ),
        ]
