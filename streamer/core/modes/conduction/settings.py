"""The settings of nerve conduction."""

from typing import Annotated, Literal

from streamer.core.setting_parts import Part, Rule, flag


class ConductionSettings(Part, frozen=True):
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
