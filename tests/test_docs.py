"""Every link in the manual, and every page that the source cites, exists."""

import re
from pathlib import Path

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
