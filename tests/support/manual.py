"""What the manual says, for the tests that hold it to that."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"```graphql\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def first_column(name):
    """Whatever is in backticks in the first column of a page's tables."""
    cells = re.findall(r"^\|(.*?)\|", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.M)
    return set(re.findall(r"`(.*?)`", " ".join(cells)))


def prose(page):
    """A page without its code blocks."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def relative_links(page):
    return re.findall(r"\]\((?!\w+:)(.*?)\)", prose(page))


def anchors(page):
    """The names that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
