"""The kinds of test. Each folder here that has a `kinds.py` adds those in its `KINDS`."""

import functools
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streamer.core.settings import Settings
from streamer.exam.anatomy import Side
from streamer.exam.test import Feed, Gatherer, Test
from streamer.exam.visit import Visit


@dataclass(frozen=True)
class Storage:
    """How tests are filed in a visit's folder. Several kinds may share one."""

    file: str
    """The one that reopens a test."""
    stem: str
    """Of the folders of all but the first, as `study_2`."""
    listed_as: str
    """The list in visit.json that names those folders."""
    load: Callable[[Path], Test]
    files: Callable[[Any, Visit, Path | None, Path | None], dict[str, bytes]]
    """Of a test, given its visit, its own folder and the visit's."""
    beside: tuple[str, ...] = ()
    """The other files that it writes."""
    follows_visit: bool = False
    """Its files say what depends on the patient or on other tests, so they are always written."""


@dataclass(frozen=True)
class Chapter:
    """What some tests give to the report. Text is escaped, unless it is a template's `Markup`."""

    subject: str
    """For the report's title, as `needle EMG`."""
    heading: str
    table: str
    """For the first page, under the heading."""
    details: list[str]
    simulated: list[str]
    """The titles of the tests that hold simulated signal."""
    findings: str = ""
    key: str = ""
    """How to read the details. It stands last."""


@dataclass(frozen=True)
class Kind:
    name: str
    """As the catalogue's rows give it."""
    new: Callable[[str, Side, str], Test]
    """From a name, a side and this kind's name."""
    gatherer: Callable[[Any, Feed, Gatherer | None], Gatherer]
    """For a test. The last argument was gathering until now."""
    storage: Storage
    page: str
    """The window's page for its results: `study` is `StudyPage` in `views/qt/pages/study.py`."""
    chapter: Callable[[Visit], Chapter]
    """Several kinds may share one, which then covers the tests of them all."""
    line: Callable[[Any], str]
    """What a test holds, in a few words."""
    modes: tuple[str, ...]
    """Those whose signal it can take."""
    settings: Mapping[str, Any]
    """What all its steps set."""
    unlisted_steps: bool = True
    """Whether a name that is not in the catalogue gets the kind's usual steps."""

    def takes(self, settings: Settings) -> bool:
        response = self.settings.get("response", settings.response)
        named = "test" not in self.settings or settings.test in (None, self.name)
        return settings.active_mode.name in self.modes and settings.response == response and named


@functools.cache
def kinds() -> dict[str, Kind]:
    roots = importlib.import_module(__package__).__path__
    folders = [path.parent.name for root in roots for path in sorted(Path(root).glob("*/kinds.py"))]
    modules = (importlib.import_module(f"{__package__}.{folder}.kinds") for folder in folders)
    return {kind.name: kind for module in modules for kind in module.KINDS}


def kind_of(test: Test) -> Kind:
    return kinds()[test.kind]


def kind_for(settings: Settings) -> Kind:
    """What the examiner means by naming a mode and no test."""
    return next(kind for kind in kinds().values() if kind.takes(settings))


def storages() -> list[Storage]:
    return list(dict.fromkeys(kind.storage for kind in kinds().values()))
