"""A visit's folder: visit.json, the one report, and each test's files in its place.

The first muscle and the first nerve are in the folder itself, so a lone study is a visit too.
"""

import itertools
import re
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import msgspec

from emg_drivers.stream import SourceError
from streamer.exam.anatomy import Side
from streamer.exam.commands import checked_detail
from streamer.exam.edit import Refused
from streamer.exam.kinds import Storage, kind_of, kinds, storages
from streamer.exam.report import report_of
from streamer.exam.stored import read_document
from streamer.exam.test import Plan, Test
from streamer.exam.visit import DETAILS, Visit
from streamer.outputs.documents import encode
from streamer.outputs.folders import write_or_rescue

SCHEMA = 2
INDEX, REPORT = "visit.json", "report.html"
PLACE = r"^(\.|[a-z]+_[0-9]+)\Z"
Place = Annotated[str, msgspec.Meta(pattern=PLACE)]
# A report's filled-in field, or its conclusion.
TYPED_IN_REPORT = re.compile(rb'class="field">[^<]|conclusion</h2>\s*<p class="notes">')


class _Entry(msgspec.Struct):
    """A test. Once it has a place, its own file says the rest."""

    id: int
    name: str
    side: Side
    test: Plan
    place: Place | None = None


class _Stored(msgspec.Struct):
    schema: int
    muscles: list[Place] = []
    nerves: list[Place] = []
    tests: list[_Entry] = []
    recent: list[int] = []
    current: dict[str, str] = {}
    begun: dict[str, tuple[str, Side]] = {}
    patient: str = ""
    age: str = ""
    examiner: str = ""
    date: str = ""
    conclusion: str = ""
    name: str = ""
    sex: str = ""
    birth_date: str = ""
    height_cm: float | None = None
    weight_kg: float | None = None
    referrer: str = ""
    reason: str = ""


def give_places(visit: Visit) -> None:
    """To each test that has something to keep."""
    visit.filed |= {_filed(test) for test in visit.tests if test.place}
    for test in (test for test in visit.tests if not test.place and not test.empty):
        storage, taken = kind_of(test).storage, {*visit.filed, *visit.damaged}
        places = itertools.chain(".", (f"{storage.stem}_{n}" for n in itertools.count(2)))
        test.place = next(place for place in places if (place, storage.file) not in taken)
        visit.filed.add(_filed(test))


def save_visit(visit: Visit, root: Path) -> None:
    give_places(visit)
    write_or_rescue(root, visit_files(visit, root, report_of(visit.done())))


def visit_files(
    visit: Visit, root: Path | None, report: bytes, only: Collection[int] | None = None
) -> dict[str, bytes | None]:
    """By path within `root`; None stands for a stale file. `only` names the tests that changed."""
    done, files = visit.done(), dict[str, bytes | None](visit.to_keep)
    for place, file in visit.filed - {_filed(test) for test in done.tests}:
        beside = next(storage.beside for storage in storages() if storage.file == file)
        files |= {Path(place, name).as_posix(): None for name in (file, *beside)}
    for test in done.tests:
        (place, file), own = _filed(test), dict[str, bytes | None]()
        own |= {REPORT: None, "conduction.html": None}
        storage = kind_of(test).storage
        changed = only is None or test.id in only or storage.follows_visit
        if changed or not (root and (root / place / file).exists()):
            own |= storage.files(test, done, root and root / place, root)
        files |= {Path(place, name).as_posix(): data for name, data in own.items()}
    files[INDEX] = msgspec.json.format(encode(_index_of(visit))) + b"\n"
    files[REPORT] = report
    if done.nerves and not done.muscles:  # where a program that runs one nerve looks for it
        files["conduction.html"] = files[REPORT]
    return files


