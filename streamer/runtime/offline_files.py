"""The files of an analysis. They replace only those of an analysis of the same source."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path

import msgspec

from emg_drivers.stream import SourceError
from streamer.core.results import Results
from streamer.exam.nerve.files import lone_nerve_files
from streamer.exam.nerve.gatherer import lone_nerve
from streamer.exam.stored import MOST_BYTES, read_document, read_utf8
from streamer.outputs.folders import CONDUCTION_FILES, protect_inputs, set_aside, write_or_rescue
from streamer.outputs.result_files import SCHEMA, result_files


class _Origin(msgspec.Struct):
    """Digests of the source, and of the conduction.json that was written with the results."""

    source: str = ""
    conduction: str | None = None


class _Earlier(msgspec.Struct):
    origin: _Origin = msgspec.field(default_factory=_Origin)


def store(results: Results, source: str, out: Path, on_set_aside: Callable[[Path], object]) -> None:
    conduction = lone_nerve_files(lone_nerve(results)) if results.sweeps else {}
    origin = _Origin(_source_digest(source, results), _digest(conduction.get("conduction.json")))
    files: dict[str, bytes | None] = {}
    earlier = _earlier_origin(out)
    # Conduction files that were edited since, or that another command wrote, are not ours.
    own_conduction = earlier.conduction and earlier.conduction == _conduction_digest(out)
    if own_conduction:
        files |= dict.fromkeys(CONDUCTION_FILES)
    files |= conduction
    files |= result_files(results, origin=msgspec.to_builtins(origin))
    if earlier.source == origin.source and (own_conduction or not conduction):
        protect_inputs(out, files, [source])
    elif moved := set_aside(out, files, [source]):
        on_set_aside(moved)
    write_or_rescue(out, files)


def _earlier_origin(out: Path) -> _Origin:
    try:
        return read_document(out / "units.json", _Earlier, SCHEMA, "results").origin
    except SourceError:
        return _Origin()


def _conduction_digest(out: Path) -> str | None:
    try:
        return _digest(read_utf8(out / "conduction.json", MOST_BYTES))
    except OSError:
        return None


def _source_digest(source: str, results: Results) -> str:
    """A name is not enough: the next patient's file may well have the same."""
    facts: list[object] = []
    if not source.startswith("sim:"):
        named = Path(results.source.name)
        for path in (named, named.with_suffix(".dat")):
            with contextlib.suppress(OSError):
                facts.append((str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns))
    return _digest(ascii(facts or source).encode()) or ""


def _digest(data: bytes | None) -> str | None:
    return hashlib.sha256(data).hexdigest()[:16] if data else None
