"""streamer run: the session, under the window, the terminal view or log lines."""

import argparse
import contextlib

from streamer.cli import kept
from streamer.cli.settings_flags import mqtt_access_from, settings_from
from streamer.events import Notice
from streamer.exam.nerve.files import save_conduction
from streamer.exam.nerve.gatherer import lone_nerve
from streamer.outputs.folders import CONDUCTION_FILES, RESULT_FILES, claim, set_aside
from streamer.outputs.recording.playback import recorded_settings, recorded_stem
from streamer.runtime import run_log
from streamer.runtime.background import BackgroundSession
from streamer.runtime.options import RunOptions
from streamer.runtime.processes import loading, on_stop_signal, share_promptly
from streamer.runtime.sources import files_among
from streamer.views.qt.process import WindowProcess
from streamer.views.terminal import log
from streamer.views.terminal.console import print_results, print_set_aside

VISIT_FLAGS = ("study", *kept.DESCRIBING)


def run_live(arguments: argparse.Namespace, window: WindowProcess | None) -> int:
    options = _options(arguments)
    # Without a window, a visit is kept only if a flag speaks of one.
    of_a_visit = any(getattr(arguments, name) for name in VISIT_FLAGS)
    if window or of_a_visit:
        with loading():
            from streamer.cli.examine import examine, has_started

    with run_log.kept():
        window = window if window and has_started(window) else None
        if window or of_a_visit:
            session, visit = examine(window, arguments, options)
        else:
            session, visit = _run_in_terminal(arguments, options), None
        log.print_events([event for event in session.poll() if isinstance(event, Notice)])
    if session.results:
        print_results(session.results, visit)
    return int(session.failed_to_store)


def _run_in_terminal(arguments: argparse.Namespace, options: RunOptions) -> BackgroundSession:
    source, out = arguments.source, arguments.out
    settings = settings_from(arguments, recorded_settings(source))
    session = BackgroundSession(source, settings, options)
    on_stop_signal(session.interrupt)
    share_promptly()
    with claim(out) if out else contextlib.nullcontext():
        if out:
            may_sweep = settings.active_mode.finds == "sweep" or recorded_stem(source)
            names = [*RESULT_FILES, *(CONDUCTION_FILES if may_sweep else ())]
            print_set_aside(set_aside(out, names, files_among(source)))
        with session:
            log.show_best(session, arguments.headless)
        if out and session.results and session.results.sweeps:
            save_conduction(lone_nerve(session.results), out)
    return session


def _options(arguments: argparse.Namespace) -> RunOptions:
    device = arguments.audio_device or ""
    return RunOptions(
        audio=not arguments.no_audio,
        audio_device=int(device) if device.isdecimal() else device or None,
        volume=arguments.volume,
        speed=arguments.speed,
        loop=arguments.loop,
        duration_s=arguments.duration,
        mqtt=arguments.mqtt,
        mqtt_signal=arguments.mqtt_signal,
        mqtt_access=mqtt_access_from(arguments),
        record=arguments.record,
        out=arguments.out,
        headless=arguments.headless,
    )