def _index_of(visit: Visit) -> dict[str, Any]:
    tests = [test for test in visit.tests if test.place or not test.blank or test is visit.selected]
    by_id = {test.id: test for test in tests}
    latest = {by_id[id].noun.lower(): by_id[id] for id in visit.recent if id in by_id}
    filed = [*(_filed(test) for test in tests if test.place), *visit.damaged]
    return {
        "schema": SCHEMA,
        **{name: getattr(visit, name) for name in DETAILS},
        **{s.listed_as: [place for place, file in filed if file == s.file] for s in storages()},
        "current": {noun: test.place for noun, test in latest.items() if test.place},
        "begun": {noun: (t.name, t.side) for noun, t in latest.items() if t.title and not t.place},
        "tests": msgspec.to_builtins(
            [_Entry(t.id, t.name, t.side, t.plan, t.place) for t in tests]
        ),
        "recent": [id for id in visit.recent if id in by_id],
        **visit.stray,
    }


def _filed(test: Test) -> tuple[str, str]:
    return test.place or "", kind_of(test).storage.file


def holds_work(path: Path) -> bool:
    """Whether a path means something stored by an examination, and not a signal."""
    return path.suffix.lower() == ".json" or (path / INDEX).is_file() or bool(_found(path))


def folder_of(path: Path) -> Path | None:
    """Of the visit that a path means or lies in. A test's file under another name has none."""
    if not path.is_dir() and path.name not in (INDEX, *(s.file for s in storages())):
        return None
    if not path.exists():
        raise SourceError(f"cannot read {path}: no such file; check the path")
    folder = path if path.is_dir() else path.parent
    real = folder.resolve()
    is_test = any(_is_place(real.name, s) for s in storages()) and (real.parent / INDEX).is_file()
    return real.parent if is_test else folder


def load_visit(path: Path) -> Visit:
    """A path to one test of a visit opens the whole, at that test."""
    if not (root := folder_of(path)):
        return _lone_test(path)
    visit, stored = Visit(), _Stored(SCHEMA)
    if (root / INDEX).exists():
        stored = _read_index(root / INDEX, visit)
    listed = [(place, s) for s in storages() for place in getattr(stored, s.listed_as, [])]
    opened = _open_tests(root, list(dict.fromkeys(listed + _found(root))), visit)
    if not opened and not (root / INDEX).exists():
        raise SourceError(f"{path} holds no visit, study or conduction result")
    _arrange(visit, stored, opened, root / INDEX)
    named = (path if path.is_dir() else path.parent).resolve()
    place = "." if named == root.resolve() else named.name
    if place != "." or (path.name != INDEX and not path.is_dir()) or not (root / INDEX).exists():
        here = [test for test in visit.tests if test.place == place]
        here.sort(key=lambda test: (_filed(test)[1] == path.name, test.noun == "Muscle"))
        visit.recent += [test.id for test in here]
    if not (root / INDEX).exists():
        _keep_report(root, visit)
        _take_details(visit, path)
    return visit


def _read_index(path: Path, visit: Visit) -> _Stored:
    stored = read_document(path, _Stored, SCHEMA, "visit")
    try:
        vars(visit).update({name: checked_detail(name, getattr(stored, name)) for name in DETAILS})
    except Refused as error:
        raise SourceError(f"{path} is damaged: {error}") from None
    known = {*_Stored.__struct_fields__, *(storage.listed_as for storage in storages())}
    whole = read_document(path, dict[str, Any], SCHEMA, "visit")
    visit.stray = {key: value for key, value in whole.items() if key not in known}
    visit.warnings += [
        f"{path} has the key {key!r}, which means nothing here. It is kept; check its spelling"
        for key in visit.stray
    ]
    return stored


def _open_tests(root: Path, places: list[tuple[str, Storage]], visit: Visit) -> list[Test]:
    """One that is damaged is left as it is, unless there is nothing else."""
    opened = []
    for place, storage in places:
        try:
            test = storage.load(root / place / storage.file)
            if test.kind not in kinds() or kind_of(test).storage is not storage:
                raise SourceError(f"{root / place / storage.file} has an unknown kind of test")
        except SourceError as error:
            if len(places) == 1 and not (root / INDEX).exists():
                raise
            visit.damaged.append((place, storage.file))
            visit.warnings.append(f"{error}. That test is left out, and its file is kept")
        else:
            test.place = place
            opened.append(test)
    visit.filed = {_filed(test) for test in opened}
    return opened


