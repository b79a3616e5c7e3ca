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

    def rules(self) -> list[Rule]:
        return [
            (5 <= self.sweep_ms <= 500, "--sweep must be from 5 to 500 ms"),
            (0 <= self.blank_ms < self.sweep_ms, "--blank must be from 0 to the length of --sweep"),
        ]
