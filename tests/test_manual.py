"""Every link in the README and the manual leads to a file and a heading that exist."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    """Return the text of a page without its fenced code."""
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    """Return the anchors that GitHub gives the headings of a page."""
    found = set()
    for heading in re.findall(r"(?m)^#+ (.+)$", prose(page)):
        anchor = first = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{first}-{repeats}"
        found.add(anchor)
    return found


def links(page):
    """Return the targets of the links and images of a page that lie in this repository."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target for target in targets if "://" not in target]


def broken_links(page):
    broken = []
    for target in links(page):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            broken.append(target)
    return broken


def test_every_link_and_anchor_resolves():
    assert [(page.name, target) for page in [README, *MANUAL] for target in broken_links(page)] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text(
        "# The `first` grid\n```\n# code\n```\n"
        "[a](#the-first-grid) [`b`](a.md#the-first-grid) [c](b.md) [d](#code) ![e](e.png)"
    )
    assert broken_links(page) == ["b.md", "#code", "e.png"]


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in MANUAL} <= set(links(README))
