"""The conditioning stages that the settings ask for."""

from streamer.compiled.conditioning import Stages
from streamer.core.conditioning.band import BandFilter
from streamer.core.conditioning.mains import MainsCanceller
from streamer.core.conditioning.resample import resampler_from
from streamer.core.conditioning.wander import WanderCanceller
from streamer.core.events import Event, Signal
from streamer.core.settings import Settings
from streamer.core.timebase import Samples


class Conditioner:
    """Call `resume` before each unbroken stretch and `flush` after it.

    It gives a signal with the converter's `step`, in counts, or nothing while it holds samples.
    """

    def __init__(self, rate_hz: float, settings: Settings, uv_per_count: float = 1.0) -> None:
        self.mains = None if settings.mains == "off" else MainsCanceller(settings.mains)
        self._stages = Stages(
            scale=-uv_per_count if settings.invert else uv_per_count,
            drops_offset=settings.highpass_hz > 0,
            resampler=resampler_from(rate_hz),
            band=BandFilter(settings.highpass_hz, settings.lowpass_hz),
            mains=self.mains.stage if self.mains else None,
        )
        self._wander = WanderCanceller() if settings.cancel_baseline else None
        self._count_uv, self._step = abs(uv_per_count), 0.0

    def resume(self, source_index: int) -> None:
        self._stages.resume(source_index)

    def __call__(self, counts: Samples, step: float = 0.0) -> list[Event]:
        self._step = step * self._count_uv
        return self._signal(self._stages(counts))

    def flush(self) -> list[Event]:
        return self._signal(self._stages.flush())

    def _signal(self, samples: Samples) -> list[Event]:
        if not (count := len(samples)):
            return []
        if self._wander:
            samples = self._wander(samples)
        return [Signal(self._stages.next - count, samples, self._step)]
