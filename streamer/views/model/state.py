"""What the views know of a run, built from its events. There is no Qt here."""

from collections import deque
from collections.abc import Iterable

from emg_drivers.stream import StreamInfo
from streamer import events
from streamer.core.modes.table import MODES, Mode
from streamer.core.settings import Settings
from streamer.views.model.picture import HISTORY_S, Picture

NEWS_S = 10  # of signal: time to look up from the patient and read it
MAX_NEWS = 3
DENSE_NOTICE = "too-dense"
SITE_CAUSES = {
    "moved": "The needle moved",
    "manual": "New site",
    "settings": "The settings changed",
}


class ViewState:
    def __init__(self) -> None:
        self.picture, self._site_news = Picture(), ""
        self.source: StreamInfo | None = None
        self.settings: Settings | None = None
        self.status = events.Status("waiting")
        self.health = events.Health()
        self.trigger_level: float | None = None
        self.discharges = 0
        self.lost_samples = 0
        self.dropped_events = 0
        self.notices: dict[str, str] = {}
        """The latest message of each code, oldest first."""
        self.lasting: list[str] = []
        """Warnings that stay for as long as their cause does."""
        self.too_dense = False
        self.recording: str | None = None
        self._news: deque[tuple[float, str]] = deque(maxlen=MAX_NEWS)
        self._closed: list[int] = []

    @property
    def mode(self) -> Mode:
        return self.settings.active_mode if self.settings else MODES["sort"]

    @property
    def running(self) -> bool:
        return self.settings is not None and not self.ended

    @property
    def news(self) -> list[str]:
        """What has lately happened to the units and the site, newest first."""
        since_s = self.picture.time_s - NEWS_S
        return [text for time_s, text in reversed(self._news) if time_s > since_s]

    @property
    def ended(self) -> bool:
        return self.status.state == "ended"

    @property
    def unit_name(self) -> str:
        """The signal's unit; empty until the source has said what it is."""
        if self.source is None:
            return ""
        return "µV" if self.source.calibrated else "counts"

    def consume(self, batch: Iterable[events.Event], dropped_events: int = 0) -> None:
        self.dropped_events = dropped_events
        for event in batch:
            if self.ended and isinstance(event, events.Status) and event.state == "waiting":
                self.restart([], dropped_events)  # another source is opening
            self._apply(event)

    def restart(self, standing: Iterable[events.Event], dropped_events: int) -> None:
        vars(self).update(vars(ViewState()))
        self.consume(standing, dropped_events)

    def warn(self, code: str, message: str) -> None:
        self.notices.pop(code, None)
        self.notices[code] = message

    def _apply(self, event: events.Event) -> None:
        picture = self.picture
        picture.firings.follow(event)
        match event:
            case events.Signal() if len(event.samples):
                picture.trace.add(event.start, event.samples)
                picture.firings.forget_before(picture.time_s - HISTORY_S)
                self._remove_closed()
            case events.Gap():
                self.lost_samples += event.lost_samples
                picture.gap_times_s.append(event.time_s)
                self.warn("lost", f"Samples were lost at {event.time_s:.1f} s.")
            case events.Discharge():
                self.discharges += 1
            case events.Revision():
                self.discharges += len(event.times_s) - event.replaced
            case events.Unit():
                picture.put(event)
            case events.UnitEnded():
                self._end_unit(event)
            case events.SiteStarted():
                self._start_site(event)
            case events.SortingState():
                self.too_dense = event.too_dense
            case events.Configured():
                self.source, self.settings = event.source, event.settings
                picture.site = max(picture.site, event.site)
                self._announce_site()
                if not self.mode.has_level or event.settings.trigger_uv is not None:
                    self.trigger_level = event.settings.trigger_uv
            case events.TriggerLevel():
                self.trigger_level = event.level
            case events.Marked():
                picture.mark_times_s.append(event.time_s)
            case events.RecordingState():
                self.recording = event.stem
            case events.Health():
                self.health = event
                # The session's counts come once a second, and hold what this view dropped.
                self.discharges, self.too_dense = event.discharges, event.too_dense
                self.lost_samples = max(self.lost_samples, event.lost_samples)
            case events.Notice() if event.code != DENSE_NOTICE:  # shown as a state instead
                self.warn(event.code, event.message)
            case events.Status():
                self.status = event

    def _end_unit(self, event: events.UnitEnded) -> None:
        if event.reason == "closed":
            self._closed.append(event.id)
            return
        self.picture.remove(event.id)
        if event.merged_into:
            self.picture.heirs[event.id] = event.merged_into
            self.announce(f"Unit {event.id} merged into unit {event.merged_into}")
        else:
            self.announce(f"Unit {event.id} withdrawn")

    def _remove_closed(self) -> None:
        """Only when more signal comes, so that a run's last picture is kept."""
        for unit_id in self._closed:
            self.picture.remove(unit_id)
            self.announce(f"Unit {unit_id} closed; the results keep it")
        self._closed = []

    def _start_site(self, event: events.SiteStarted) -> None:
        kept = "; the results keep the earlier units" if self._closed else ""
        self._closed = []
        self._news.clear()
        self.picture.start_site(event.site, event.time_s)
        self._site_news = f"{SITE_CAUSES[event.reason]}: site {event.site} started{kept}"
        if event.reason != "settings":  # which come next
            self._announce_site()

    def _announce_site(self) -> None:
        """A nerve has points, which the title names."""
        news, self._site_news = self._site_news, ""
        if news and self.mode.finds != "sweep":
            self.announce(news)

    def announce(self, text: str) -> None:
        self._news.append((self.picture.time_s, text))
