"""Which mains is there. Both are always listened for, and the settings say which is cancelled."""

from typing import Literal

import numpy as np

from emg_drivers.stream import Notice
from streamer.core.conditioning.hum import SEARCHED, Hum
from streamer.core.timebase import Samples

SHARED_HZ = 300  # a harmonic of both, which tells nothing
CHANCE = 0.95  # share of a harmonic, which a muscle's own signal passes only for moments
HEARD = 8  # cycles of clear hum. A doubtful cycle counts for less, or against
MISS = 4  # cycles undone by one that lacks the hum: a regular train has its lines in some only


class MainsCanceller:
    """With "auto", 50 Hz is cancelled from the start, and 60 Hz too once it is heard."""

    def __init__(self, mains: Literal["auto", 50, 60]) -> None:
        self._auto = mains == "auto"
        self._first, self._other = (Hum(60), Hum(50)) if mains == 60 else (Hum(50), Hum(60))
        self._telling = [h for h in range(SEARCHED) if (h + 1) * self._other.nominal_hz % SHARED_HZ]
        self._evidence = 0.0
        self._heard = False

    def __call__(self, samples: Samples) -> Samples:
        first, other = self._first, self._other
        out, done = np.empty_like(samples), 0
        while count := min(first.room, other.room, len(samples) - done):
            piece = slice(done, done := done + count)
            without_first = samples[piece] - first.ahead(count)
            if self._auto and self._heard:
                out[piece] = without_first - other.ahead(count)
                first.hear(samples[piece] - other.ahead(count))
            else:
                out[piece] = without_first
                first.hear(samples[piece])
            if other.hear(without_first) and not self._heard:
                self._listen()
        return out

    def skip(self, samples: int) -> None:
        self._first.skip(samples)
        self._other.skip(samples)

    @property
    def hum(self) -> float:
        """The amplitude of one sine wave with the power of all that is subtracted."""
        return float(np.linalg.norm([hum.amplitude for hum in self._cancelled]))

    @property
    def frequency_hz(self) -> float | None:
        """That of the loudest hum that is cancelled; None if it is not clear."""
        loudest = max(self._cancelled, key=lambda hum: hum.amplitude)
        return loudest.frequency_hz if loudest.locked else None

    def notices(self) -> list[Notice]:
        """What there is to say by now."""
        if not self._heard:
            return []
        given_hz, heard_hz = self._first.nominal_hz, self._other.nominal_hz
        if self._auto:
            return [Notice("mains", f"There is mains hum at {heard_hz} Hz, and it is cancelled.")]
        message = (
            f"There is mains hum at {heard_hz} Hz, but --mains {given_hz} leaves it in, so "
            f"durations may be wrong; give --mains {heard_hz} or auto."
        )
        return [Notice("wrong-mains", message)]

    @property
    def _cancelled(self) -> list[Hum]:
        return [self._first, self._other] if self._auto and self._heard else [self._first]

    def _listen(self) -> None:
        shares = self._other.shares.tolist()
        clear = (max(shares[h] for h in self._telling) - CHANCE) / (1 - CHANCE)
        self._evidence = max(0.0, self._evidence + clear - MISS * self._other.missed)
        self._heard = self._evidence > HEARD
        if self._heard:
            self._other.fade_in()
