"""streamer analyze"""

import argparse
import contextlib
import ctypes
import functools
import multiprocessing
import os
import re
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import synchronize
from pathlib import Path
from typing import TypeAlias

from streamer.cli import INTERRUPTED
from streamer.cli.settings_flags import settings_from
from streamer.core.results import Results
from streamer.core.settings import Settings, SettingsError
from streamer.exam.muscle.run import PARTIAL
from streamer.outputs.folders import RESULT_FILES, protect_inputs
from streamer.outputs.recording.playback import recorded_settings
from streamer.runtime.offline import analyze
from streamer.runtime.processes import on_stop_signal
from streamer.views.terminal.console import (
    USER_ERRORS,
    print_error,
    print_results,
    print_set_aside,
    print_warning,
)
from streamer.views.terminal.progress import progress

Outcome = Results | Exception | None
Seconds: TypeAlias = "list[float] | ctypes.Array[ctypes.c_double]"

_stop: threading.Event | synchronize.Event = threading.Event()
_read_s: Seconds = []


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
    return interruption() or int(failed)


def interruption() -> int:
    """The exit status that a stop signal during `outcomes` calls for, or 0."""
    if not _stop.is_set():
        return 0
    print_warning("stopped early; the results cover the signal read so far")
    _stop.clear()
    return INTERRUPTED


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
    job, numbers = functools.partial(_analyze, arguments, base, sources), range(len(sources))
    done: Iterator[tuple[Outcome, list[Path]]]
    with contextlib.ExitStack() as stack:
        if min(arguments.jobs, len(sources)) <= 1:
            _join(threading.Event(), [0.0] * len(sources))
            done = map(job, numbers, folders)
        else:
            context = multiprocessing.get_context("spawn")
            shared = context.Event(), context.RawArray("d", len(sources))
            _join(*shared)
            pool = stack.enter_context(ProcessPoolExecutor(arguments.jobs, context, _join, shared))
            done = pool.map(job, numbers, folders)
        for number in numbers:
            with progress(functools.partial(_describe, sources, number)):
                outcome, moved = next(done)
            for folder in moved:
                print_set_aside(folder)
            yield outcome


def _join(stop: threading.Event | synchronize.Event, read_s: Seconds) -> None:
    """What all the processes of a command share."""
    global _stop, _read_s
    _stop, _read_s = stop, read_s
    # From a thread, because the handler may interrupt a call that holds the event's lock.
    on_stop_signal(lambda: threading.Thread(target=stop.set).start())


def _describe(sources: list[str], number: int) -> str:
    place = f" {number + 1} of {len(sources)}" if len(sources) > 1 else ""
    return f"Analysing{place}: {_read_s[number]:.0f} s of {sources[number]}"


def _analyze(
    arguments: argparse.Namespace,
    base: Settings | None,
    sources: list[str],
    number: int,
    out: Path | None,
) -> tuple[Outcome, list[Path]]:
    """With the folder, if any, that earlier work was moved to."""
    source = sources[number]
    moved: list[Path] = []
    if _stop.is_set():
        return None, moved
    try:
        if out and len(sources) > 1:  # `analyze` guards only its own source
            home = os.path.realpath(out)
            near = [name for name in sources if str(Path(os.path.realpath(name)).parent) == home]
            protect_inputs(out, RESULT_FILES, near)
        results = analyze(
            source,
            settings_from(arguments, recorded_settings(source, base)),
            out=out,
            duration_s=arguments.duration,
            should_stop=_stop.is_set,
            on_progress=functools.partial(_read_s.__setitem__, number),
            on_set_aside=moved.append,
        )
    except USER_ERRORS as error:
        return error, moved
    if _stop.is_set():
        results = replace(results, notices=(*results.notices, PARTIAL))
    return results, moved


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
