"""What there is to say about the mains. streamer/compiled/hum.pxi explains the canceller."""

import math
from typing import Literal

from emg_drivers.stream import Notice
from streamer.compiled.conditioning import Mains


class MainsCanceller:
    """With "auto", 50 Hz is cancelled from the start, and 60 Hz too once it is heard."""

    def __init__(self, mains: Literal["auto", 50, 60]) -> None:
        self._mains = mains
        self.stage = Mains(sixty_first=mains == 60, both=mains == "auto")

    @property
    def hum(self) -> float:
        """The amplitude of one sine wave with the power of all that is subtracted."""
        return math.hypot(*(amplitude for amplitude, _ in self.stage.cancelled()))

    @property
    def frequency_hz(self) -> float | None:
        """That of the loudest hum that is cancelled; None if it is not clear."""
        return max(self.stage.cancelled(), key=lambda hum: hum[0])[1]

    def notices(self) -> list[Notice]:
        """What there is to say by now."""
        if not self.stage.heard:
            return []
        given_hz, heard_hz = (60, 50) if self._mains == 60 else (50, 60)
        if self._mains == "auto":
            return [Notice("mains", f"There is mains hum at {heard_hz} Hz, and it is cancelled.")]
        message = (
            f"There is mains hum at {heard_hz} Hz, but --mains {given_hz} leaves it in, so "
            f"durations may be wrong; give --mains {heard_hz} or auto."
        )
        return [Notice("wrong-mains", message)]
