"""The trigger's settings."""

from typing import Annotated

from streamer.core.setting_parts import Part, Rule, flag


class TriggerSettings(Part, frozen=True):
    trigger_uv: Annotated[
        float | None,
        flag("--trigger-uv", "trigger at this level, and do not sort; below 0 for negative peaks"),
    ] = None
    trigger_max_uv: Annotated[
        float | None, flag("--trigger-max-uv", "window: skip potentials that pass this level")
    ] = None
    holdoff_ms: Annotated[
        float, flag("--holdoff", "time in ms after a peak in which nothing triggers")
    ] = 15.0

    def rules(self) -> list[Rule]:
        level, ceiling = self.trigger_uv, self.trigger_max_uv
        return [
            (level != 0, "--trigger-uv must not be 0; give a level outside the noise, as -100"),
            (
                ceiling is None or (bool(level) and ceiling / (level or 1) > 1),
                "--trigger-max-uv must lie beyond --trigger-uv, on the same side of 0",
            ),
            (1 <= self.holdoff_ms <= 1000, "--holdoff must be from 1 to 1000 ms"),
        ]
