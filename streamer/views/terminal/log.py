"""A run as log lines, for --headless and for output that is not a terminal."""

import itertools
import math
import sys
import time

from streamer.events import (
    Configured,
    Event,
    Gap,
    Health,
    Marked,
    Notice,
    RecordingState,
    SiteStarted,
    Status,
    Sweep,
    UnitEnded,
)
from streamer.runtime.commands import Link
from streamer.views.terminal.console import print_warning

POLL_S = 0.1
HEALTH_EVERY_S = 5


def show_best(link: Link, headless: bool) -> None:
    if sys.stdout.isatty() and not headless:
        from streamer.views.terminal import screen

        screen.show(link)
    else:
        show(link)


def show(link: Link) -> None:
    of_nerve = False
    while Status("ended") not in (events := link.poll()):
        of_nerve = print_events(events, of_nerve)
        time.sleep(POLL_S)
    print_events(events, of_nerve)


def print_events(events: list[Event], of_nerve: bool = False) -> bool:
    """`of_nerve` is whether the run is stimulating. Returns the same, after these events."""
    for event, following in itertools.pairwise([*events, None]):
        # A site's own settings come just after its start.
        if isinstance(told := following if isinstance(event, SiteStarted) else event, Configured):
            of_nerve = told.settings.active_mode.finds == "sweep"
        if isinstance(event, Notice):
            print_warning(event.message)
        elif isinstance(event, SiteStarted):
            place = "a point" if of_nerve else f"site {event.site}"
            print(f"{event.time_s:.1f} s: {place} starts ({event.reason})", flush=True)
        elif event and (line := _line(event)):
            print(line, flush=True)
    return of_nerve


def _line(event: Event) -> str | None:
    match event:
        case Configured(source):
            scale = f"{source.uv_per_count:.6g} µV a count" if source.calibrated else "uncalibrated"
            return f"source: {source.name} ({source.kind}), {source.rate_hz:g} Hz, {scale}"
        case Status(state, detail):
            return f"{state}: {detail}" if detail else state
        case UnitEnded(unit, "merged", merged_into):
            return f"unit {unit} is merged into unit {merged_into}"
        case Marked(time_s, text):
            return f"{time_s:.3f} s: mark {text!r}"
        case RecordingState(stem):
            return f"recording to {stem}" if stem else "not recording"
        case Sweep(time_s):
            return f"{time_s:.3f} s: stimulus"
        case Gap(time_s, _, lost_samples):
            return f"{time_s:.3f} s: gap of {lost_samples} samples"
        case Health() if abs(math.remainder(event.time_s, HEALTH_EVERY_S)) < 0.01:
            return (
                f"{event.time_s:.0f} s: {event.discharges} discharges, "
                f"{event.lost_samples} samples lost, {event.clipped_samples} clipped"
                + (f", {event.mqtt_dropped} MQTT messages dropped" if event.mqtt_dropped else "")
                + (f", {event.audio_underruns} sound gaps" if event.audio_underruns else "")
            )
    return None