def _arrange(visit: Visit, stored: _Stored, opened: list[Test], index: Path) -> None:
    """In the index's order. Tests that it does not list come last."""
    if stored.schema == 1:
        _migrate_from_1(stored, opened, bool(visit.damaged))
    unlisted = {_filed(test): test for test in opened}
    for entry in stored.tests:
        if not (kind := kinds().get(entry.test.kind)):
            raise SourceError(f"{index} has a test of the unknown kind {entry.test.kind!r}")
        if not entry.place:
            test = kind.new(entry.name, entry.side, kind.name)
            test.plan = entry.test
        elif not (found := unlisted.pop((entry.place, kind.storage.file), None)):
            continue
        else:
            test = found
            test.step = entry.test.step if entry.test.steps == test.steps else test.step
        test.id = entry.id if all(entry.id != other.id for other in visit.tests) else 0
        visit.tests.append(test)
    last_id = max([0, *stored.recent, *(entry.id for entry in stored.tests)])
    visit.tests += unlisted.values()
    for id, test in enumerate([test for test in visit.tests if test.id < 1], start=last_id + 1):
        test.id = id
    ids = [test.id for test in visit.tests]
    # Signal meant for a damaged test must not go to another.
    visit.recent = (stored.recent or ids) if set(stored.recent) <= set(ids) else []


def _migrate_from_1(stored: _Stored, opened: list[Test], damaged: bool) -> None:
    """It had no list of tests, but a muscle and a nerve at hand, of which the muscle came first."""
    tests = list(opened)
    at_hand = {test.noun.lower(): test for test in opened}
    at_hand |= {t.noun.lower(): t for t in opened if stored.current.get(t.noun.lower()) == t.place}
    for noun, kind in (("muscle", "muscle"), ("nerve", "motor")):
        if noun in stored.begun and noun not in stored.current:
            tests.append(test := kinds()[kind].new(*stored.begun[noun], kind))
            at_hand[noun] = test
    stored.tests = [_Entry(n, t.name, t.side, t.plan, t.place) for n, t in enumerate(tests, 1)]
    stored.recent = [tests.index(at_hand[n]) + 1 for n in ("nerve", "muscle") if n in at_hand]
    stored.recent += [0] * damaged  # the one at hand may be among those that did not open


def _keep_report(root: Path, visit: Visit) -> None:
    """Without visit.json, the report may be the last copy of the details and the conclusion."""
    report = (root / REPORT).read_bytes() if (root / REPORT).is_file() else b""
    if TYPED_IN_REPORT.search(report):
        names = (f"report-kept{f'-{n}' * (n > 1)}.html" for n in itertools.count(1))
        name = next(name for name in names if not (root / name).exists())
        visit.to_keep[name] = report
        visit.warnings.append(
            f"{root / INDEX} is missing. Its details and conclusion are only in {REPORT}, "
            f"which is kept as {name} before it is replaced"
        )


def _is_place(name: str, storage: Storage) -> bool:
    return bool(re.fullmatch(f"{storage.stem}_[0-9]+", name))


def _found(root: Path) -> list[tuple[str, Storage]]:
    """The tests that are in a folder, whether or not its index lists them."""
    names = [p.name for p in root.glob("*_*") if any(_is_place(p.name, s) for s in storages())]
    places = [".", *sorted(names, key=lambda name: (len(name), name))]
    return [(p, s) for s in storages() for p in places if (root / p / s.file).is_file()]


def _lone_test(path: Path) -> Visit:
    class Telling(msgspec.Struct):
        sweeps: msgspec.Raw = msgspec.Raw()

    kind = "motor" if read_document(path, Telling, SCHEMA, "study").sweeps else "muscle"
    return _take_details(Visit(tests=[kinds()[kind].storage.load(path)], recent=[1]), path)


def _take_details(visit: Visit, path: Path) -> Visit:
    """Without visit.json, a test's own file says what its verdict rests on."""
    for name, value in (each for test in visit.tests for each in test.details.items()):
        try:
            setattr(visit, name, getattr(visit, name) or checked_detail(name, value))
        except Refused as error:
            raise SourceError(f"{path} is damaged: {error}") from None
    return visit
