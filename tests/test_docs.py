"""Every link in the manual and every page that the source cites exists; the reference is whole."""

import importlib
import re
import runpy
from pathlib import Path

import pytest

import streamer

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
SOURCE_FOLDERS = ("benchmarks", "drivers", "scripts", "streamer", "testkit", "tests")
SOURCE_SUFFIXES = {"", ".c", ".h", ".html", ".ino", ".py", ".toml", ".txt"}


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    return re.findall(r"\]\((?!\w+://)([^)]+)\)", prose(page))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def exists(link, origin):
    path, _, anchor = link.partition("#")
    target = origin.parent / path if path else origin
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_and_anchor_exists():
    pages = [ROOT / "README.md", ROOT / "replays/README.md", *PAGES]
    broken = [(page.name, link) for page in pages for link in links(page) if not exists(link, page)]
    assert not broken


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES} <= set(links(ROOT / "README.md"))


def test_every_page_that_the_source_cites_exists():
    files = [ROOT / "Makefile", ROOT / "pyproject.toml"]
    files += [file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*")]
    cited = {
        (file, link)
        for file in files
        if file.is_file() and file.suffix in SOURCE_SUFFIXES
        for link in re.findall(r"docs/[\w/-]+\.\w+(?:#[\w-]+)?", file.read_text("utf-8", "replace"))
    }
    assert cited
    assert not [(file, link) for file, link in cited if not exists(link, ROOT / "README.md")]


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(ROOT / "scripts/python_reference.py")["page"]


def test_everything_public_is_documented_and_its_page_is_current(reference):
    text, lacking = reference()
    assert lacking == []
    current = (ROOT / "docs/python.md").read_text("utf-8") == text
    assert current, "run python scripts/python_reference.py"


def test_a_new_public_name_is_found_with_all_that_it_lacks(reference, tmp_path, monkeypatch):
    (tmp_path / "streamer_further.py").write_text(
        'class Found:\n    size: int\n\ndef find(where, how) -> "list[Found]":\n'
        '    """Seek.\n\n    Args:\n        where: A place.\n        gone: No more.\n    """\n'
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(vars(streamer), "find", importlib.import_module("streamer_further").find)
    monkeypatch.setattr(streamer, "__all__", [*streamer.__all__, "find"])
    lacks = ("parameter gone", "parameter how", "what it returns")
    assert reference()[1] == [*(f"streamer.find: {each}" for each in lacks), "Found", "Found.size"]
