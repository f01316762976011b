"""The Markdown pages name only files, headings and modules that exist."""

import re
from pathlib import Path

import pytest

from tt3d.resources import ROOT

README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [README, *DOCS, *sorted((ROOT / "assets").rglob("*.md"))]
SOURCE_FOLDERS = "tt3d|assets|benchmarks|docs|pages|store|tests|training"

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())


def prose(page: Path) -> str:
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links(page: Path) -> list[tuple[Path, str]]:
    """Each link's file and its anchor, which may be empty."""
    links = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


@every_page
def test_links_and_anchors_resolve(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in relative_links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


@every_page
def test_source_paths_exist(page):
    text = page.read_text(encoding="utf-8")
    paths = re.findall(rf"(?<![\w/.-])(?:{SOURCE_FOLDERS})/[\w/.-]*(?<!\.)", text)
    modules = re.findall(r"python -m ((?:benchmarks|tests|training)(?:\.\w+)+)", text)
    paths += [module.replace(".", "/") + ".py" for module in modules]
    missing = [path for path in paths if not (ROOT / path).exists()]
    # A short name, such as `plot.js` or `fit/pose.py`, may lie in any source folder.
    for name in re.findall(r"`(\w[\w/]*\.(?:py|js|sql))`", text):
        places = (path for top in SOURCE_FOLDERS.split("|") for path in (ROOT / top).rglob(name))
        if not (ROOT / name).exists() and not any(places):
            missing.append(name)
    assert missing == []


def test_the_readme_links_every_page():
    assert set(DOCS) - {path for path, _ in relative_links(README)} == set()
