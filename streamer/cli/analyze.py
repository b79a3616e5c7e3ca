"""streamer analyze"""

import argparse
import functools
import multiprocessing
import re
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import synchronize
from pathlib import Path

from streamer.cli import INTERRUPTED, on_stop_signal
from streamer.cli.settings_flags import settings_from
from streamer.core.results import Results
from streamer.core.settings import Settings, SettingsError
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.offline import analyze
from streamer.views.terminal.console import (
    USER_ERRORS,
    print_error,
    print_results,
    print_warning,
    tell_of_compiling,
)

Outcome = Results | Exception | None

_stop: threading.Event | synchronize.Event = threading.Event()


def main(arguments: argparse.Namespace) -> int:
    failed = False
    for outcome in outcomes(
        arguments, arguments.sources, _folders(arguments.sources, arguments.out)
    ):
        if isinstance(outcome, Exception):
            print_error(outcome)
            failed = True
        elif outcome:
            print_results(outcome)
            for notice in outcome.notices:
                print_warning(notice.message)
    if _stop.is_set():
        print_warning("stopped early; the results cover the signal read so far")
        return INTERRUPTED
    return int(failed)


def outcomes(
    arguments: argparse.Namespace,
    sources: list[str],
    folders: list[Path | None],
    base: Settings | None = None,
) -> Iterator[Outcome]:
    """In order; None for a source that was not begun before a stop signal.

    `base` stands in for the defaults, unless a source was recorded with settings of its own.
    """
    if arguments.jobs < 1:
        raise SettingsError("--jobs must be at least 1")
    settings_from(arguments)  # a bad flag is one error, and not one for each source
    tell_of_compiling()
    job = functools.partial(_analyze, arguments, base)
    if min(arguments.jobs, len(sources)) <= 1:
        _obey(threading.Event())
        yield from map(job, sources, folders)
        return
    context = multiprocessing.get_context("spawn")
    _obey(stop := context.Event())
    with ProcessPoolExecutor(arguments.jobs, context, _obey, (stop,)) as pool:
        yield from pool.map(job, sources, folders)


def _obey(stop: threading.Event | synchronize.Event) -> None:
    global _stop
    _stop = stop
    # From a thread, because the handler may interrupt a call that holds the event's lock.
    on_stop_signal(lambda: threading.Thread(target=stop.set).start())


def _analyze(
    arguments: argparse.Namespace, base: Settings | None, source: str, out: Path | None
) -> Outcome:
    if _stop.is_set():
        return None
    try:
        settings = settings_from(arguments, recorded_settings(source, base))
        return analyze(
            source, settings, out=out, duration_s=arguments.duration, should_stop=_stop.is_set
        )
    except USER_ERRORS as error:
        return error


def _folders(sources: list[str], out: Path | None) -> list[Path | None]:
    """One source writes to `out`; several each get a subfolder with a name of its own."""
    if out is None or len(sources) == 1:
        return [out] * len(sources)
    names: list[str] = []
    for source in sources:
        stem = re.sub(r"[^\w.-]+", "_", source) if source.startswith("sim:") else Path(source).stem
        name, copy = stem, 1
        while name.casefold() in map(str.casefold, names):
            copy += 1
            name = f"{stem}_{copy}"
        names.append(name)
    return [out / name for name in names]
