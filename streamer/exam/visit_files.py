"""A visit's folder: visit.json, the one report, and each part's files in its place.

The first muscle and the first nerve are in the folder itself, so a lone study is a visit too.
"""

import itertools
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import msgspec

from emg_drivers.stream import SourceError
from streamer.exam.anatomy import Side
from streamer.exam.muscle.files import load_study, study_files
from streamer.exam.muscle.study import Study
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.files import conduction_files, load_conduction
from streamer.exam.report import report_of
from streamer.exam.stored import read_document
from streamer.exam.visit import DETAILS, Part, Visit
from streamer.outputs.documents import encode
from streamer.outputs.folders import write_or_rescue

SCHEMA = 1
INDEX, STUDY, CONDUCTION, REPORT = "visit.json", "study.json", "conduction.json", "report.html"
PLACE = r"^(\.|(study|nerve)_[0-9]+)$"

Place = Annotated[str, msgspec.Meta(pattern=PLACE)]


class _Stored(msgspec.Struct):
    schema: int
    muscles: list[Place]
    nerves: list[Place]
    current: dict[str, str] = {}
    begun: dict[str, tuple[str, Side]] = {}
    """The name and side of a current part that holds nothing yet."""
    patient: str = ""
    age: str = ""
    examiner: str = ""
    date: str = ""
    conclusion: str = ""


def give_places(visit: Visit) -> None:
    """To each part that has something to keep."""
    for parts, stem in ((visit.muscles, "study"), (visit.nerves, "nerve")):
        places = itertools.chain(".", (f"{stem}_{number}" for number in itertools.count(2)))
        taken = {part.place for part in parts}
        for part in parts:
            if not part.place and not part.empty:
                part.place = next(place for place in places if place not in taken)


def save_visit(visit: Visit, root: Path) -> None:
    give_places(visit)
    write_or_rescue(root, visit_files(visit, root))


def visit_files(
    visit: Visit, root: Path | None, only: Collection[str | None] | None = None
) -> dict[str, bytes | None]:
    """By path within `root`; None stands for a stale page. `only` names the places that changed."""
    kept = replace(
        visit,
        muscles=[study for study in visit.muscles if study.place],
        nerves=[nerve for nerve in visit.nerves if nerve.place],
    )
    files: dict[str, bytes | None] = {}
    for part in kept.parts:
        own: dict[str, bytes | None] = {REPORT: None, "conduction.html": None}
        if only is None or part.place in only:
            own |= _files_of(part, root)
        files |= {Path(part.place or "", name).as_posix(): data for name, data in own.items()}
    index = {name: getattr(visit, name) for name in DETAILS} | {
        "muscles": [study.place for study in kept.muscles],
        "nerves": [nerve.place for nerve in kept.nerves],
        "current": {_kind(part): part.place for part in visit.current if part.place},
        "begun": {_kind(part): _name(part) for part in visit.current if not part.place},
    }
    files[INDEX] = msgspec.json.format(encode({"schema": SCHEMA} | index)) + b"\n"
    files[REPORT] = report_of(kept)
    if kept.nerves and not kept.muscles:  # where a program that runs one nerve looks for it
        files["conduction.html"] = files[REPORT]
    return files


def _files_of(part: Part, root: Path | None) -> dict[str, bytes]:
    if isinstance(part, Study):
        return study_files(part, root and root / (part.place or ""), root)
    return conduction_files(part)


def holds_work(path: Path) -> bool:
    """Whether a path means something stored by an examination, and not a signal."""
    return path.suffix.lower() == ".json" or (path / INDEX).is_file() or any(_places(path))


def folder_of(path: Path) -> Path | None:
    """Of the visit that a path means or lies in. A part's file under another name has none."""
    if not path.is_dir() and path.name not in (INDEX, STUDY, CONDUCTION):
        return None
    if not path.exists():
        raise SourceError(f"cannot read {path}: no such file; check the path")
    folder = path if path.is_dir() else path.parent
    real = folder.resolve()
    is_part = re.match(PLACE, real.name) and (real.parent / INDEX).is_file()
    return real.parent if is_part else folder


def load_visit(path: Path) -> Visit:
    """A path to one part of a visit opens the whole, at that part."""
    if not (root := folder_of(path)):
        return _lone_part(path)
    named = (path if path.is_dir() else path.parent).resolve()
    place = "." if named == root.resolve() else named.name
    stored, muscles, nerves = _index(root)
    if not stored and not muscles and not nerves:
        raise SourceError(f"{path} holds no visit, study or conduction result")
    visit = Visit()
    vars(visit).update({name: getattr(stored, name, "") for name in DETAILS})
    visit.muscles = [load_study(root / each / STUDY) for each in muscles]
    visit.nerves = [load_conduction(root / each / CONDUCTION) for each in nerves]
    for part, each in zip(visit.parts, muscles + nerves, strict=True):
        part.place = each
    current = stored.current if stored else {}
    if place != "." or path.name in (STUDY, CONDUCTION) or not stored:
        kinds = {"muscle": muscles, "nerve": nerves}
        current |= {kind: place for kind, places in kinds.items() if place in places}
    visit.current = [part for part in visit.parts if current.get(_kind(part)) == part.place]
    begun = {k: v for k, v in stored.begun.items() if k not in current} if stored else {}
    if "muscle" in begun:
        visit.muscles.append(Study(begun["muscle"][0], side=begun["muscle"][1]))
        visit.current.append(visit.muscles[-1])
    if "nerve" in begun:
        visit.nerves.append(Conduction(*begun["nerve"]))
        visit.current.append(visit.nerves[-1])
    return visit


def _name(part: Part) -> tuple[str, Side]:
    return part.muscle if isinstance(part, Study) else part.nerve, part.side


def _kind(part: Part) -> str:
    return "muscle" if isinstance(part, Study) else "nerve"


def _index(root: Path) -> tuple[_Stored | None, list[str], list[str]]:
    """Parts that visit.json does not list, as all of the first release, are found by name."""
    stored = (
        read_document(root / INDEX, _Stored, SCHEMA, "visit") if (root / INDEX).exists() else None
    )
    listed = (stored.muscles, stored.nerves) if stored else ([], [])
    muscles, nerves = (
        list(dict.fromkeys(a + b)) for a, b in zip(listed, _places(root), strict=True)
    )
    return stored, muscles, nerves


def _places(root: Path) -> tuple[list[str], list[str]]:
    names = [each.name for each in root.glob("*_*") if re.match(PLACE, each.name)]
    places = [".", *sorted(names, key=lambda name: (len(name), name))]
    muscles, nerves = (
        [place for place in places if (root / place / name).is_file()]
        for name in (STUDY, CONDUCTION)
    )
    return muscles, nerves


def _lone_part(path: Path) -> Visit:
    class Kind(msgspec.Struct):
        sweeps: msgspec.Raw = msgspec.Raw()

    if read_document(path, Kind, SCHEMA, "study").sweeps:
        return Visit(nerves=[load_conduction(path)])
    return Visit(muscles=[load_study(path)])
