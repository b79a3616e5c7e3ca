"""streamer run: the session, under the window, the terminal view or log lines."""

import argparse
import sys

from streamer.cli import on_stop_signal
from streamer.cli.settings_flags import mqtt_access_from, settings_from
from streamer.events import Notice
from streamer.outputs.recording.control import RECORDING_FAILED
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.background import BackgroundSession
from streamer.runtime.options import RunOptions
from streamer.views.qt.process import NoWindowError, WindowProcess
from streamer.views.terminal import log
from streamer.views.terminal.console import print_results, print_warning

SWITCH_S = 0.0005  # how long a frame or the sound card waits for the GIL; Python's own is 5 ms
STUDY_FLAGS = ("study", "muscle", "reference", "label", "notes")


def run_live(arguments: argparse.Namespace, window: WindowProcess | None) -> int:
    settings = settings_from(arguments, recorded_settings(arguments.source))
    session = BackgroundSession(arguments.source, settings, _options(arguments))
    on_stop_signal(session.interrupt)
    sys.setswitchinterval(SWITCH_S)
    if not (window and _shown_in_window(window, session, arguments)):
        _warn_of_unused_study_flags(arguments)
        with session:
            if sys.stdout.isatty() and not arguments.headless:
                from streamer.views.terminal import screen

                screen.show(session)
            else:
                log.show(session)
        if arguments.out and session.results and session.results.sweeps:
            from streamer.exam.gather import save_sweeps

            save_sweeps(session.results, arguments.out)
    log.print_events([event for event in session.poll() if isinstance(event, Notice)])
    if session.results:
        print_results(session.results)
    failed = session.results and any(n.code == RECORDING_FAILED for n in session.results.notices)
    return int(bool(failed))


def _warn_of_unused_study_flags(arguments: argparse.Namespace) -> None:
    if flags := [f"--{name}" for name in STUDY_FLAGS if getattr(arguments, name)]:
        print_warning(
            f"without the window no study is made, so this run ignores {', '.join(flags)}; "
            "use --record, and then `streamer study`"
        )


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


def _shown_in_window(
    window: WindowProcess, session: BackgroundSession, arguments: argparse.Namespace
) -> bool:
    from streamer.cli.study import open_study
    from streamer.exam.examination import Examination
    from streamer.exam.muscle.reference import load_reference

    saved = arguments.study
    folder = arguments.out or (saved and (saved if saved.is_dir() else saved.parent))
    reference = load_reference(arguments.reference) if arguments.reference else None
    examination = Examination(open_study(arguments, saved, folder), folder, reference)
    try:
        window.wait_until_ready()
    except NoWindowError as problem:
        print_warning(f"no window: {problem}")
        return False
    with session:
        reports = window.show(
            session, examination, None if arguments.no_audio else arguments.volume
        )
    for report in reports:
        print(f"wrote {report}")
    return True
